"""Each solver as one function: a cold, timed solve with default tolerances."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import fdipa_gpu as fd
from fdipa_gpu.benchmark.checks import basis_fault
from fdipa_gpu.benchmark.highs import load_highs
from fdipa_kernels.arrays import Floats

OURS = "fdipa"
NO_OPTIMUM = "infeasible or unbounded"
_HIGHS_STATUSES = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": NO_OPTIMUM,
    "kTimeLimit": "time_limit",
}
_SCIPY_STATUSES = {1: "time_limit", 2: "infeasible", 3: "unbounded"}
_CLARABEL_STATUSES = {
    "Solved": "optimal",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": NO_OPTIMUM,
    "MaxTime": "time_limit",
}


class Limits(NamedTuple):
    threads: int
    seconds: float
    device: str = "auto"  # this and the next are for fdipa alone
    linear_solver: str = "auto"
    vertex: bool = False  # whether interior-point methods must cross over

    def options(self) -> dict[str, Any]:
        """As arguments of `fd.solve`."""
        options = self._asdict()
        options["time_limit"] = options.pop("seconds")
        return options


@dataclass(frozen=True)
class Answer:
    """What a solver claims, in the signs of `fd.Solution`."""

    status: str
    seconds: float
    iterations: int = 0
    x: Floats | None = None
    row_duals: Floats | None = None
    ray: Floats | None = None
    hedged: bool = False  # the solver says that it fell short of its own tolerances
    basis_fault: str = ""  # why fdipa's basis is not valid, where a vertex was asked for


Solver = Callable[[fd.Problem, Limits], Answer]


def solve_with_fdipa(problem: fd.Problem, limits: Limits, variant: str = "tuned") -> Answer:
    started = time.perf_counter()
    found = fd.solve(problem, variant=variant, **limits.options())
    answer = answer_of(found, time.perf_counter() - started - found.timings.compile)
    if limits.vertex and found.status == fd.Status.OPTIMAL:
        return replace(answer, basis_fault=basis_fault(problem, found))
    return answer


def answer_of(found: fd.Solution, seconds: float) -> Answer:
    if found.status == fd.Status.INTERRUPTED:
        raise KeyboardInterrupt
    return Answer(str(found.status), seconds, found.iterations, found.x, found.row_duals, found.ray)


def solve_with_highs(method: str, problem: fd.Problem, limits: Limits) -> Answer:
    options = {"threads": limits.threads, "time_limit": float(limits.seconds)}
    crossover = "on" if limits.vertex else "off"
    solver = load_highs(problem, problem.c, solver=method, run_crossover=crossover, **options)
    solver.resetGlobalScheduler(True)  # or it keeps the thread count of its first run
    return run_highs(solver, time.perf_counter())


def run_highs(solver: Any, started: float) -> Answer:
    """Run a loaded HiGHS. The answer's seconds count from `started`, a `time.perf_counter()`."""
    solver.run()
    seconds = time.perf_counter() - started

    ending, found, info = solver.getModelStatus().name, solver.getSolution(), solver.getInfo()
    # Without crossover, a point that misses HiGHS's absolute tolerances is called unknown.
    hedged = ending == "kUnknown" and found.value_valid and found.dual_valid
    status = "optimal" if hedged else _HIGHS_STATUSES.get(ending, ending.removeprefix("k"))
    # Asked for a ray that it lacks, HiGHS would start another solve.
    ray = None
    if status == "infeasible" and solver.getDualRayExist()[1]:
        ray = np.array(solver.getDualRay()[2])
    elif status == "unbounded" and solver.getPrimalRayExist()[1]:
        ray = np.array(solver.getPrimalRay()[2])
    return Answer(
        status,
        seconds,
        max(info.ipm_iteration_count, 0) or max(info.simplex_iteration_count, 0),
        np.array(found.col_value) if found.value_valid else None,
        np.array(found.row_dual) if found.dual_valid else None,
        ray,
        hedged,
    )


