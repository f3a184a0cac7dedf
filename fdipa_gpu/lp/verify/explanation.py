"""`explain`: the rows, bounds or columns that make a problem infeasible or unbounded."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdipa_gpu.claim import check_sizes
from fdipa_gpu.io.common.names import names_of
from fdipa_gpu.lp.verify.certificates import farkas_ray, improving_ray
from fdipa_gpu.lp.verify.sparse_ray import RaySparsifier, bound_multipliers, row_sizes
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import Solution, Status
from fdipa_gpu.validation import require_type
from fdipa_kernels.arrays import Floats

MIN_SPARSIFY_SECONDS = 2.0  # sparsifying may take as long as the solve did, or this if more
_TIE_DECIMALS = 6  # shares that agree this far keep the order of the model
_NAMES_IN_REPR = 5


class Conflict(NamedTuple):
    """One bound of a row or of a column, among those that cannot all hold."""

    kind: str  # "row" or "bound"
    name: str
    side: str  # "lower" or "upper"
    limit: float
    share: float  # of the weight in the proof, with every row scaled to a largest entry of 1
    shift: float  # how far this limit alone must give way, at least, for the conflict to end


class Runaway(NamedTuple):
    """A column that moves along an improving ray."""

    name: str
    step: float
    share: float  # of the objective's improvement; negative if it works against it


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Explanation:
    """The result of `explain`. Its entries are in order, the most important first.

    An infeasible problem has `conflicts`, an unbounded one `columns`. `ray` is the verified ray
    that they come from, or None for crossed bounds.
    """

    ray: Floats | None
    conflicts: tuple[Conflict, ...] = ()
    columns: tuple[Runaway, ...] = ()

    def __repr__(self) -> str:
        items = [f"{one.kind} {one.name}" for one in self.conflicts]
        items += [f"{one.name} {'up' if one.step > 0 else 'down'}" for one in self.columns]
        more = len(items) - _NAMES_IN_REPR
        names = ", ".join(items[:_NAMES_IN_REPR]) + (f" and {more:,} more" if more > 0 else "")
        return f"<Explanation: {'conflict of' if self.conflicts else 'no limit to'} {names}>"


def explain(
    problem: Problem,
    solution: Solution,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Explanation:
    """Name what makes `problem` infeasible or unbounded, given the solution that says it is.

    Args:
        problem, solution: the LP, and its infeasible or unbounded solution.
        time_limit: the seconds for making the solution's ray sparse. None means as long as the
            solve took, or 2 if that is more. With 0 the ray is taken as it is.
        threads: as for `solve`.

    >>> problem = fd.Problem([1], [[1]], 2, None, 0, 1, row_names=["need"], col_names=["x"])
    >>> [(one.name, one.side) for one in fd.explain(problem, fd.solve(problem)).conflicts]
    [('need', 'lower'), ('x', 'upper')]
    """
    require_problem(problem)
    require_type("solution", solution, Solution)
    if solution.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        raise ValueError(f"the status must be infeasible or unbounded, not {solution.status}")
    Options(time_limit=time_limit, threads=threads)
    check_sizes(problem, solution)
    if crossed := _crossed(problem):
        return Explanation(ray=None, conflicts=crossed)
    infeasible = solution.status == Status.INFEASIBLE
    verify = farkas_ray if infeasible else improving_ray
    if solution.ray is None or (ray := verify(problem._program, solution.ray)) is None:
        raise ValueError("the solution's ray proves nothing about this problem")
    seconds = default_time_limit(solution) if time_limit is None else time_limit
    with np.errstate(all="ignore"):
        ray = RaySparsifier(problem, seconds, threads).sparsify(ray, farkas=infeasible)
        if infeasible:
            return Explanation(ray=ray, conflicts=_conflicts(problem, ray))
        return Explanation(ray=ray, columns=_ray_columns(problem, ray))


def default_time_limit(solution: Solution) -> float:
    return max(MIN_SPARSIFY_SECONDS, solution.timings.total)


def _crossed(problem: Problem) -> tuple[Conflict, ...]:
    """The first pair of crossed bounds, which is a conflict by itself."""
    for kind, lower, upper, by_row in (
        ("row", problem.row_lower, problem.row_upper, True),
        ("bound", problem.col_lower, problem.col_upper, False),
    ):
        for k in np.flatnonzero(lower > upper).tolist():
            names = names_of(problem)
            name, shift = (names.rows if by_row else names.columns)[k], float(lower[k] - upper[k])
            limits = {"lower": float(lower[k]), "upper": float(upper[k])}
            return tuple(Conflict(kind, name, *limit, 0.5, shift) for limit in limits.items())
    return ()


def _conflicts(problem: Problem, y: Floats) -> tuple[Conflict, ...]:
    z, bounds = bound_multipliers(problem, y)
    row_bounds = np.where(y > 0, problem.row_lower, np.where(y < 0, problem.row_upper, 0.0))
    multipliers, limits = np.concatenate([y, z]), np.concatenate([row_bounds, bounds])
    weights = np.concatenate([abs(y) * row_sizes(problem.A), abs(z)])
    shares, shifts = weights / weights.sum(), (multipliers @ limits) / abs(multipliers)
    rows, columns = names_of(problem)
    names, used = [*rows, *columns], np.flatnonzero(multipliers)
    conflicts = []
    for k in used[np.argsort(-shares[used].round(_TIE_DECIMALS), kind="stable")]:
        kind, side = "row" if k < len(rows) else "bound", "lower" if multipliers[k] > 0 else "upper"
        figures = float(limits[k]) + 0.0, float(shares[k]), float(shifts[k])
        conflicts.append(Conflict(kind, names[k], side, *figures))
    return tuple(conflicts)


def _ray_columns(problem: Problem, d: Floats) -> tuple[Runaway, ...]:
    """Sorted by share of the improvement, then by Σᵢ |aᵢⱼdⱼ| / Σₖ|aᵢₖdₖ|. Neither has units."""
    improvements = problem.c * d
    shares = improvements / improvements.sum() + 0.0
    row_terms = abs(problem.A) @ abs(d)
    influence = abs(d) * (abs(problem.A).T @ np.where(row_terms > 0, 1 / row_terms, 0.0))
    used, names = np.flatnonzero(d), names_of(problem).columns
    keys = -influence[used].round(_TIE_DECIMALS), -shares[used].round(_TIE_DECIMALS)
    return tuple(Runaway(names[k], float(d[k]), float(shares[k])) for k in used[np.lexsort(keys)])
