"""What a solve returns, and what it reports on the way."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from fdipa_gpu.wording import counted
from fdipa_kernels.arrays import Floats

if TYPE_CHECKING:  # it would load SciPy for `fdipa --help`
    from fdipa_gpu.basis import Basis

CHECK_TOL = 1e-6  # for others' solutions: what most solvers work to, and `solve` promises of rows


class Status(StrEnum):
    """How a solve ended. The first three are verified on the problem's own data."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"
    ERROR = "error"  # only in a batch, where a solve by itself would have raised


@dataclass(frozen=True, kw_only=True)
class Timings:
    """Seconds spent in each stage. `total` leaves out `compile`, as time limits do."""

    presolve: float = 0.0
    setup: float = 0.0  # scaling, ordering and symbolic factorisation
    iterate: float = 0.0  # iterations and pivots
    verify: float = 0.0  # postsolve and the checks
    total: float = 0.0
    compile: float = 0.0  # compiling kernels, or loading them from the cache


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """The result of `solve`.

    | status     | x          | row_duals, reduced_costs | ray           | objective          |
    |------------|------------|--------------------------|---------------|--------------------|
    | optimal    | optimal    | optimal                  | None          | c @ x + offset     |
    | infeasible | None       | None                     | over the rows | NaN                |
    | unbounded  | feasible   | None                     | over columns  | -inf (max: +inf)   |
    | error      | None       | None                     | None          | NaN                |
    | any other  | best point | its duals                | None          | c @ x + offset     |

    `c = A.T @ row_duals + reduced_costs` under both senses. The residuals and the gap are
    relative, measured on the problem's own data, and NaN where there is nothing to measure.

    `device` and `linear_solver` say what the last run on the problem used; where presolve left
    nothing to iterate on, they are "cpu" and None. `fill` is the number of entries in that run's
    last factor over that of the complete factor. `cg_steps` counts over all runs.

    `basis` is that of an optimal vertex, and otherwise None. `iterations` counts those of FDIPA-LP,
    and `pivots` the changes of basis, in the simplex method and in crossover.
    """

    status: Status
    message: str
    objective: float
    x: Floats | None
    row_duals: Floats | None
    reduced_costs: Floats | None
    ray: Floats | None
    iterations: int
    primal_residual: float
    dual_residual: float
    gap: float
    timings: Timings
    device: str = "cpu"
    linear_solver: str | None = None
    cg_steps: int = 0
    fill: float = math.nan
    basis: "Basis | None" = None
    pivots: int = 0

    def __repr__(self) -> str:
        """The figures that this status has, and unless it is optimal, where to look next."""
        parts = [str(self.status)]
        if math.isfinite(self.objective):
            parts.append(f"objective {self.objective:.10g}")
        if self.status != Status.OPTIMAL and not math.isnan(self.gap):
            parts.append(f"primal residual {self.primal_residual:.1e}, gap {self.gap:.1e}")
        parts.append(counted(self.iterations, "iteration"))
        parts += [counted(self.pivots, "pivot")] * bool(self.pivots)
        parts.append(f"{self.timings.total:.3g} s")
        advice = [] if self.status == Status.OPTIMAL else [self.message]
        if self.ray is not None:
            named = "rows and bounds" if self.status == Status.INFEASIBLE else "columns"
            advice.append(f"fdipa_gpu.explain(problem, solution) names the {named} involved.")
        return "\n ".join([f"<Solution: {', '.join(parts)}", *advice]) + ">"


@dataclass(frozen=True, kw_only=True, eq=False)
class Iteration:
    """What a callback receives after each iteration.

    `phase` is "main", "subset" (some of the rows of a very tall LP), "retry" (the LP again, set up
    another way), "feasibility" or "ray" (the auxiliary LPs that test for a ray), or "interior"
    (phase 1 of the classic variant). The figures are the iteration's own estimates, for the LP
    that the phase is solving.

    Pivots report every few milliseconds and at their end, in the phase "simplex". `iteration` then
    counts pivots, and the steps are NaN.
    """

    iteration: int
    phase: str
    objective: float
    dual_objective: float
    primal_residual: float
    gap: float
    primal_step: float
    dual_step: float
    seconds: float
    _fetch: Callable[[], Floats] = field(repr=False)

    @property
    def x(self) -> Floats:
        """The current point. It is postsolved on demand, so read it during the callback."""
        return self._fetch()
