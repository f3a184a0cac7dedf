"""Multiplier methods on programs with known solutions: python -m bench.nonlinear.multipliers"""

import argparse
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from bench.common.markdown import table
from bench.problems.multiplier_programs import KINDS, PROGRAMS, Known, random_program
from fdipa_gpu.duality import multiplier_method

SOLVED = 1e-6
FIRST_SEED = 1000  # the tests and the choice of constants use lower ones
FACTORS = (1.0, 1e5, 1e-5)  # of f
METHODS: dict[str, dict[str, Any]] = {
    **{f"p = {p}": {"p": p} for p in (0.5, 1, 1.5, 2)},
    "p = 1, log barrier": {"kernel": "log-barrier"},
    "quadratic": {"kernel": "quadratic"},
}
HEADING = ["Solved", "Error in x", "In multipliers", "nit", "nfev", "Seconds"]


def summary(name: str, runs: Iterable[tuple[Known, float]], options: dict[str, Any]) -> list[Any]:
    """Errors are the largest, and counts the medians."""
    rows, started = [], time.perf_counter()
    for known, factor in runs:
        result = multiplier_method(**known.scaled(factor).arguments, **options)
        errors = known.errors(result, factor)
        rows.append([result.success and max(errors) <= SOLVED, *errors, result.nit, result.nfev])
    solved, primal, dual, nit, nfev = np.array(rows).T
    return [
        name,
        f"{solved.sum():.0f} of {len(rows)}",
        *(f"{errors.max():.0e}" for errors in (primal, dual)),
        *(f"{np.median(counts):.0f}" for counts in (nit, nfev)),
        f"{time.perf_counter() - started:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=9, help="random programs of each kind")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    sets = {
        "Named programs": [(known, factor) for known in PROGRAMS.values() for factor in FACTORS],
        "Random programs": [
            (random_program(kind, seed), FACTORS[seed % len(FACTORS)])
            for kind in KINDS
            for seed in seeds
        ],
    }
    for title, runs in sets.items():
        rows = [summary(name, runs, options) for name, options in METHODS.items()]
        print(table([title, *HEADING], rows), end="\n\n")


if __name__ == "__main__":
    main()
