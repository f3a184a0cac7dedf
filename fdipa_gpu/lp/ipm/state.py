"""The scalars of one run of the iteration, and the events that it reports."""

import math
from typing import NamedTuple

from fdipa_kernels.records import Record
from fdipa_kernels.tuning import CORRECTORS

# Events are bits. They only make the iteration return: `termination` decides what follows.
MAYBE_OPTIMAL = 1
MAYBE_INFEASIBLE = 2  # y, or its last step, may be a Farkas ray
MAYBE_UNBOUNDED = 4  # x keeps growing, and the objective keeps falling
SLOW = 8  # progress is so slow that the LP may have no optimum
STALLED = 16
MU_REACHED = 32  # mu has fallen below `Settings.report_mu`
INACCURATE = 64  # the linear solver should be changed, and no step was taken


class Settings(Record):
    """Written by the caller, at any time, and only read by the iteration."""

    tol: float
    offset: float  # the objective's constant
    big_m_ratio: float  # see `Backend.enlarge_bounds`
    correctors: int = CORRECTORS  # the most in one iteration; none with an incomplete factor
    warm: bool  # whether the point is set already, so that no start is computed
    iteration_budget: int  # a run that needs more has stalled; 0 for no limit
    report_mu: float
    max_solve_error: float = math.inf  # if finite, a d_alpha that is farther off may be reported
    target_mu: float  # above zero, the iteration ends on the central path at this mu


class State(Record):
    """What the iteration remembers for itself from step to step."""

    least_mu: float = math.inf
    stalled_iterations: int  # since the last improvement
    incomplete_factor: bool
    unmeasured: bool  # whether the point has moved to a back end that lacks its residuals
    x_norm: float
    scale: float = math.inf  # of the primal regularisation, which is mu/scale²


class Results(Record):
    """What the iteration reports: its own estimates, for the scaled LP."""

    iterations: int = -1  # until the starting point has been measured
    best_error: float = math.inf  # of any point so far, to be compared with `Settings.tol`
    unbounded_signs: int  # enlargements of the artificial bounds that the objective caused
    objective: float
    dual_objective: float
    mu: float
    gap: float  # relative, as are the next two
    complementarity: float
    residual: float
    primal_step: float
    dual_step: float


class Progress(NamedTuple):
    settings: Settings
    state: State
    results: Results


def new_progress(tol: float, offset: float, big_m_ratio: float) -> Progress:
    settings = Settings.new(tol=tol, offset=offset, big_m_ratio=big_m_ratio)
    return Progress(settings, State.new(), Results.new())
