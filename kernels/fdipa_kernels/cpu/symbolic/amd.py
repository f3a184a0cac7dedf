"""Approximate minimum degree ordering (Amestoy, Davis and Duff, 1996).

Eliminating a variable makes a clique of its neighbours. The quotient graph stores that clique as
one *element*, under the pivot's number, and a variable lists its elements and then the neighbours
that no element covers. Variables with equal lists merge into one of greater weight.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from fdipa_kernels.arrays import Ints, Longs
from fdipa_kernels.cpu.lowlevel.checkpoints import counted
from fdipa_kernels.jit import Unit, fixed_entry, inline_kernel, kernel

# A node with more than this times sqrt(n) neighbours would slow every step, so it goes last.
DENSE_DEGREE = 10.0
# So do hubs, which have this times the mean degree and over MIN_HUB. They are not ordered among
# themselves, so there are at most MAX_HUBS times sqrt(n).
HUB_RATIO, MIN_HUB, MAX_HUBS = 4.0, 150.0, 2.0
# Once every degree exceeds this, no order gives an affordable factor, so the rest go by degree.
HOPELESS_DEGREE = 10_000
VISIT_COST = 30  # of a variable in a step of elimination, in entries of its list
NONE = -1


class Graph(NamedTuple):
    """A symmetric pattern without its diagonal."""

    start: Longs
    neighbours: Ints


NODE = np.dtype(
    [
        ("start", np.int64),  # of its list in the pool
        ("seen", np.int64),  # the last comparison of lists that met it
        ("length", np.int32),  # of that list; 0 for an absorbed element
        ("elements", np.int32),  # how many entries of a variable's list are elements
        ("degree", np.int32),  # of a variable; for an element, the weight of its variables
        ("outside", np.int32),  # the weight of an element's variables outside the newest one
        ("touched", np.int32),  # the pivot for which `outside` was counted
        ("previous", np.int32),  # in its bucket
        ("next", np.int32),  # in its bucket, or its hash chain while it is in no bucket
        ("hash", np.int32),
        ("follower", np.int32),  # the next variable merged with it
        ("last_follower", np.int32),
    ],
    align=True,
)


class _Quotient(NamedTuple):
    nodes: Annotated[Any, lambda: np.empty(0, NODE)]
    weight: Ints  # 0 once merged or eliminated; negated while in the newest element
    pool: Ints  # the variables' lists, then the elements' in order of creation
    buckets: Ints  # the first variable of each degree
    chains: Ints  # the first variable of each hash


def minimum_degree(graph: Graph) -> Ints:
    """The nodes in pivot order."""
    count, edges = len(graph.start) - 1, len(graph.neighbours)
    # Live elements never outgrow the edges that they replaced.
    pool = np.empty(2 * edges + 2 * count, np.int32)
    pool[:edges] = graph.neighbours
    buckets, chains = np.full((2, count + 1), NONE, np.int32)
    nodes = np.zeros(count, NODE)
    order = np.empty(count, np.int32)
    quotient = _Quotient(nodes, np.zeros(count, np.int32), pool, buckets, chains)
    _eliminate(quotient, graph.start, _dense_degree(graph), HOPELESS_DEGREE, order)
    return order


def _dense_degree(graph: Graph) -> float:
    count = len(graph.start) - 1
    always = DENSE_DEGREE * math.sqrt(count)
    if always <= MIN_HUB:
        return always
    others = count - 1 - int(MAX_HUBS * math.sqrt(count))
    busiest = np.partition(graph.start[1:] - graph.start[:-1], others)[others]
    hub = max(MIN_HUB, HUB_RATIO * len(graph.neighbours) / count, float(busiest))
    return min(always, hub)


@fixed_entry(Unit.ORDERING)
def _eliminate(q: _Quotient, start: Longs, dense: float, hopeless: int, order: Ints) -> None:
    total = _enter_variables(q, start, dense, order)
    done = lowest = unchecked = 0
    top = start[-1]
    while done < total:
        while q.buckets[lowest] == NONE:
            lowest += 1
        pivot = q.buckets[lowest]
        if lowest > hopeless:
            _dequeue(q, pivot)
            done = _emit(q, pivot, order, done)
            continue
        if top + total - done > len(q.pool):
            top = _compact(q, order, done, start[-1])
        _form_element(q, pivot, top)
        _count_outside(q, pivot)
        unchecked = counted(unchecked + _prune_lists(q, pivot))
        _merge_twins(q, pivot, done)
        done = _emit(q, pivot, order, done)
        lowest = min(lowest, _finish_degrees(q, pivot, total - done))
        top += q.nodes[pivot].length


@kernel
def _emit(q: _Quotient, i: int, order: Ints, done: int) -> int:
    """Append variable i and its followers to the order."""
    while i != NONE:
        order[done], i = i, q.nodes[i].follower
        done += 1
    return done


@kernel
def _enter_variables(q: _Quotient, start: Longs, dense: float, order: Ints) -> int:
    """Bucket the variables by degree, put the dense ones last, and count the others."""
    total = size = len(order)
    for i in range(size - 1, -1, -1):
        if start[i + 1] - start[i] > dense:
            total -= 1
            order[total] = i
        else:
            q.weight[i] = 1
    for i in range(size):
        if q.weight[i]:
            node = q.nodes[i]
            node.start, node.length = start[i], start[i + 1] - start[i]
            node.touched, node.follower, node.last_follower = NONE, NONE, i
            for e in range(start[i], start[i + 1]):
                node.degree += q.weight[q.pool[e]]
            _enqueue(q, i)
    return total


@inline_kernel
def _enqueue(q: _Quotient, i: int) -> None:
    node = q.nodes[i]
    node.previous, node.next = NONE, q.buckets[node.degree]
    if node.next != NONE:
        q.nodes[node.next].previous = i
    q.buckets[node.degree] = i


@inline_kernel
def _dequeue(q: _Quotient, i: int) -> None:
    node = q.nodes[i]
    if node.next != NONE:
        q.nodes[node.next].previous = node.previous
    if node.previous != NONE:
        q.nodes[node.previous].next = node.next
    else:
        q.buckets[node.degree] = node.next


@inline_kernel
def _absorb(q: _Quotient, leader: int, i: int) -> None:
    """Variable i will be eliminated right after `leader`."""
    q.nodes[q.nodes[leader].last_follower].follower = i
    q.nodes[leader].last_follower = q.nodes[i].last_follower
    q.weight[i] = q.nodes[i].length = 0


@kernel
def _compact(q: _Quotient, order: Ints, done: int, top: int) -> int:
    for k in range(done):
        element = q.nodes[order[k]]
        for offset in range(element.length):
            q.pool[top + offset] = q.pool[element.start + offset]
        element.start = top
        top += element.length
    return top


@kernel
def _form_element(q: _Quotient, pivot: int, top: int) -> None:
    """Write the pivot's neighbours at `top`, and absorb the elements that held them."""
    node, end = q.nodes[pivot], top
    _dequeue(q, pivot)
    q.weight[pivot] = node.degree = 0
    for k in range(node.elements + 1):
        if k < node.elements:
            element = q.nodes[q.pool[node.start + k]]
            first, last = element.start, element.start + element.length
            element.length = 0
        else:
            first, last = node.start + k, node.start + node.length
        for e in range(first, last):
            i = q.pool[e]
            if q.weight[i] > 0:
                node.degree += q.weight[i]
                q.weight[i] = -q.weight[i]
                _dequeue(q, i)
                q.pool[end] = i
                end += 1
    node.start, node.length = top, end - top


