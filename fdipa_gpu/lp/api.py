"""`solve`, and the stages that it shares with `Model` and batches."""

import threading
from collections.abc import Callable
from typing import Protocol

import numpy as np

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.basis import Basis, joined_basis
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.inconsistency import Widening, may_be_rounding
from fdipa_gpu.lp.ipm.driver import RunFactory
from fdipa_gpu.lp.result import Outcome, Usage, sense_of, solution_of
from fdipa_gpu.lp.simplex.concurrent import ConcurrentSimplex, SimplexWon
from fdipa_gpu.lp.simplex.finishing import Finishing
from fdipa_gpu.lp.simplex.strategy import SimplexStrategy
from fdipa_gpu.lp.strategy import Strategy
from fdipa_gpu.lp.task import Attempt, NoPresolve, Postsolved, Task
from fdipa_gpu.lp.termination import check_limits
from fdipa_gpu.lp.verify.verifier import crossed_bounds
from fdipa_gpu.options import DEFAULT_TOL, Options
from fdipa_gpu.problem import VECTORS, Problem, require_problem
from fdipa_gpu.solution import Iteration, Solution, Status
from fdipa_kernels.arrays import Bytes, LinearProgram
from fdipa_kernels.cpu.sparse.editable import EditableLp
from fdipa_kernels.cuda.runtime.errors import DeviceError
from fdipa_kernels.jit import Unit, activity

COLD = Strategy()
_FOR_A_VERTEX = frozenset({Unit.SIMPLEX, Unit.EDITS})


def solve(
    problem: Problem,
    *,
    tol: float = DEFAULT_TOL,
    time_limit: float | None = None,
    max_iter: int | None = None,
    threads: int | None = None,
    device: str = "auto",
    linear_solver: str = "auto",
    variant: str = "tuned",
    presolve: bool = True,
    scaling: str = "auto",
    callback: Callable[[Iteration], object] | None = None,
    method: str = "auto",
    vertex: bool = False,
    basis: Basis | None = None,
) -> Solution:
    """Solve a linear program. An optimal, infeasible or unbounded status has been verified.

    Args:
        problem: from `Problem` or `read`.
        tol: the relative gap to reach. Rows and reduced costs hold to 100 times this.
        time_limit: in seconds, not counting compilation.
        max_iter: over all phases. None means 1000, or 5000 for the classic variant.
        threads: the most to use. None means as many as BLAS is set to.
        device: "cpu", "cuda", or "cuda-emulator" to run the CUDA kernels on the CPU, slowly.
            "auto" takes a GPU if there is one and the LP is large, and leaves it if it fails.
        linear_solver: "cholesky"; "augmented", which keeps free columns out of the normal
            equations; or "pcg" for conjugate gradients with an incomplete factor. "auto" chooses
            from the predicted work, and changes over where accuracy is lost.
        variant: "tuned", or "classic" for the method as first published (CPU only).
        presolve: whether to simplify the LP first.
        scaling: "auto", "none", "arithmetic", "buchet-1", "buchet-2", "buchet-inf", "entropy",
            "equilibration", "geometric" or "ruiz".
        callback: called with an `Iteration` after each one; returning True stops the solve.
        method: "fdipa", or "simplex" for pivots alone, without presolve; `max_iter` then counts
            pivots. "auto" is FDIPA-LP, unless there is a basis to start from.
        vertex: whether to go on from an interior optimum to a vertex, and return its basis.
        basis: one to pivot from. A singular or poor one is repaired.

    A limit or Ctrl-C is no error: the solution then holds the best point so far.

    >>> solution = fd.solve(fd.Problem([2, 3], [[1, 1]], 4, None, 0, 3))
    >>> print(solution.status, solution.x.round(6))
    optimal [3. 1.]
    """
    require_problem(problem)
    options = Options(
        tol=tol,
        time_limit=time_limit,
        max_iter=max_iter,
        threads=threads,
        device=device,
        linear_solver=linear_solver,
        variant=variant,
        presolve=presolve,
        scaling=scaling,
        callback=callback,
        method=method,
        vertex=vertex,
    )
    simplex = SimplexStrategy.of(problem, options, start_of(basis, problem.shape, options))
    return solve_with(problem, options, simplex=simplex)


def _make_attempts(task: Task, strategy: Strategy, finishing: Finishing) -> Outcome:
    """If verification fails: look for a ray, finish on a basis, and then try another way."""
    termination = task.termination
    if outcome := strategy.shortcut(task, _attempt):
        return finishing.confirm(outcome)
    for attempt in strategy.attempts(task.options):
        outcome = _attempt(task, attempt, strategy)
        if not (outcome or attempt.warm):
            outcome = termination.after_failed_attempt() or finishing.after_stall(last=False)
        if outcome:
            return finishing.confirm(outcome)
    if outcome := termination.tests.test_both() or finishing.after_stall(last=True):
        return finishing.confirm(outcome)
    return termination.unverified(Status.NUMERICAL_ERROR)


