"""Two LPs that always have an optimum, and that settle whether another one has."""

import numpy as np

from fdipa_kernels.arrays import Csc, LinearProgram
from fdipa_presolve.scaling import scale_factors


def elastic(lp: LinearProgram) -> LinearProgram:
    """Minimise the scaled violation of the rows, through extra columns after the LP's own.

    The optimum is a feasible point, or else its duals are a Farkas ray.
    """
    row_scale, _ = scale_factors(lp.matrix, len(lp.row_lower), "auto")
    below, above = (np.flatnonzero(np.isfinite(side)) for side in (lp.row_lower, lp.row_upper))
    start, index, value = lp.matrix
    count = len(below) + len(above)
    return lp._replace(
        matrix=Csc(
            np.concatenate([start, start[-1] + 1 + np.arange(count)], dtype=np.int32),
            np.concatenate([index, below, above], dtype=np.int32),
            np.concatenate([value, 1 / row_scale[below], -1 / row_scale[above]]),
        ),
        cost=np.concatenate([np.zeros(len(lp.cost)), np.ones(count)]),
        col_lower=np.concatenate([lp.col_lower, np.zeros(count)]),
        col_upper=np.concatenate([lp.col_upper, np.full(count, np.inf)]),
    )


def recession(lp: LinearProgram) -> LinearProgram:
    """Minimise the cost over the directions, in a scaled unit box, along which x stays feasible.

    The optimum is zero, or else it is an improving ray.
    """
    _, col_scale = scale_factors(lp.matrix, len(lp.row_lower), "auto")
    lower = np.where(np.isfinite(lp.col_lower), 0.0, -col_scale)
    upper = np.where(np.isfinite(lp.col_upper), 0.0, col_scale)
    largest = np.max(abs(lp.cost) * (upper - lower), initial=0)
    return LinearProgram(
        lp.matrix,
        lp.cost / (largest or 1.0),
        np.where(np.isfinite(lp.row_lower), 0.0, -np.inf),
        np.where(np.isfinite(lp.row_upper), 0.0, np.inf),
        lower,
        upper,
    )
