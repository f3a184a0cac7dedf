"""The bilevel dispatch: small cases against an exact reference, and a day with 50 scenarios."""

import argparse
import itertools
import time
from collections.abc import Iterator
from typing import Any

from bench.common.arguments import positive_count, seconds
from bench.common.markdown import heading_lines, line
from bench.problems.dispatch_cases import Entries, day, random_case
from bench.problems.dispatch_exact import Reference
from fdipa_gpu.applications.dispatch import solve

MATCH = 1e-6  # relative
BINDS = 0.01  # the least fraction of its cost that the leader loses because the follower chooses
SCENARIOS = 50
FEW_STEPS = 100


def binding_cases(periods: int) -> Iterator[tuple[int, Entries, float, float]]:
    """Seed, case, the cost if the follower obeyed, and the exact optimum."""
    for seed in itertools.count():
        reference = Reference(case := random_case(seed, periods))
        relaxed, exact = reference.relaxed(), reference.optimum()
        if exact - relaxed > BINDS * abs(exact):
            yield seed, case, relaxed, exact


def _compare(count: int, periods: int) -> None:
    heading = "Seed|If obeyed|Exact|Sharp stage|Result|Proved|Follower's gap|Steps|LPs"
    print(heading_lines(heading.split("|")))
    sharp = matched = proved = feasible = 0
    for seed, case, relaxed, exact in itertools.islice(binding_cases(periods), count):
        states: list[Any] = []
        result, reference = solve(case, callback=states.append), Reference(case)
        early = min(state.fun for state in states if state.stage in ("relaxation", "sharp"))
        gap, cost = reference.follower_gap(result.schedule), reference.cost_of(result.schedule)
        feasible += abs(gap) <= MATCH and _same(cost, result.fun)
        sharp += _same(early, exact)
        matched += _same(result.fun, exact)
        proved += result.proved == "global"
        costs = (f"{value:.3f}" for value in (relaxed, exact, early, result.fun))
        print(line([seed, *costs, result.proved, f"{gap:.0e}", result.nit, result.lps]), flush=True)
    print(
        f"\nOf {count} cases, {feasible} are feasible for the follower, {matched} match the exact "
        f"optimum to {MATCH:g}, and {proved} are proved global. "
        f"After the sharp stage {sharp} match."
    )


def _same(value: float, exact: float) -> bool:
    return abs(value - exact) <= MATCH * abs(exact)


def _time_day(time_limit: float) -> None:
    print(f"\n24 hours and {SCENARIOS} scenarios:\n")
    heading = "Method|Cost|Lower bound|Relative gap|Proved|Follower's gap|Steps|LPs|Seconds"
    print(heading_lines(heading.split("|")))
    one, two = day(SCENARIOS), day(SCENARIOS)
    two["follower"]["storage"].append({"name": "second", "power": 4, "energy": 8})
    runs: dict[str, tuple[Entries, dict[str, Any]]] = {
        "local": (one, {"method": "local"}),
        "global": (one, {}),
        f"global, a second battery, {FEW_STEPS} steps": (two, {"max_iter": FEW_STEPS}),
    }
    for method, (case, options) in runs.items():
        started = time.perf_counter()
        result = solve(case, time_limit=time_limit, **options)
        taken, gap = time.perf_counter() - started, Reference(case).follower_gap(result.schedule)
        cells = f"{result.fun:.2f}", f"{result.lower_bound:.2f}", f"{result.gap / result.fun:.1e}"
        work = result.nit, result.lps, f"{taken:.1f}"
        print(line([method, *cells, result.proved, f"{gap:.0e}", *work]), flush=True)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m bench.applications.dispatch", description=__doc__
    )
    parser.add_argument("--only", choices=("small", "day"))
    parser.add_argument("--count", type=positive_count, default=20, help="default: %(default)s")
    parser.add_argument("--periods", type=positive_count, default=4, help="default: %(default)s")
    parser.add_argument("--time-limit", type=seconds, default=60, help="for the day; default: 60")
    options = parser.parse_args(arguments)
    Reference(case := random_case(0, 2)).relaxed()  # HiGHS greets once, before any table
    solve(case, max_iter=1)  # loads the kernels
    print()
    if options.only != "day":
        _compare(options.count, options.periods)
    if options.only != "small":
        _time_day(options.time_limit)


if __name__ == "__main__":
    main()
