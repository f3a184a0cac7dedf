"""Demand that cannot be met: where it is, and whether it is only rounding."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from fdipa_gpu.applications.transport.data import Data
from fdipa_gpu.applications.transport.decimals import REL_ERROR, rounding_in, total
from fdipa_gpu.applications.transport.result import Bottleneck
from fdipa_kernels.arrays import Longs

MAX_INCREASE = 3 * REL_ERROR  # the most that a supply grows to cover the rounding of both sides
NAMES_SHOWN = 8
GROUPS_SHOWN = 5


def bottleneck(data: Data, destinations: Longs) -> Bottleneck:
    """Worked out from the data alone, so a positive shortfall is a proof (Hall's condition)."""
    sources = np.flatnonzero(np.isfinite(data.cost[:, destinations]).any(axis=1))
    supply, demand = data.supply[sources], data.demand[destinations]
    return Bottleneck(
        destinations=tuple(destinations.tolist()),
        sources=tuple(sources.tolist()),
        demand=total(demand),
        supply=total(supply),
        shortfall=total(np.concatenate([demand, -supply])),
    )


def bottlenecks(data: Data, destinations: Longs) -> list[Bottleneck]:
    """These destinations in groups that share no supply, the largest shortfall first."""
    routes = sp.csr_array(np.isfinite(data.cost[:, destinations])[data.supply > 0])
    graph = sp.block_array([[None, routes.T], [routes, None]])
    labels = connected_components(graph, directed=False)[1][: len(destinations)]
    groups = [bottleneck(data, destinations[labels == label]) for label in np.unique(labels)]
    return sorted(groups, key=lambda group: -group.shortfall)


def exceeds_rounding(data: Data, group: Bottleneck) -> bool:
    amounts = data.supply[list(group.sources)], data.demand[list(group.destinations)]
    return group.shortfall > rounding_in(*amounts)


def raised_supplies(
    amounts: list[int], given: list[int], sources: list[int], lack: int
) -> list[int]:
    """With up to `lack` more at these sources, the largest first, within rounding of `given`."""
    amounts = amounts.copy()
    for i in sorted(sources, key=lambda i: -given[i]):
        above, below = MAX_INCREASE.as_integer_ratio()
        more = min(lack, given[i] + given[i] * above // below - amounts[i])
        amounts[i], lack = amounts[i] + more, lack - more
    return amounts


def describe(data: Data, groups: Sequence[Bottleneck], shortfall: float) -> str:
    first = groups[0]
    everyone = np.count_nonzero(data.demand), np.count_nonzero(data.supply)
    if (len(first.destinations), np.count_nonzero(data.supply[list(first.sources)])) == everyone:
        return (
            f"Demand exceeds supply by {shortfall:.15g}: "
            f"the destinations need {first.demand:.15g}, and the sources have {first.supply:.15g}."
        )
    lines = [f"With the routes allowed, {shortfall:.15g} of the demand cannot be met."]
    lines += [_describe_group(data, group) for group in groups[:GROUPS_SHOWN]]
    if len(groups) > GROUPS_SHOWN:
        lines.append(f"Groups like these, not shown: {len(groups) - GROUPS_SHOWN}.")
    return "\n".join(lines)


def describe_misses(data: Data, changes: Sequence[float]) -> str:
    """`changes` are those of the supplies, then of the demands."""
    more, less = np.split(np.abs(changes), [len(data.supply)])
    parts = []
    for misses, verb, noun, names in (
        (more, "exceeds the supply of", "source", data.source_names),
        (less, "falls short of the demand of", "destination", data.destination_names),
    ):
        if nodes := np.flatnonzero(misses).tolist():
            amount = f"{misses.sum():.6g}" + " in all" * (len(nodes) > 1)
            parts.append(f"{verb} {_listed(noun, nodes, names)} by {amount}")
    return f"That is little enough to be rounding, so the plan {', and '.join(parts)}."


def _describe_group(data: Data, group: Bottleneck) -> str:
    who = _listed("destination", group.destinations, data.destination_names)
    need, them = ("needs", "it") if len(group.destinations) == 1 else ("need", "them")
    start = f"Short by {group.shortfall:.15g}: {who} {need} {group.demand:.15g}"
    if not group.sources:
        return f"{start}, but no route leads there."
    sources = _listed("source", group.sources, data.source_names)
    return f"{start}, but only {sources} can reach {them}, with {group.supply:.15g}."


def _listed(noun: str, nodes: Sequence[int], names: Sequence[str] | None) -> str:
    words = [repr(names[k]) if names else str(k) for k in nodes[:NAMES_SHOWN]]
    if len(nodes) > NAMES_SHOWN:
        words.append(f"{len(nodes) - NAMES_SHOWN} more")
    text = " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
    return text if names else f"{noun}{'s' * (len(nodes) > 1)} {text}"
