"""Min-cost flow on a random graph, whose complete factor is nearly dense: time and memory."""

import argparse
import sys

from bench.common.arguments import positive_count, seconds
from bench.common.isolated import HIGHS_METHODS, measure, ratio
from bench.common.markdown import heading_lines, line
from fdipa_gpu.benchmark.families import min_cost_flow
from fdipa_gpu.benchmark.solvers import OURS, Limits

__all__ = ["main"]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.lp.network", description=__doc__)
    parser.add_argument("--nodes", nargs="+", type=positive_count, default=[10_000, 100_000])
    parser.add_argument("--peers", nargs="*", choices=HIGHS_METHODS, default=HIGHS_METHODS)
    parser.add_argument("--threads", type=positive_count, default=1)
    parser.add_argument("--time-limit", type=seconds, default=120.0)
    options = parser.parse_args(arguments)
    if min(options.nodes) < 2:
        parser.error("a graph needs at least 2 nodes")
    limits, verified = Limits(options.threads, options.time_limit), True
    print(heading_lines(["Solver", "Nodes", "Seconds", "Ours / its", "Peak MB", "Answer", "Notes"]))
    for nodes in options.nodes:
        problem = min_cost_flow(nodes)
        ours = measure(OURS, problem, limits)
        verified &= ours.outcome == "verified"
        for name in (OURS, *options.peers):
            result = ours if name == OURS else measure(name, problem, limits)
            figures = f"{result.seconds:.2f}", ratio(ours, result), f"{result.megabytes:.0f}"
            print(line([name, nodes, *figures, result.outcome, result.details]), flush=True)
    return 0 if verified else 1


if __name__ == "__main__":
    sys.exit(main())
