"""One solve in a process of its own.

So its peak memory can be told, and a peer that overruns its time limit or exhausts memory does not
end the run.
"""

import math
import multiprocessing
import os
import pickle
import tempfile
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

import fdipa_gpu as fd
from fdipa_gpu.benchmark.families import min_cost_flow
from fdipa_gpu.benchmark.grading import grade
from fdipa_gpu.benchmark.machine import megabytes
from fdipa_gpu.benchmark.solvers import OURS, SOLVERS, Limits, answer_of

__all__ = ["HIGHS_METHODS", "Result", "measure", "ratio"]

GRACE = 1.2  # a solver is ended after this multiple of its time limit
HIGHS_METHODS = ("simplex", "ipx", "hipo")


class Result(NamedTuple):
    """Memory is NaN where the system does not tell it, and a lower bound after a time-out."""

    seconds: float
    outcome: str
    megabytes: float  # the growth of the process's peak, with the problem's own data
    resident: float  # what the process held before, with the solver's code loaded
    details: str = ""


def measure(name: str, problem: fd.Problem, limits: Limits) -> Result:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "problem")
        file.write_bytes(pickle.dumps(problem, protocol=5))  # which loads arrays without a copy
        process = context.Process(target=_solve, args=(name, file, limits, theirs))
        process.start()
        theirs.close()
        try:
            before = ours.recv()
            if ours.poll(GRACE * limits.seconds):
                return ours.recv()
            peak = megabytes("VmHWM", process.pid) or math.nan
            return Result(limits.seconds, "timed out", peak - before, before)
        except EOFError:
            return Result(math.nan, "crashed", math.nan, math.nan)
        finally:
            process.kill()
            process.join()


def ratio(ours: Result, theirs: Result) -> str:
    return "< " * (theirs.outcome == "timed out") + f"{ours.seconds / theirs.seconds:.2f}"


def _solve(name: str, file: Path, limits: Limits, pipe: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints a banner on first use
    SOLVERS[name](min_cost_flow(30), limits)  # loads the code
    before, details = megabytes() or math.nan, ""
    with file.open("rb") as stream:
        problem = pickle.load(stream)
    pipe.send(before)
    with threadpool_limits(limits.threads):
        if name == OURS:
            found = fd.solve(problem, **limits.options())
            answer = answer_of(found, found.timings.total)
            details = f"{found.linear_solver}, {found.cg_steps} CG steps, fill {found.fill:.2g}"
        else:
            answer = SOLVERS[name](problem, limits)
    growth = (megabytes("VmHWM") or math.nan) - before
    pipe.send(Result(answer.seconds, grade(problem, answer, None)[0], growth, before, details))
