"""Our time divided by a peer's, as geometric means. A failure counts only against fdipa."""

from statistics import geometric_mean
from typing import NamedTuple

from bench.common.measure import Result, Row
from fdipa_gpu.benchmark.grading import Grade
from fdipa_gpu.benchmark.solvers import OURS

FASTEST = "fastest peer"


class Ratio(NamedTuple):
    overall: float  # we pay the time limit unless verified; a peer pays only the time it took
    both_verified: float | None
    both_verified_count: int


def time_ratios(rows: list[Row], time_limit: float) -> dict[str, Ratio]:
    """A ratio for each peer, and for the fastest peer on each problem."""
    if not rows or OURS not in rows[0].results:
        return {}
    peers = [name for name in rows[0].results if name != OURS]
    groups = {peer: [peer] for peer in peers} | ({FASTEST: peers} if len(peers) > 1 else {})
    return {name: _ratio(rows, group, time_limit) for name, group in groups.items()}


def _ratio(rows: list[Row], peers: list[str], time_limit: float) -> Ratio:
    overall, both = [], []
    for row in rows:
        ours, theirs = row.results[OURS], [row.results[peer] for peer in peers]
        charged = ours.seconds if _is_verified(ours) else time_limit
        overall.append(charged / min(time_limit, *(result.seconds for result in theirs)))
        verified = [result.seconds for result in theirs if _is_verified(result)]
        if _is_verified(ours) and verified:
            both.append(ours.seconds / min(verified))
    return Ratio(geometric_mean(overall), geometric_mean(both) if both else None, len(both))


def _is_verified(result: Result) -> bool:
    return result.grade == Grade.VERIFIED
