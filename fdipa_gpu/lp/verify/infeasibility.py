"""Whether an LP is infeasible or unbounded, where its own iterates do not show it.

Two auxiliary LPs, which always have an optimum, settle that.
"""

from collections.abc import Callable, Iterable

import numpy as np

from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.verify.certificates import Certificate
from fdipa_gpu.lp.verify.residuals import KktResiduals
from fdipa_gpu.lp.verify.verifier import Verifier
from fdipa_kernels.arrays import Csc, Floats, LinearProgram
from fdipa_presolve.scaling import scale_factors

# An auxiliary LP's iterates are searched for a certificate between these errors.
FIRST_ERROR, LAST_ERROR = 1e-7, 1e-14
FEASIBILITY_MARGIN = 100.0

# From a key of AUXILIARY_LPS to ever better x and y of that LP, with x cut down to our columns.
SolveAuxiliary = Callable[[str], Iterable[tuple[Floats, Floats]]]


class InfeasibilityTests:
    """Each test gives a verified outcome, or None. An auxiliary LP is solved once at most."""

    def __init__(self, verifier: Verifier, solve_auxiliary: SolveAuxiliary) -> None:
        self._verifier, self._solve_auxiliary = verifier, solve_auxiliary
        self.reset()

    def reset(self) -> None:
        self._solved: set[str] = set()
        self._feasible: KktResiduals | None = None
        self._ray: Certificate | None = None

    def from_improving_ray(self, d: Floats) -> Outcome | None:
        """Such a ray proves the LP unbounded only together with a feasible point."""
        if self._ray is None:
            self._ray = self._verifier.improving_ray(d)
        if self._ray is None:
            return None
        if (outcome := self.test_feasibility()) or self._feasible is None:
            return outcome
        return self._verifier.unbounded(self._feasible, self._ray)

    def test_boundedness(self) -> Outcome | None:
        for d, _ in self._solve("ray"):
            if (outcome := self.from_improving_ray(d)) or self._ray is not None:
                return outcome
        return None

    def test_feasibility(self) -> Outcome | None:
        tol = least = self._verifier.tol
        for x, y in self._solve("feasibility"):
            if outcome := self._verifier.infeasible(y):
                return outcome
            point = self._verifier.feasibility_of(x)
            if point.strict_primal <= least:
                self._feasible, least = point, point.strict_primal
            if FEASIBILITY_MARGIN * point.strict_primal <= tol:
                break  # short of this, a ray may yet appear
        return None

    def test_both(self) -> Outcome | None:
        return self.test_feasibility() or self.test_boundedness()

    def _solve(self, phase: str) -> Iterable[tuple[Floats, Floats]]:
        solved = phase in self._solved
        self._solved.add(phase)
        return () if solved else self._solve_auxiliary(phase)


def elastic(lp: LinearProgram) -> LinearProgram:
    """Minimise the scaled violation of the rows, through extra columns after the LP's own.

    The optimum is a feasible point, or else its duals are a Farkas ray.
    """
    row_scale, _ = scale_factors(lp.matrix, len(lp.row_lower), "auto")
    below, above = (np.flatnonzero(np.isfinite(bound)) for bound in (lp.row_lower, lp.row_upper))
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


AUXILIARY_LPS = {"feasibility": elastic, "ray": recession}
