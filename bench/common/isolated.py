"""One solve in a process of its own.

Its peak memory can then be measured, and a peer that overruns its time limit or exhausts memory
does not end the run.
"""

import math
import pickle
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import fdipa_gpu as fd
from fdipa_gpu.benchmark.grading import grade
from fdipa_gpu.benchmark.machine import megabytes
from fdipa_gpu.benchmark.solvers import OURS, SOLVERS, Limits, answer_of
from fdipa_gpu.benchmark.worker_pool import Worker

KILL_FACTOR = 1.2  # a solver is ended after this multiple of its time limit
HIGHS_METHODS = ("simplex", "ipx", "hipo")


class Result(NamedTuple):
    """Memory is NaN where the system does not tell it, and a lower bound after a time-out."""

    seconds: float
    outcome: str
    megabytes: float  # the growth of the process's peak, with the problem's own data
    resident: float  # what the process held before, with the solver's code loaded
    details: str = ""


def measure(name: str, problem: fd.Problem, limits: Limits) -> Result:
    with tempfile.TemporaryDirectory() as folder, closing(Worker(_solve)) as worker:
        file = Path(folder, "problem")
        file.write_bytes(pickle.dumps(problem, protocol=5))  # which loads arrays without a copy
        try:
            worker.pipe.send((name, limits, file))
            before = worker.pipe.recv()
            if worker.pipe.poll(KILL_FACTOR * limits.seconds):
                return worker.pipe.recv()
        except (EOFError, ConnectionError):
            return Result(math.nan, "crashed", math.nan, math.nan)
        peak = megabytes("VmHWM", worker.process.pid) or math.nan
        return Result(limits.seconds, "timed out", peak - before, before)


def compare(
    problem: fd.Problem, peers: Sequence[str], limits: Limits
) -> Iterator[tuple[str, Result, str]]:
    """For fdipa and then each peer: its name, its result, and fdipa's time over its time."""
    ours = measure(OURS, problem, limits)
    for name in (OURS, *peers):
        result = ours if name == OURS else measure(name, problem, limits)
        bound = "< " * (result.outcome == "timed out")
        yield name, result, f"{bound}{ours.seconds / result.seconds:.2f}"


def _solve(pipe: Connection, name: str, limits: Limits, file: Path) -> None:
    before, details = megabytes() or math.nan, ""
    with file.open("rb") as stream:
        problem = pickle.load(stream)
    pipe.send(before)
    if name == OURS:
        found = fd.solve(problem, **limits.options())
        answer = answer_of(found, found.timings.total)
        details = f"{found.linear_solver}, {found.cg_steps} CG steps, fill {found.fill:.2g}"
    else:
        answer = SOLVERS[name](problem, limits)
    growth = (megabytes("VmHWM") or math.nan) - before
    pipe.send(Result(answer.seconds, grade(problem, answer, None)[0], growth, before, details))
