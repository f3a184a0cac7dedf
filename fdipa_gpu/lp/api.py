"""`solve`: from a problem to a verified solution."""

import threading
from collections.abc import Callable

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.lp.constraint_generation import SubsetSearch
from fdipa_gpu.lp.control import Control, LimitReached
from fdipa_gpu.lp.ipm.driver import Runs
from fdipa_gpu.lp.result import MESSAGES, crossed_bounds, sense_of, solution_of
from fdipa_gpu.lp.strategy import Search
from fdipa_gpu.lp.verdict import Verdict
from fdipa_gpu.options import DEFAULT_TOL, Options
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.solution import Iteration, Solution, Status

__all__ = ["solve"]

_CLASSIC_ADVICE = " The classic variant often fails where variant='tuned' does not."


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

    A limit or Ctrl-C is no error: the solution then holds the best point so far.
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
    )
    return solve_with(problem, options)


def solve_with(
    problem: Problem,
    options: Options,
    plans: SymbolicCache | None = None,
    cancel: threading.Event | None = None,
    searcher: Callable[..., Search] = SubsetSearch,
) -> Solution:
    """`solve`, for callers that share analyses, `cancel` from a thread, or search another way."""
    sense = sense_of(problem)
    with Control(options, sense, cancel) as control, blas_threads(options.threads):
        runs = Runs(options, plans)
        if crossing := crossed_bounds(problem):
            return solution_of(problem, Verdict(Status.INFEASIBLE), crossing, runs.usage(), control)
        search = searcher(problem._program, sense * problem.offset, options, runs, control)
        try:
            verdict = search.verdict()
        except LimitReached as stop:
            verdict = Verdict(stop.status, search.best_point())
        if (
            control.interrupted
        ):  # even if the end came with it: a caller's loop must see the request
            verdict = Verdict(Status.INTERRUPTED, search.best_point())
        message = MESSAGES[verdict.status]
        if options.variant == "classic" and verdict.status in (
            Status.NUMERICAL_ERROR,
            Status.ITERATION_LIMIT,
        ):
            message += _CLASSIC_ADVICE
        return solution_of(problem, verdict, message, runs.usage(), control)
