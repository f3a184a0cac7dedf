"""Oracle calls and errors of the nonsmooth methods beside published counts, as Markdown.

A cell is `calls (error)`, with the error relative to 1 + |f*|, and the reason if there was no
success. TR48 needs FDIPA_DATA. Exits with 1 if a method reports success at a wrong value.
"""

import argparse
import sys
import time
from collections.abc import Iterable

import numpy as np

from bench.common.arguments import positive_count
from bench.common.markdown import heading_lines, line
from bench.problems.nonsmooth_functions import CODES, TABLE, Function, thesis_functions
from bench.problems.nonsmooth_scalable import FAMILIES, scalable_function
from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.nonsmooth import METHODS, minimize

__all__ = ["main"]

LARGE = ("chained CB3 II", "max Hilbert")
WRONG = 1e-3  # looser than any method's default tolerance


class Runs:
    def __init__(self, methods: list[str]) -> None:
        self.methods, self.wrong = methods, False
        self.calls, self.seconds = np.zeros(len(methods), dtype=int), np.zeros(len(methods))

    def cells(self, function: Function) -> Iterable[str]:
        sets = {"bounds": function.bounds, "constraints": function.constraints}
        for k, method in enumerate(self.methods):
            started = time.perf_counter()
            result = minimize(function.oracle, function.x0, method=method, **sets)
            self.seconds[k] += time.perf_counter() - started
            self.calls[k] += result.nfev
            error = function.error(result.fun)
            self.wrong |= result.success and function.convex and error > WRONG
            yield f"{result.nfev} ({error:.0e})" + ("" if result.success else f" {result.reason}")


def _table(methods: list[str], functions: list[Function], published: bool = False) -> bool:
    runs = Runs(methods)
    print(heading_lines(["Function", "n", *methods, *(CODES if published else ())]))
    for function in functions:
        theirs = TABLE[function.name] if published else ()
        print(line([function.name, len(function.x0), *runs.cells(function), *theirs]), flush=True)
    totals = np.sum([TABLE[one.name] for one in functions], axis=0) if published else ()
    print(line(["Total", "", *runs.calls, *totals]))
    print(line(["Seconds", "", *(f"{s:.2f}" for s in runs.seconds), *[""] * len(totals)]), "\n")
    return runs.wrong


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m bench.nonlinear.nonsmooth", description=__doc__
    )
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["bundle", "nfda"])
    parser.add_argument("--sizes", type=positive_count, nargs="*", default=[50])
    parser.add_argument("--large", type=positive_count, nargs="*", default=[1000], help="bundle's")
    args = parser.parse_args(argv)
    if min(args.sizes + args.large, default=2) < 2:
        parser.error("a size must be at least 2")
    thesis = thesis_functions()
    with blas_threads(1):
        wrong = _table(args.methods, [f for f in thesis.values() if f.name in TABLE], True)
        wrong |= _table(args.methods, [f for f in thesis.values() if f.name not in TABLE])
        for size in args.sizes:
            wrong |= _table(args.methods, [scalable_function(name, size) for name in FAMILIES])
        for size in args.large:
            wrong |= _table(["bundle"], [scalable_function(name, size) for name in LARGE])
    return int(wrong)


if __name__ == "__main__":
    sys.exit(main())
