"""The outcome of a solve, and the `Solution` that puts it in the user's terms."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from fdipa_gpu.basis import split_basis
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.verify.residuals import KktResiduals
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Bytes, Floats

MESSAGES = {
    Status.OPTIMAL: "Optimal within the tolerance.",
    Status.INFEASIBLE: "No point meets all rows and bounds; the ray proves it.",
    Status.UNBOUNDED: "The objective improves without end from x along the ray.",
    Status.TIME_LIMIT: "Out of time; x is the best point so far. Raise time_limit or tol.",
    Status.ITERATION_LIMIT: "Out of iterations; x is the best point so far. Raise max_iter or tol.",
    Status.INTERRUPTED: "Stopped on request; x is the best point so far.",
    Status.NUMERICAL_ERROR: (
        "No answer could be verified; x is the best point found. "
        "Raise tol, try another scaling, or narrow the range of the data."
    ),
}
VERIFIED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
TRUSTED_CANCELLATION = 1e9  # up to this, an optimum stands if it cannot be confirmed
_CLASSIC_ADVICE = " The classic variant often fails where variant='tuned' does not."


class Outcome(NamedTuple):
    """A status with what supports it, for the LP as a minimisation."""

    status: Status
    point: KktResiduals | None = None
    ray: Floats | None = None
    message: str | None = None  # in place of the status's usual one
    basis: Bytes | None = None  # the columns' statuses, then the rows'
    note: str = ""  # to follow the message
    ill_conditioned: bool = False  # so that it should be confirmed in extended precision
    inconsistency: float = 0.0  # if infeasible: every point misses some bound by this, relatively

    def stands_unconfirmed(self) -> bool:
        """Whether it is still likely to be right, if extended precision cannot settle that."""
        point = self.point if self.status == Status.OPTIMAL else None
        return not point or point.worst_cancellation() <= TRUSTED_CANCELLATION


@dataclass
class Usage:
    """What a run, or a whole solve, has used: see `Solution`."""

    device: str = "cpu"
    linear_solver: str | None = None
    cg_steps: int = 0
    fill: float = math.nan


class HasSense(Protocol):
    maximize: bool


def sense_of(problem: HasSense) -> float:
    return -1.0 if problem.maximize else 1.0


def solution_of(problem: HasSense, outcome: Outcome, usage: Usage, control: Control) -> Solution:
    message = (outcome.message or MESSAGES[outcome.status]) + outcome.note
    failed = outcome.status in (Status.NUMERICAL_ERROR, Status.ITERATION_LIMIT)
    message += _CLASSIC_ADVICE if failed and control.options.variant == "classic" else ""
    sense, point = sense_of(problem), outcome.point
    with_duals = None if outcome.status == Status.UNBOUNDED else point
    value = with_duals.value if with_duals else -math.inf if point else math.nan
    control.book("verify")
    return Solution(
        status=outcome.status,
        message=message,
        objective=sense * value + 0.0,  # adding zero turns -0.0 into 0.0
        x=point.x if point else None,
        row_duals=sense * with_duals.y + 0.0 if with_duals else None,
        reduced_costs=sense * with_duals.z + 0.0 if with_duals else None,
        ray=outcome.ray,
        iterations=control.iterations,
        primal_residual=point.primal if point else math.nan,
        dual_residual=with_duals.dual if with_duals else math.nan,
        gap=with_duals.gap if with_duals else math.nan,
        timings=control.timings(),
        basis=split_basis(outcome.basis, len(point.x))
        if point and outcome.basis is not None
        else None,
        pivots=control.pivots,
        **vars(usage),
    )
