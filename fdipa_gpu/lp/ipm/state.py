"""The scalars that an iteration carries from step to step, and the events that it reports."""

from typing import Annotated, Any

import numpy as np

CANDIDATE = 1  # the point may be optimal
FARKAS = 2  # y, or its last step, may prove the LP infeasible
RUNAWAY = 4  # the point keeps growing, so the LP may be unbounded
DOUBT = 8  # progress is so slow that the LP may have no optimum
STALLED = 16
MILESTONE = 32  # mu has fallen below `milestone`

CORRECTORS = 2

_PROGRESS = np.dtype(
    [
        ("tol", float),
        ("offset", float),  # the objective's constant
        ("spread", float),  # see `Backend.widen`
        ("warm", bool),  # whether the point is set already, so that no start is computed
        ("deadline", int),  # a run that needs more iterations has stalled; 0 for no limit
        ("milestone", float),
        ("least_rho", float),  # above zero, the iteration ends on the central path at this mu
        ("error", float),  # of the best point, to be compared with `tol`
        ("least_mu", float),
        ("iterations", int),  # -1 before the start
        ("correctors", int),  # the most in one iteration; none with an incomplete factor
        ("idle", int),  # iterations since the last improvement
        ("runaways", int),  # widenings that the objective asked for
        ("iterative", bool),  # whether the last factor was incomplete
        ("objective", float),
        ("dual_objective", float),
        ("mu", float),
        ("extent", float),
        ("radius", float),  # of the damping; infinite until that is needed
        ("gap", float),
        ("slackness", float),  # the part of the gap that complementarity explains
        ("residual", float),
        ("primal_step", float),
        ("dual_step", float),
    ]
)


class _Record(np.record):  # type: ignore[misc]
    """`record["name"]` without the detour through Python that `np.record` takes."""

    __getitem__ = np.void.__getitem__  # type: ignore[assignment]


_FRESH = np.zeros(1, (_Record, _PROGRESS))
_FRESH[["iterations", "correctors", "error", "least_mu", "radius"]] = (
    -1,
    CORRECTORS,
    np.inf,
    np.inf,
    np.inf,
)


def new_progress(tol: float, offset: float, spread: float) -> Any:
    """A record, because both Python and compiled code can change its fields in place."""
    progress = np.frombuffer(bytearray(_FRESH.tobytes()), _FRESH.dtype)[0]  # `copy` is slower
    progress["tol"], progress["offset"], progress["spread"] = tol, offset, spread
    return progress


Progress = Annotated[Any, lambda: new_progress(0.0, 0.0, 0.0)]
