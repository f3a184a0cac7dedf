"""The other solvers of a throughput benchmark, and which of them are installed."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np

import fdipa_gpu as fd
from fdipa_gpu.benchmark import solvers
from fdipa_gpu.benchmark.highs import load_highs
from fdipa_gpu.benchmark.names import HOT, PEERS, SCIPY
from fdipa_gpu.benchmark.solvers import Answer, Limits, Solver

# HiGHS then takes primal simplex from a feasible basis, which is what new costs leave.
_CHOOSE_STRATEGY = 0
_STDOUT = 1


class HotSimplex:
    """HiGHS's simplex, from the basis of its last solve. Problems may differ only in costs."""

    def __init__(self) -> None:
        self._solver: Any = None

    def __call__(self, problem: fd.Problem, limits: Limits) -> Answer:
        if self._solver is None:
            options = {"threads": limits.threads, "simplex_strategy": _CHOOSE_STRATEGY}
            self._solver = load_highs(problem, problem.c, solver="simplex", **options)
            self._solver.resetGlobalScheduler(True)
        # HiGHS's clock runs on from one solve to the next.
        self._solver.setOptionValue("time_limit", self._solver.getRunTime() + limits.seconds)
        columns = np.arange(len(problem.c), dtype=np.int32)
        started = time.perf_counter()
        self._solver.changeColsCost(len(columns), columns, problem.c)
        return solvers.run_highs(self._solver, started)


def start_peer(name: str) -> Solver:
    """A solver that remembers no earlier solve."""
    if name == HOT:
        return HotSimplex()
    return solvers.solve_with_scipy if name == SCIPY else solvers.SOLVERS[name]


def choose_peers(wanted: list[str] | None) -> list[str]:
    """These peers, or for None all that are installed; SciPy's HiGHS stands in for highspy."""
    if wanted is None:
        spare = SCIPY if find_spec("highspy") else None
        return [name for name in PEERS if name != spare and _is_there(name)]
    if missing := [name for name in wanted if not _is_there(name)]:
        raise ValueError(
            f"not installed: {', '.join(missing)}. pip install 'fdipa-gpu[bench]' adds the peers"
        )
    return list(dict.fromkeys(wanted))


def _is_there(name: str) -> bool:
    limits = Limits(threads=1, seconds=np.inf)
    with silenced():
        return name == SCIPY or solvers.is_installed("simplex" if name == HOT else name, limits)


@contextmanager
def silenced() -> Iterator[None]:
    """Drop standard output, where HiGHS prints a banner before it can be told to be silent."""
    saved = os.dup(_STDOUT)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), _STDOUT)
        yield
    finally:
        os.dup2(saved, _STDOUT)
        os.close(saved)
