"""`solve`, and the stages that it shares with `Model` and batches."""

import threading
from collections.abc import Callable
from typing import Protocol

import numpy as np

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.basis import Basis, joined_basis
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm.driver import RunFactory
from fdipa_gpu.lp.result import Outcome, Usage, sense_of, solution_of
from fdipa_gpu.lp.simplex.strategy import SimplexStrategy
from fdipa_gpu.lp.strategy import Strategy
from fdipa_gpu.lp.task import Attempt, NoPresolve, Postsolved, Task
from fdipa_gpu.lp.termination import check_limits
from fdipa_gpu.lp.verify.verifier import crossed_bounds
from fdipa_gpu.options import DEFAULT_TOL, Options
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import Iteration, Solution
from fdipa_kernels.arrays import Bytes
from fdipa_kernels.cuda.runtime.errors import DeviceError

COLD = Strategy()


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
        linear_solver: "cholesky", or "pcg" for conjugate gradients with an incomplete factor.
            "auto" chooses from the predicted work.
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


def _make_attempts(task: Task, strategy: Strategy) -> Outcome:
    """If verification fails, test for infeasibility and unboundedness, and then try another way."""
    if outcome := strategy.shortcut(task, _attempt):
        return outcome
    for attempt in strategy.attempts(task.options):
        if outcome := _attempt(task, attempt, strategy):
            return outcome
        if not attempt.warm and (outcome := task.termination.after_failed_attempt()):
            return outcome
    return task.termination.after_last_attempt()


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
    # Scale, and choose and set up the linear solver.
    check_limits(control)
    run = task.runs.main(reduction.reduced, task.offset + reduction.offset, attempt.setup)
    candidates, outcome = Postsolved(run, reduction), None
    strategy.before_run(candidates, attempt)
    try:
        # Iterate. After each event, postsolve and verify; if that fails, the iteration goes on.
        for events in run.iterate(control, attempt.phase, lambda: candidates.current()[0]):
            outcome = termination.after_events(events, candidates)
            if outcome := outcome or strategy.after_events(task, candidates, events):
                break
    finally:
        if not outcome and run.results.iterations >= 0:  # after a stall or a limit
            verifier.optimal(*candidates.best())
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

    Pivots go first if there is a basis. FDIPA-LP follows if they reach no outcome, and crossover
    follows it if a vertex is wanted.
    """
    sense, usage = sense_of(lp), Usage()
    with Control(options, sense, cancel) as control:
        if simplex is None and isinstance(lp, Problem):
            simplex = SimplexStrategy.of(lp, options, None)
        outcome = simplex.before_fdipa(sense * lp.offset, control) if simplex else None
        if outcome is None:
            problem = lp if isinstance(lp, Problem) else lp.problem()
            runs = RunFactory(options, cache)
            task = Task(problem._program, sense * lp.offset, options, runs, control)
            with blas_threads(options.threads):
                outcome, usage = crossed_bounds(problem) or _run_fdipa(task, strategy), runs.usage()
            if simplex:
                outcome = simplex.after_fdipa(outcome, task.offset, control)
        return solution_of(lp, outcome, usage, control)


def _run_fdipa(task: Task, strategy: Strategy) -> Outcome:
    def attempts() -> Outcome:
        try:
            outcome = _make_attempts(task, strategy)
        except (DeviceError, MemoryError) as error:  # the iterate is lost with the device
            task.runs.placement.fall_back(error)
            outcome = None
        if outcome is None:  # not in the handler, whose traceback holds the failed run
            task.termination.tests.reset()
            outcome = _make_attempts(task, strategy)
        strategy.finish(task, outcome)
        return outcome

    return task.termination.within_limits(attempts, task.control)


def start_of(basis: Basis | None, shape: tuple[int, int], options: Options) -> Bytes | None:
    """The user's basis, checked."""
    if basis is not None and options.method == "fdipa":
        raise ValueError("method='fdipa' cannot start from a basis; use 'auto' or 'simplex'")
    return None if basis is None else joined_basis(basis, shape)
