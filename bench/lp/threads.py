"""Solve each problem with one thread and with several, and check that the digits repeat."""

import sys

import numpy as np

import fdipa_gpu as fd
from bench.common.arguments import folder_parser, folder_problems, positive_count
from bench.common.markdown import heading_lines, line


def main(argv: list[str] | None = None) -> int:
    parser = folder_parser("threads", __doc__)
    parser.add_argument("--repeats", type=positive_count, default=2, help="default: %(default)s")
    parser.set_defaults(threads=2)
    args = parser.parse_args(argv)
    if args.repeats < 2:
        parser.error("comparing digits takes at least 2 repeats")
    heading = ["Problem", "Seconds, 1 thread", f"{args.threads} threads", "Speed-up"]
    print(heading_lines([*heading, "Of the iterations", "Same digits"]))
    sound = True
    for name, problem in folder_problems(parser, args):
        runs = [  # in turns, so that a busy spell slows both alike
            fd.solve(problem, method="fdipa", threads=threads, time_limit=args.time_limit)
            for _ in range(args.repeats)
            for threads in (1, args.threads)
        ]
        serial, parallel = runs[::2], runs[1::2]
        one, many = (min(group, key=lambda run: run.timings.total) for group in (serial, parallel))
        same = all(_same(group[0], run) for group in (serial, parallel) for run in group[1:])
        sound &= same and all(run.status == fd.Status.OPTIMAL for run in runs)
        seconds = one.timings.total, many.timings.total
        figures = *seconds, seconds[0] / seconds[1], _step_time(one) / _step_time(many)
        print(line([name, *(f"{f:.2f}" for f in figures), "yes" if same else "no"]), flush=True)
    return 0 if sound else 1


def _step_time(run: fd.Solution) -> float:
    return run.timings.iterate / run.iterations if run.iterations else np.nan


def _same(first: fd.Solution, second: fd.Solution) -> bool:
    pairs = (first.x, second.x), (first.row_duals, second.row_duals)
    return all(np.array_equal(np.asarray(a), np.asarray(b)) for a, b in pairs)


if __name__ == "__main__":
    sys.exit(main())
