"""Chebyshev fits, which are tall and dense: minimise t with |B·x - b| ≤ t in every row."""

import sys
from collections.abc import Callable

import numpy as np

import fdipa_gpu as fd
from bench.common.arguments import limits_parser, positive_count
from bench.common.isolated import HIGHS_METHODS, compare
from bench.common.markdown import heading_lines, line
from fdipa_gpu.benchmark.solvers import OURS, Limits
from fdipa_kernels.arrays import Floats


def noisy_plane(rows: int, columns: int) -> fd.Problem:
    rng = np.random.default_rng(0)
    basis = rng.normal(size=(rows // 2, columns - 1))
    return _fit(basis, basis @ rng.normal(size=columns - 1) + rng.uniform(-1, 1, len(basis)))


def polynomial(rows: int, columns: int) -> fd.Problem:
    """To a function with a kink, on a grid. Neighbouring rows are nearly equal."""
    grid = np.linspace(-1, 1, rows // 2)
    return _fit(np.cos(np.outer(np.arccos(grid), np.arange(columns - 1))), abs(grid - 0.2))


def _fit(basis: Floats, values: Floats) -> fd.Problem:
    error, cost = np.ones((len(basis), 1)), np.append(np.zeros(basis.shape[1]), 1.0)
    A = np.block([[basis, -error], [-basis, -error]])
    return fd.Problem(cost, A, None, np.concatenate([values, -values]), None, None)


FITS: dict[str, Callable[[int, int], fd.Problem]] = {
    "Noisy plane": noisy_plane,
    "Polynomial": polynomial,
}


def main(argv: list[str] | None = None) -> int:
    parser = limits_parser("chebyshev", __doc__)
    parser.add_argument("--rows", type=positive_count, default=200_000)
    parser.add_argument("--columns", type=positive_count, default=100)
    parser.add_argument("--peers", nargs="*", choices=HIGHS_METHODS, default=HIGHS_METHODS)
    args = parser.parse_args(argv)
    if min(args.rows, args.columns) < 2:
        parser.error("a fit needs at least 2 rows and 2 columns")
    limits, verified = Limits(args.threads, args.time_limit), True
    print(heading_lines(["Fit", "Solver", "Seconds", "Ours / its", "Answer"]))
    for fit, build in FITS.items():
        for name, result, ratio in compare(build(args.rows, args.columns), args.peers, limits):
            verified &= name != OURS or result.outcome == "verified"
            print(line([fit, name, f"{result.seconds:.2f}", ratio, result.outcome]), flush=True)
    return 0 if verified else 1


if __name__ == "__main__":
    sys.exit(main())
