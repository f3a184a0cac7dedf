"""FDIPA beside SciPy's SLSQP: python -m bench.nonlinear.smooth"""

import argparse
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from bench.common.markdown import table
from bench.problems.hock_schittkowski import Case
from bench.problems.hock_schittkowski_cases import CASES
from bench.problems.smooth_random import KINDS, planted
from fdipa_gpu.smooth import minimize

SOLVED = 1e-6
MAX_ITER = 500
FIRST_SEED = 1000  # the tests and the choice of constants use lower ones
SOLVERS: dict[str, Callable[..., Any]] = {
    "FDIPA": partial(minimize, max_iter=MAX_ITER),
    "SLSQP": partial(optimize.minimize, method="SLSQP", tol=1e-10, options={"maxiter": MAX_ITER}),
}


class Run(NamedTuple):
    error: float
    local: bool  # it ended at another local minimum
    success: bool
    nfev: int
    njev: int
    seconds: float

    def cell(self) -> str:
        note = "" if self.error <= SOLVED else " local" if self.local else " missed"
        return f"{self.nfev} / {self.njev}{note}"


def run(solver: Callable[..., Any], arguments: dict[str, Any], error: Any, others: Any = ()) -> Run:
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        result = solver(**arguments)
        seconds = time.perf_counter() - started
        local = any(error(result.x, other) <= SOLVED for other in others)
        return Run(error(result.x), local, result.success, result.nfev, result.njev, seconds)


def hock_schittkowski(solver: Callable[..., Any], order: int = 1, scale: float = 1) -> list[Run]:
    def scaled(case: Case) -> Case:
        return case._replace(f=lambda *x: scale * case.f(*x))

    return [run(solver, scaled(c).arguments(order), c.error, c.others) for c in CASES.values()]


def summary(name: str, runs: Sequence[Sequence[Run]]) -> list[object]:
    """Evaluations are added up over the problems that every solver solved."""
    solved = np.array([[one.error <= SOLVED for one in of_solver] for of_solver in runs])
    common = np.flatnonzero(solved.all(axis=0)).tolist()
    counts = [
        solved.sum(axis=1),
        [sum(one.local for one in of_solver) for of_solver in runs],
        [sum(r.success and not (r.error <= SOLVED or r.local) for r in rs) for rs in runs],
        [sum(of_solver[k].nfev for k in common) for of_solver in runs],
        [int(np.median([of_solver[k].nfev for k in common] or 0)) for of_solver in runs],
        [sum(of_solver[k].njev for k in common) for of_solver in runs],
        [f"{sum(one.seconds for one in of_solver):.2f}" for of_solver in runs],
    ]
    return [name, len(runs[0]), *(" / ".join(map(str, pair)) for pair in counts)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="random problems of each kind")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    solvers = SOLVERS.values()
    plain = [hock_schittkowski(solver) for solver in solvers]
    rows = [summary("Hock-Schittkowski", plain)]
    for name, order, scale in (("f × 1e5", 1, 1e5), ("f × 1e-5", 1, 1e-5), ("no jac", 0, 1)):
        rows.append(summary(name, [hock_schittkowski(one, order, scale) for one in solvers]))
    rows.append(summary("hess, FDIPA alone", [hock_schittkowski(SOLVERS["FDIPA"], 2)]))
    for kind in KINDS:
        problems = [planted(kind, seed) for seed in seeds]
        runs = [[run(solver, p.arguments, p.error) for p in problems] for solver in solvers]
        rows.append(summary(f"random, {kind}", runs))
    heading = ["Problems", "Solved", "Other minimum", "False success", "nfev", "Median", "njev"]
    print(table(["FDIPA / SLSQP", *heading, "Seconds"], rows), end="\n\n")
    each = zip(CASES, *plain, strict=True)
    cells = [[k, f"{ours.error:.0e}", ours.cell(), theirs.cell()] for k, ours, theirs in each]
    print(table(["Problem", "FDIPA's error", "FDIPA nfev / njev", "SLSQP nfev / njev"], cells))


if __name__ == "__main__":
    main()
