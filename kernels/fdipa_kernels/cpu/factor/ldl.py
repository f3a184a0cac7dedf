"""Left-looking supernodal factorisation K = L·S·Lᵀ, where S is diagonal with given signs.

A panel holds its columns of K's lower triangle on entry, times their sign. On exit it holds those
of L, with the diagonal inverted. A panel takes its updates in a fixed order, and waits for each to
be ready, so that any number of threads gives the same factor.
"""

import math
from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Floats2D, Ints, Ints2D, Longs
from fdipa_kernels.cpu.lowlevel.atomics import acquire, release
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at, gemm_nt, index_at, syrk_lower
from fdipa_kernels.cpu.lowlevel.thread_team import Team, wait_for
from fdipa_kernels.cpu.symbolic.supernodes import FULL_WIDTH, Supernodes
from fdipa_kernels.cpu.symbolic.tree_schedule import schedule
from fdipa_kernels.jit import inline_kernel, inline_vector_kernel, kernel, vector_kernel

# A pivot under this share of its diagonal is rounding noise from a dependent row. It is taken as
# infinite, so that the row's unknown is zero.
PIVOT_THRESHOLD = 1e-15
# This share is added to the diagonal, and refinement takes it out again. It keeps most pivots of
# dependent rows just above rounding noise, which would otherwise pass for a pivot now and then.
SHIFT = 3e-15
NARROW = 4  # columns below which a panel is cheaper to use in place than through a buffer
BLOCK = 8  # columns of a panel that are factored without BLAS
BLAS_WORK = 1500  # multiplications below which a call to BLAS costs more than it saves

Triple = tuple[float, float, float]  # a value for each column of a narrow panel


class Factor(NamedTuple):
    pattern: Supernodes
    values: Floats
    min_pivot: Floats  # what each pivot must exceed; if negative, what the pivot is raised to
    negative_columns: Longs  # the columns with a negative sign
    tasks: Ints2D  # see `schedule`
    ready: Longs  # for each supernode, whether it is factored
    vectors: Floats2D  # scratch: one for each thread of a team
    # Each thread has its own of these two.
    local: Ints  # scratch: the position of each row in the current panel, and of each update row
    buffer: Floats  # scratch: an update before it is scattered, or a panel's part of a vector


class Panel(NamedTuple):
    """A supernode, or its rows from some row on."""

    values: Pointer
    rows: Pointer
    height: int
    width: int
    stride: int


def allocate(pattern: Supernodes, threads: int = 1) -> Factor:
    size, count = int(pattern.first[-1]), len(pattern.first) - 1
    heights = pattern.row_start[1 : count + 1] - pattern.row_start[:count]
    height = int(heights[heights.argmax()]) if count else 0  # quicker than `max`
    return Factor(
        pattern,
        np.empty(pattern.panel_start[-1]),
        np.empty(size),
        pattern.negative.nonzero()[0],
        schedule(pattern, threads),
        np.empty(count, np.int64),
        np.empty((threads, size)),
        np.empty(size + height, np.int32),
        np.empty(height * min(height, FULL_WIDTH)),
    )


@inline_kernel
def panel_of(factor: Factor, s: int, skip: int) -> Panel:
    pattern = factor.pattern
    s = np.uint32(s)  # type: ignore[assignment]
    height = pattern.row_start[s + 1] - pattern.row_start[s]
    return Panel(
        at(factor.values, pattern.panel_start[s] + skip),
        at(pattern.rows, pattern.row_start[s] + skip),
        height - skip,
        pattern.first[s + 1] - pattern.first[s],
        height,
    )


@inline_kernel
def locate_rows(panel: Panel, local: Pointer) -> None:
    for k in range(panel.height):
        local[index_at(panel.rows, k)] = k


@inline_kernel
def finish(factor: Factor, team: Team, s: int, target: Panel) -> None:
    """Update and factor panel s, whose rows have been located."""
    pattern, local, ready = factor.pattern, at(factor.local, 0), at(factor.ready, 0)
    positions, negative = at(local, len(factor.min_pivot)), pattern.negative[target.rows[0]]
    for u in range(pattern.update_start[s], pattern.update_start[s + 1]):
        update = at(pattern.updates, 2 * u)
        panel, shared = panel_of(factor, update[0], update[1]), 0
        for k in range(panel.height):
            position = positions[k] = local[index_at(panel.rows, k)]
            shared += position < target.width
        if not acquire(at(ready, update[0])):
            wait_for(at(team.signals, 0), at(ready, update[0]), 1)
        sign = -1.0 if pattern.negative[panel.rows[-update[1]]] == negative else 1.0
        _update(target, panel, shared, sign, positions, at(factor.buffer, 0))
        if sign > 0:
            _regularise(target, panel, shared, positions, at(factor.min_pivot, target.rows[0]))
    _factor_panel(target, at(factor.min_pivot, target.rows[0]))
    release(at(ready, s), 1)


@kernel
def _regularise(
    target: Panel, source: Panel, shared: int, positions: Pointer, min_pivot: Pointer
) -> None:
    """A source of the other sign adds to the diagonal, so to the rounding noise in the pivots."""
    for c in range(shared):
        added, k = 0.0, positions[c]
        for j in range(source.width):
            added += source.values[j * source.stride + c] ** 2
        target.values[k * (target.stride + 1)] += SHIFT * added
        min_pivot[k] += math.copysign(PIVOT_THRESHOLD * added, min_pivot[k])