def solve_with_clarabel(problem: fd.Problem, limits: Limits) -> Answer:
    import clarabel  # type: ignore[import-untyped]

    rows, columns = problem.shape
    pick, rhs, equations = _one_sided(
        np.concatenate([problem.row_lower, problem.col_lower]),
        np.concatenate([problem.row_upper, problem.col_upper]),
    )
    matrix = sp.csc_matrix(pick @ sp.vstack([problem.A, sp.eye_array(columns)]))
    matrix.sort_indices()
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(rhs) - equations)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads, settings.time_limit = limits.threads, limits.seconds
    sense, no_quadratic = -1 if problem.maximize else 1, sp.csc_matrix((columns, columns))
    solver = clarabel.DefaultSolver(no_quadratic, sense * problem.c, matrix, rhs, cones, settings)
    found = solver.solve()

    ending = str(found.status)
    status = _CLARABEL_STATUSES.get(ending.removeprefix("Almost"), ending)
    multipliers = -(pick.T @ np.array(found.z))[:rows]
    return Answer(
        status,
        found.solve_time,  # includes its set-up, but not the copying of data from Python
        found.iterations,
        np.array(found.x),
        sense * multipliers,
        multipliers if status == "infeasible" else None,
        hedged=ending.startswith("Almost"),
    )


def solve_with_scipy(problem: fd.Problem, limits: Limits) -> Answer:
    """SciPy's copy of HiGHS. The time includes `linprog`'s handling of its arguments."""
    from scipy.optimize import linprog

    pick, rhs, equations = _one_sided(problem.row_lower, problem.row_upper)
    matrix, sense = pick @ problem.A, -1 if problem.maximize else 1
    rows = matrix[equations:], rhs[equations:], matrix[:equations], rhs[:equations]
    bounds = np.column_stack([problem.col_lower, problem.col_upper])
    started = time.perf_counter()
    found = linprog(sense * problem.c, *rows, bounds, options={"time_limit": limits.seconds})
    seconds = time.perf_counter() - started
    if found.status:
        return Answer(_SCIPY_STATUSES.get(found.status, found.message), seconds, found.nit)
    duals = pick.T @ np.concatenate([found.eqlin.marginals, found.ineqlin.marginals])
    return Answer("optimal", seconds, found.nit, found.x, sense * duals)


def _one_sided(lower: Floats, upper: Floats) -> tuple[sp.csr_array, Floats, int]:
    """P, b and k such that lower <= v <= upper is P v <= b, the first k with equality."""
    equal = lower == upper
    has_upper, has_lower = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    identity = sp.eye_array(len(lower), format="csr")
    pick = sp.vstack([identity[equal], identity[has_upper], -identity[has_lower]], format="csr")
    rhs = np.concatenate([upper[equal], upper[has_upper], -lower[has_lower]])
    return pick, rhs, int(equal.sum())


SOLVERS: dict[str, Solver] = {
    OURS: solve_with_fdipa,
    "simplex": partial(solve_with_highs, "simplex"),
    "ipx": partial(solve_with_highs, "ipx"),
    "hipo": partial(solve_with_highs, "hipo"),
    "clarabel": solve_with_clarabel,
}


def is_installed(name: str, limits: Limits) -> bool:
    """Try the solver on a tiny LP, which also keeps its loading out of the first measurement."""
    problem = fd.Problem([-1, -2, -1], [[1, 3, 2], [3, 1, 2], [2, 2, -1]], None, [7, 8, 5], 0, None)
    try:
        SOLVERS[name](problem, limits)
    except (ImportError, ValueError):  # HiGHS refuses solver="hipo" without highspy-extras
        if name == OURS:
            raise
        return False
    return True


def attempt(solver: Solver, problem: fd.Problem, limits: Limits) -> Answer:
    """An exception becomes the status, because one solver's fault must not end a run of hours."""
    started = time.perf_counter()
    try:
        return solver(problem, limits)
    except Exception as error:
        return Answer(f"{type(error).__name__}: {error}", time.perf_counter() - started)