@kernel
def _count_outside(q: _Quotient, pivot: int) -> None:
    front = q.nodes[pivot]
    for k in range(front.start, front.start + front.length):
        node, weight = q.nodes[q.pool[k]], -q.weight[q.pool[k]]
        for e in range(node.start, node.start + node.elements):
            element = q.nodes[q.pool[e]]
            if element.touched != pivot:
                element.touched, element.outside = pivot, element.degree
            element.outside -= weight


@kernel
def _prune_lists(q: _Quotient, pivot: int) -> int:
    """Drop what the new element covers from its variables' lists, and bound their degrees.

    Returns the work of the whole elimination step.
    """
    front, work = q.nodes[pivot], 0
    for k in range(front.start, front.start + front.length):
        i = q.pool[k]
        node = q.nodes[i]
        end, degree, checksum, work = node.start, 0, 0, work + node.length + VISIT_COST
        for e in range(node.start, node.start + node.elements):
            j = q.pool[e]
            element = q.nodes[j]
            if element.length and element.outside:
                q.pool[end] = j
                end, degree, checksum = end + 1, degree + element.outside, checksum + j
            else:
                element.length = 0
        split = end
        for e in range(node.start + node.elements, node.start + node.length):
            j = q.pool[e]
            if q.weight[j] > 0:
                q.pool[end] = j
                end, degree, checksum = end + 1, degree + q.weight[j], checksum + j
        if degree == 0:  # nothing outside the element: eliminating it causes no fill
            front.degree += q.weight[i]
            _absorb(q, pivot, i)
            continue
        # The list has lost the pivot or one of its elements, so there is room for the new one.
        q.pool[end] = q.pool[split]
        q.pool[split] = pivot
        node.elements, node.length = split + 1 - node.start, end + 1 - node.start
        node.degree, node.hash = min(node.degree, degree), checksum % len(q.chains)
        node.next, q.chains[node.hash] = q.chains[node.hash], i
    return work


@kernel
def _merge_twins(q: _Quotient, pivot: int, step: int) -> None:
    front = q.nodes[pivot]
    for k in range(front.start, front.start + front.length):
        chain = q.nodes[q.pool[k]].hash
        i, q.chains[chain] = q.chains[chain], NONE
        while i != NONE:
            node = q.nodes[i]
            if q.weight[i] and node.next != NONE:
                _absorb_twins(q, i, step * len(q.chains) + i + 1)
            i = node.next


@kernel
def _absorb_twins(q: _Quotient, i: int, stamp: int) -> None:
    node = q.nodes[i]
    for e in range(node.start, node.start + node.length):
        q.nodes[q.pool[e]].seen = stamp
    j = node.next
    while j != NONE:
        other = q.nodes[j]
        if other.length == node.length:
            e, end = other.start, other.start + other.length
            while e < end and q.nodes[q.pool[e]].seen == stamp:
                e += 1
            if e == end:
                q.weight[i] += q.weight[j]
                _absorb(q, i, j)
        j = other.next


@kernel
def _finish_degrees(q: _Quotient, pivot: int, left: int) -> int:
    """Put the new element's variables back in their buckets, and return the lowest degree."""
    front = q.nodes[pivot]
    end, lowest = front.start, left
    for k in range(front.start, front.start + front.length):
        i = q.pool[k]
        weight = q.weight[i] = -q.weight[i]
        if weight:
            node = q.nodes[i]
            node.degree = min(node.degree + front.degree, left) - weight
            _enqueue(q, i)
            q.pool[end] = i
            end, lowest = end + 1, min(lowest, node.degree)
    front.length = end - front.start
    return lowest
