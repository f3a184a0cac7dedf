"""The rounding of duals whose reduced costs are sums of large terms that cancel.

A check in plain floating point makes an error in each reduced cost, and multiplies it by x. Whether
those errors add up to a gap depends on the last bits of the duals, which are otherwise of no
account. So among neighbouring duals, those are returned for which the user's own check agrees.
"""

import numpy as np

from fdipa_gpu.lp.verify.certificates import matrix_of
from fdipa_gpu.lp.verify.residuals import (
    ROUNDING,
    SAFE_FEASIBILITY,
    KktResiduals,
    compensated_products,
)
from fdipa_kernels.arrays import Floats, LinearProgram

SPREAD = ROUNDING / 2  # relative, so that a reduced cost of zero stays within its rounding
AT_ONCE, EASY_TRIES, MAX_TRIES, MAX_PRODUCTS = 128, 4000, 200_000, 1e8


def neighbouring_duals(lp: LinearProgram, point: KktResiduals, tol: float) -> Floats:
    """Those with the least errors in plain sums: under `tol` if that is easy, else as promised."""
    x, A, random = point.x, matrix_of(lp), np.random.default_rng(0)
    activities, size = compensated_products(lp, x, point.y)[0], 1 + abs(point.value)
    best, least = point.y, point.plain_gap
    for tries in range(0, int(min(MAX_TRIES, MAX_PRODUCTS / (1 + A.nnz))), AT_ONCE):
        if least <= tol * (1 if tries < EASY_TRIES else SAFE_FEASIBILITY):
            break
        Y = point.y[:, None] * (1 + random.uniform(-SPREAD, SPREAD, (len(point.y), AT_ONCE)))
        errors = abs(x @ (lp.cost[:, None] - A.T @ Y) + activities @ Y - lp.cost @ x) / size
        if errors.min() < least:
            best, least = Y[:, errors.argmin()].copy(), errors.min()
    return best
