"""Run `solve` for an adapter: print or save the log, and let Ctrl-C raise as callers expect."""

import contextlib
import os
import sys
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
TO_A_VERTEX = Options(vertex=True)  # the defaults where users expect a basic solution


def run(problem: Problem, options: Options, *, show: bool, log_path: LogPath = None) -> Solution:
    """`solve`, except that only the callback can cause `interrupted`: Ctrl-C raises."""
    stop_asked = False
    with contextlib.ExitStack() as stack:
        streams = [sys.stdout] if show else []
        if log_path is not None:  # written as it grows, not atomically: people follow a log
            streams.append(stack.enter_context(open(log_path, "w", encoding="utf-8")))

        def say(text: str) -> None:
            for stream in streams:
                print(encodable(text, stream), file=stream, flush=True)

        log = IterationLog(say) if streams else None

        def report(state: Iteration) -> object:
            nonlocal stop_asked
            if log:
                log(state)
            answer = options.callback(state) if options.callback else None
            stop_asked = stop_asked or answer is True or answer is np.True_
            return answer

        settings = replace(options, callback=report) if log or options.callback else options
        solution = solve(problem, **vars(settings))
        if log:
            log.finish()
            say("\n" + describe_solution(solution))
    if solution.status == Status.INTERRUPTED and not stop_asked:
        raise KeyboardInterrupt  # or a loop written for another solver would run on
    return solution


def is_feasible(solution: Solution, options: Options) -> bool:
    """Whether the point meets the rows to the tolerance that an optimal status promises."""
    return solution.primal_residual <= PROMISED_FEASIBILITY * options.tol
