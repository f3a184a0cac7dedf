"""The peak memory of each solve in a folder, beside HiPO's. Linux only.

A peak is the growth of a fresh process, with the problem's own data. Where HiPO runs out of time,
its peak so far stands in for the true one, which can only be higher.
"""

import sys
from statistics import geometric_mean

from bench.common.arguments import DEFAULT_TIME_LIMIT, folder_parser, folder_problems
from bench.common.isolated import measure
from bench.common.markdown import heading_lines, line
from fdipa_gpu.benchmark.machine import megabytes
from fdipa_gpu.benchmark.solvers import OURS, Limits

MIN_MEGABYTES = 1.0  # MB; less may come out of memory that the process has freed


def main(argv: list[str] | None = None) -> int:
    parser = folder_parser("peak_memory", __doc__)
    args = parser.parse_args(argv)
    if megabytes() is None:
        parser.error("this system does not tell a process's peak memory")
    limits, ratios, verified = Limits(args.threads, args.time_limit), [], True
    print(heading_lines(["Problem", "MB", "MB, HiPO", "Ratio", "HiPO's answer"]))
    for name, problem in folder_problems(parser, args):
        ours = measure(OURS, problem, limits._replace(seconds=DEFAULT_TIME_LIMIT))
        theirs = measure("hipo", problem, limits)
        verified &= ours.outcome == "verified"
        ratios.append(max(ours.megabytes, MIN_MEGABYTES) / max(theirs.megabytes, MIN_MEGABYTES))
        figures = f"{ours.megabytes:.0f}", f"{theirs.megabytes:.0f}", f"{ratios[-1]:.2f}"
        print(line([name, *figures, theirs.outcome]), flush=True)
    print(f"\nGeometric mean {geometric_mean(ratios):.2f}, largest {max(ratios):.2f}.")
    print(f"Before a solve, the process holds {ours.resident:.0f} MB with {OURS}'s kernels loaded.")
    return 0 if verified else 1


if __name__ == "__main__":
    sys.exit(main())