def _attempt(task: Task, attempt: Attempt, strategy: Strategy = COLD) -> Outcome | None:
    """Presolve, scale, iterate, postsolve and verify. None means that no answer was verified."""
    control, verifier, termination = task.control, task.verifier, task.termination
    # Presolve. It may find a ray, or solve the whole LP; those answers are verified too.
    check_limits(control)
    reduction = strategy.presolve(task.lp) if attempt.presolve else NoPresolve(task.lp)
    control.book("presolve")
    if reduction.farkas_ray is not None:
        return verifier.infeasible(reduction.farkas_ray)
    if reduction.improving_ray is not None:
        return termination.tests.from_improving_ray(reduction.improving_ray)
    if not len(reduction.reduced.cost) + len(reduction.reduced.row_lower):
        return verifier.optimal(*reduction.point(np.empty(0), np.empty(0)))
    try:
        with ConcurrentSimplex(task, reduction, attempt) as simplex:
            # Scale, and choose and set up the linear solver.
            check_limits(control)
            simplex.beside_setup()
            run = task.runs.main(reduction.reduced, task.offset + reduction.offset, attempt.setup)
            simplex.beside_iterations(run)
            return _iterate(task, attempt, strategy, Postsolved(run, reduction))
    except SimplexWon as won:
        return won.outcome


def _iterate(
    task: Task, attempt: Attempt, strategy: Strategy, points: Postsolved
) -> Outcome | None:
    """After each event, postsolve and verify. If that fails, the iteration goes on."""
    run, termination, outcome = points.run, task.termination, None
    strategy.before_run(points, attempt)
    try:
        for events in run.iterate(task.control, attempt.phase, lambda: points.current()[0]):
            outcome = termination.after_events(events, points)
            outcome = outcome or strategy.after_events(task, points, events)
            if outcome or termination.has_stalled(events):
                break
    finally:
        if not outcome and run.results.iterations >= 0:  # after a stall or a limit
            task.verifier.measure(*points.best())
    return outcome


class Editable(Protocol):
    """An LP that becomes a `Problem` only if FDIPA-LP needs one."""

    offset: float
    maximize: bool

    def problem(self) -> Problem: ...


def solve_with(
    lp: Problem | Editable,
    options: Options,
    cache: SymbolicCache | None = None,
    cancel: threading.Event | None = None,
    strategy: Strategy = COLD,
    simplex: SimplexStrategy | None = None,
) -> Solution:
    """`solve`, for callers that keep a `cache` or a basis, or `cancel` from a thread.

    An LP that is infeasible only by the rounding of its data is widened, and solved again.
    """
    sense = sense_of(lp)
    offset, problem = sense * lp.offset, (lambda: lp) if isinstance(lp, Problem) else lp.problem
    with Control(options, sense, cancel) as control:
        if simplex is None and isinstance(lp, Problem):
            simplex = SimplexStrategy.of(lp, options, None)
        outcome, usage = _solve(problem, offset, control, cache, strategy, simplex)
        if may_be_rounding(outcome, options.tol):
            outcome = _solve_widened(problem(), offset, control, outcome, simplex)
        return solution_of(lp, outcome, usage, control)


def _solve(
    problem: Callable[[], Problem],
    offset: float,
    control: Control,
    cache: SymbolicCache | None,
    strategy: Strategy,
    simplex: SimplexStrategy | None,
) -> tuple[Outcome, Usage]:
    """Pivots go first if there is a basis, then FDIPA-LP, and then crossover if it is wanted."""
    if simplex and (outcome := simplex.before_fdipa(offset, control)):
        return outcome, Usage()
    if outcome := crossed_bounds(problem()):
        return outcome, Usage()
    options, activity.also_needed = control.options, _FOR_A_VERTEX if simplex else frozenset()
    task = Task(problem()._program, offset, options, RunFactory(options, cache), control)
    finishing = Finishing(task, simplex)

    def attempts() -> Outcome:
        try:
            outcome = _make_attempts(task, strategy, finishing)
        except (DeviceError, MemoryError) as error:  # the iterate is lost with the device
            task.runs.placement.fall_back(error)
            outcome = None
        if outcome is None:  # not in the handler, whose traceback holds the failed run
            task.termination.tests.reset()
            outcome = _make_attempts(task, strategy, finishing)
        strategy.finish(task, outcome)
        return outcome

    with blas_threads(options.threads):
        outcome = task.termination.within_limits(attempts, control)
    return simplex.after_fdipa(outcome, offset, control) if simplex else outcome, task.runs.usage()


def _solve_widened(
    problem: Problem, offset: float, control: Control, found: Outcome, own: SimplexStrategy | None
) -> Outcome:
    """At vertices, whose rays name few rows and whose duals stay small without an interior."""
    basis = own.basis() if own else None

    def solve_next(lp: LinearProgram) -> Outcome:
        nonlocal basis
        simplex = SimplexStrategy(EditableLp.view_of(lp), None, basis, solved=True)
        bounds = dict(zip(VECTORS[1:], lp[2:], strict=True))
        outcome = _solve(lambda: problem.replace(**bounds), offset, control, None, COLD, simplex)[0]
        basis = simplex.basis()
        return outcome

    outcome = Widening(problem, offset, control.options.tol).solve(solve_next, found)
    return outcome if own else outcome._replace(basis=None)


def start_of(basis: Basis | None, shape: tuple[int, int], options: Options) -> Bytes | None:
    """The user's basis, checked."""
    if basis is not None and options.method == "fdipa":
        raise ValueError("method='fdipa' cannot start from a basis; use 'auto' or 'simplex'")
    return None if basis is None else joined_basis(basis, shape)
