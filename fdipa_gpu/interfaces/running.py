"""Run `solve` for an adapter: print or save the log, and let Ctrl-C raise as callers expect."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fdipa_gpu.log import IterationLog, describe_solution
from fdipa_gpu.lp.api import solve
from fdipa_gpu.lp.verify.residuals import PROMISED_FEASIBILITY
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Iteration, Solution, Status
from fdipa_gpu.wording import encodable

LogPath = str | os.PathLike[str] | None


def run(problem: Problem, options: Options, *, show: bool, log_path: LogPath = None) -> Solution:
    """`solve`, except that only the callback can cause `interrupted`: Ctrl-C raises."""
    stop_asked = False
    with _open_log(show, log_path) as say:
        log = say and IterationLog(say)

        def report(state: Iteration) -> object:
            nonlocal stop_asked
            if log:
                log(state)
            answer = options.callback(state) if options.callback else None
            stop_asked = stop_asked or answer is True or answer is np.True_
            return answer

        settings = replace(options, callback=report) if say or options.callback else options
        solution = solve(problem, **vars(settings))
        if say:
            say("\n" + describe_solution(solution))
    if solution.status == Status.INTERRUPTED and not stop_asked:
        raise KeyboardInterrupt  # or a loop written for another solver would run on
    return solution


def is_feasible(solution: Solution, options: Options) -> bool:
    """Whether the point meets the rows to the tolerance that an optimal status promises."""
    return solution.primal_residual <= PROMISED_FEASIBILITY * options.tol


@contextlib.contextmanager
def _open_log(show: bool, path: LogPath) -> Iterator[Callable[[str], None] | None]:
    """What prints a line on the screen, in the file or both; None if neither is wanted."""
    # Written as it grows, not atomically: people follow a log during the solve.
    with contextlib.nullcontext() if path is None else open(path, "w", encoding="utf-8") as file:

        def say(text: str) -> None:
            if show:
                print(encodable(text, sys.stdout), flush=True)
            if file is not None:
                print(text, file=file, flush=True)

        yield say if show or file is not None else None
