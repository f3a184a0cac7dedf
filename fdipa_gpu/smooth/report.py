"""The fields of a smooth solver's result, and its unbounded and infeasible ends."""

from typing import Any

import numpy as np

from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.smooth.certificate import KktResidual
from fdipa_gpu.smooth.region import Region
from fdipa_kernels.arrays import Floats


def fields(
    region: Region, values: Floats, gradient: Floats | None = None, kkt: KktResidual | None = None
) -> dict[str, Any]:
    """What is not known at the point is NaN."""
    error, y = kkt or (np.nan, np.full(len(values), np.nan))
    multipliers, of_bounds = region.sensitivities(y)
    return {
        "jac": np.full(len(of_bounds), np.nan) if gradient is None else gradient,
        "multipliers": multipliers,
        "bound_multipliers": of_bounds,
        "optimality": error,
        "maxcv": float(region.violations(values).max(initial=0)),
    }


def unbounded(fun: float) -> End:
    cause = f"The objective seems unbounded below: it fell to {fun:.3g}."
    return End(Reason.UNBOUNDED, f"{cause} Add bounds if it should not be.")


def infeasible(region: Region, x: Floats, rows: np.ndarray) -> End:
    values = region.values(x)
    violation = region.violations(values) * rows
    row = int(violation.argmax())
    nonlinear = region.is_nonlinear.any()
    caveat = " If they are not convex, another x0 may find one." if nonlinear else ""
    return End(
        Reason.INFEASIBLE,
        "No point was found that meets the constraints. Their violation is locally least at x, "
        f"where {region.name(row)} is missed by {violation[row]:.3g}.{caveat}",
        x=x,
        fun=np.nan,
        **fields(region, values),
    )
