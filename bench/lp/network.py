"""Min-cost flow on a random graph, whose complete factor is nearly dense: time and memory."""

import sys

from bench.common.arguments import limits_parser, positive_count
from bench.common.isolated import HIGHS_METHODS, compare
from bench.common.markdown import heading_lines, line
from fdipa_gpu.benchmark.families import min_cost_flow
from fdipa_gpu.benchmark.solvers import OURS, Limits


def main(arguments: list[str] | None = None) -> int:
    parser = limits_parser("network", __doc__)
    parser.add_argument("--nodes", nargs="+", type=positive_count, default=[10_000, 100_000])
    parser.add_argument("--peers", nargs="*", choices=HIGHS_METHODS, default=HIGHS_METHODS)
    options = parser.parse_args(arguments)
    if min(options.nodes) < 2:
        parser.error("a graph needs at least 2 nodes")
    limits, verified = Limits(options.threads, options.time_limit), True
    print(heading_lines(["Solver", "Nodes", "Seconds", "Ours / its", "Peak MB", "Answer", "Notes"]))
    for nodes in options.nodes:
        for name, result, ratio in compare(min_cost_flow(nodes), options.peers, limits):
            verified &= name != OURS or result.outcome == "verified"
            figures = f"{result.seconds:.2f}", ratio, f"{result.megabytes:.0f}"
            print(line([name, nodes, *figures, result.outcome, result.details]), flush=True)
    return 0 if verified else 1


if __name__ == "__main__":
    sys.exit(main())