@vector_kernel
def _update(
    target: Panel, source: Panel, shared: int, sign: float, positions: Pointer, buffer: Pointer
) -> None:
    """Add sign·S·Tᵀ to the target, where T is the first `shared` rows of the source S."""
    height = source.height
    if source.width < NARROW:
        _update_from_narrow(target, source, shared, sign, positions)
    elif height * shared * source.width < BLAS_WORK:
        for c in range(shared):
            for k in range(c, height):
                buffer[k] = 0.0
            row = at(source.values, c)
            subtract_columns(
                at(buffer, c), row, source.stride, height - c, source.width, row, source.stride
            )
            column = at(target.values, positions[c] * target.stride)
            _scatter(column, positions, buffer, -sign, c, height)
    elif positions[height - 1] - positions[0] == height - 1:  # no gaps, so BLAS can add in place
        corner = at(target.values, positions[0] * (target.stride + 1))
        outer_product(source, shared, sign, 1.0, corner, target.stride)
    else:
        outer_product(source, shared, sign, 0.0, buffer, height)
        for c in range(shared):
            column = at(target.values, positions[c] * target.stride)
            _scatter(column, positions, at(buffer, c * height), 1.0, c, height)


@inline_vector_kernel
def _update_from_narrow(
    target: Panel, source: Panel, shared: int, sign: float, positions: Pointer
) -> None:
    """Two columns at a time, which halves the number of short loops."""
    for c in range(0, shared - 1, 2):
        left = at(target.values, positions[c] * target.stride)
        right = at(target.values, positions[c + 1] * target.stride)
        first, second = _times(sign, narrow_row(source, c)), _times(sign, narrow_row(source, c + 1))
        left[positions[c]] += narrow_product(source, c, first)
        for k in range(c + 1, source.height):
            position = index_at(positions, k)
            a, b = narrow_product(source, k, first), narrow_product(source, k, second)
            left[position], right[position] = left[position] + a, right[position] + b
    if shared % 2:
        c = shared - 1
        left = at(target.values, positions[c] * target.stride)
        first = _times(sign, narrow_row(source, c))
        for k in range(c, source.height):
            left[index_at(positions, k)] += narrow_product(source, k, first)


@inline_kernel
def _times(sign: float, row: Triple) -> Triple:
    return sign * row[0], sign * row[1], sign * row[2]


@inline_kernel
def narrow_row(panel: Panel, k: int) -> Triple:
    row, stride = at(panel.values, k), panel.stride
    return (
        row[0],
        row[stride] if panel.width > 1 else 0.0,
        row[2 * stride] if panel.width > 2 else 0.0,
    )


@inline_vector_kernel
def narrow_product(panel: Panel, k: int, times: Triple) -> float:
    """LLVM makes a copy of the caller's loop for each width."""
    row = at(panel.values, k)
    total = row[0] * times[0]
    if panel.width > 1:
        total += row[panel.stride] * times[1]
    if panel.width > 2:
        total += row[2 * panel.stride] * times[2]
    return total


@inline_vector_kernel
def _scatter(
    into: Pointer, positions: Pointer, v: Pointer, times: float, start: int, end: int
) -> None:
    for k in range(start, end):
        into[index_at(positions, k)] += times * v[k]


@kernel
def outer_product(
    source: Panel, shared: int, sign: float, keep: float, into: Pointer, stride: int
) -> None:
    """into ← keep·into + sign·S·Tᵀ, on and below the diagonal."""
    S, lead, below = source.values, source.stride, source.height - shared
    if shared <= 4 * BLOCK:  # the wasted triangle costs less than a second call
        gemm_nt((source.height, shared, source.width, sign, S, lead, S, lead, keep, into, stride))
        return
    syrk_lower((shared, source.width, sign, S, lead, keep, into, stride))
    if below:
        rest, lower = at(S, shared), at(into, shared)
        gemm_nt((below, shared, source.width, sign, rest, lead, S, lead, keep, lower, stride))


@vector_kernel
def subtract_columns(
    into: Pointer, block: Pointer, stride: int, height: int, width: int, v: Pointer, step: int
) -> None:
    """into ← into - block·v, where the entries of v lie `step` apart."""
    whole = width - width % 4
    for j in range(0, whole, 4):
        a, b, c, d = v[j * step], v[(j + 1) * step], v[(j + 2) * step], v[(j + 3) * step]
        for k in range(height):
            row = at(block, j * stride + k)
            into[k] -= a * row[0] + b * row[stride] + c * row[2 * stride] + d * row[3 * stride]
    for j in range(whole, width):
        a = v[j * step]
        for k in range(height):
            into[k] -= a * block[j * stride + k]


@kernel
def _factor_panel(panel: Panel, min_pivot: Pointer) -> None:
    """Recursive Cholesky, unrolled: after k blocks, the last 2^i of them update the next 2^i."""
    values, stride = panel.values, panel.stride
    for j in range(panel.width):
        column, inside, height = at(values, j * (stride + 1)), j % BLOCK, panel.height - j
        if inside:
            row = at(column, -inside * stride)
            subtract_columns(column, row, stride, height, inside, row, stride)
        elif j:
            span = j & -j
            done = Panel(at(column, -span * stride), panel.rows, height, span, stride)
            outer_product(done, min(span, panel.width - j), -1.0, 1.0, column, stride)
        pivot = max(column[0], -min_pivot[j])
        inverse = 1 / math.sqrt(pivot) if pivot > min_pivot[j] else 0.0
        column[0] = inverse
        for k in range(1, height):
            column[k] *= inverse
