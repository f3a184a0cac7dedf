"""Solves with a supernodal factor. A team enters and leaves them through a barrier."""

from fdipa_kernels.arrays import Floats2D
from fdipa_kernels.cpu.factor import ldl
from fdipa_kernels.cpu.factor.ldl import NARROW, Factor, Panel, panel_of, subtract_columns
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at, index_at
from fdipa_kernels.cpu.lowlevel.thread_team import Team, barrier
from fdipa_kernels.cpu.symbolic.tree_schedule import END, FIRST, THREAD, TOP
from fdipa_kernels.jit import inline_kernel, inline_vector_kernel, kernel, vector_kernel

SHARED_AREA = 8000  # entries below a panel's triangle, from which a team shares them


@kernel
def forward(factor: Factor, team: Team, vectors: Floats2D, count: int) -> None:
    """Apply S·L⁻¹ to the first `count` rows of `vectors`."""
    barrier(team)
    for row in range(count):
        v = at(vectors, row * vectors.shape[1])
        if team.size == 1:
            _forward_run(factor, 0, len(factor.ready), v)
        else:
            _forward_bottom(factor, team, v)
            _forward_top(factor, team, v)
        for k in range(0 if team.thread_id else len(factor.negative_columns)):
            v[factor.negative_columns[k]] = -v[factor.negative_columns[k]]
        barrier(team)


@kernel
def backward(factor: Factor, team: Team, vectors: Floats2D, count: int) -> None:
    """Likewise for L⁻ᵀ."""
    barrier(team)
    tasks = factor.tasks
    for row in range(count):
        v = at(vectors, row * vectors.shape[1])
        if team.size > 1:
            _backward_top(factor, team, v)
        for t in range(len(tasks)):
            if tasks[t, THREAD] == team.thread_id:
                _backward_run(factor, tasks[t, FIRST], tasks[t, END], v)
    barrier(team)


@kernel
def _forward_bottom(factor: Factor, team: Team, v: Pointer) -> None:
    """Subtrees share the rows on top, so each thread works on a vector of its own."""
    tasks, first, size = factor.tasks, factor.pattern.first, len(factor.min_pivot)
    own = at(factor.vectors, team.thread_id * size)
    for t in range(len(tasks) - 1, -1, -1):  # the top comes first
        rows = range(first[tasks[t, FIRST]], first[tasks[t, END]])
        if tasks[t, THREAD] == TOP:
            for i in rows:
                own[i] = 0.0
        elif tasks[t, THREAD] == team.thread_id:
            for i in rows:
                own[i] = v[i]
            _forward_run(factor, tasks[t, FIRST], tasks[t, END], own)
            for i in rows:
                v[i] = own[i]
    barrier(team)
    for t in range(0 if team.thread_id else len(tasks)):
        for thread in range(team.size if tasks[t, THREAD] == TOP else 0):
            theirs = at(factor.vectors, thread * size)
            for i in range(first[tasks[t, FIRST]], first[tasks[t, END]]):
                v[i] += theirs[i]


@kernel
def _forward_top(factor: Factor, team: Team, v: Pointer) -> None:
    for t in range(len(factor.tasks)):
        s = factor.tasks[t, FIRST]
        if factor.tasks[t, THREAD] != TOP:
            continue
        panel = panel_of(factor, s, 0)
        if _is_shared(panel):
            if not team.thread_id:
                _solve_lower(panel, at(v, panel.rows[0]))
            barrier(team)
            first, end = _share(team, panel.height - panel.width)
            _subtract_below(panel, v, at(factor.buffer, 0), panel.width + first, end - first)
            barrier(team)
        elif not team.thread_id:
            _forward_run(factor, s, s + 1, v)


@kernel
def _backward_top(factor: Factor, team: Team, v: Pointer) -> None:
    for t in range(len(factor.tasks) - 1, -1, -1):
        s = factor.tasks[t, FIRST]
        if factor.tasks[t, THREAD] != TOP:
            break
        panel = panel_of(factor, s, 0)
        if _is_shared(panel):
            barrier(team)
            _subtract_above(panel, v, at(factor.buffer, 0), *_share(team, panel.width))
            barrier(team)
            if not team.thread_id:
                _solve_upper(panel, at(v, panel.rows[0]))
        elif not team.thread_id:
            _backward_run(factor, s, s + 1, v)
    barrier(team)


@inline_kernel
def _is_shared(panel: Panel) -> bool:
    return panel.width >= 2 * NARROW and panel.width * (panel.height - panel.width) >= SHARED_AREA


@inline_kernel
def _share(team: Team, count: int) -> tuple[int, int]:
    return count * team.thread_id // team.size, count * (team.thread_id + 1) // team.size


@vector_kernel
def _forward_run(factor: Factor, first: int, end: int, v: Pointer) -> None:
    for s in range(first, end):
        panel = panel_of(factor, s, 0)
        own = at(v, panel.rows[0])
        if panel.width < NARROW:
            _forward_narrow(panel, own, v)
        else:
            _solve_lower(panel, own)
            _subtract_below(panel, v, at(factor.buffer, 0), panel.width, panel.height - panel.width)


@vector_kernel
def _backward_run(factor: Factor, first: int, end: int, v: Pointer) -> None:
    for s in range(end - 1, first - 1, -1):
        panel = panel_of(factor, s, 0)
        own = at(v, panel.rows[0])
        if panel.width < NARROW:
            _backward_narrow(panel, own, v)
        else:
            _subtract_above(panel, v, at(factor.buffer, 0), 0, panel.width)
            _solve_upper(panel, own)


@inline_vector_kernel
def _forward_narrow(panel: Panel, own: Pointer, v: Pointer) -> None:
    """One loop for all its columns: a loop's end costs more than a few rows do."""
    first, second, third = _narrow_columns(panel)
    a, b, c = own[0] * first[0], 0.0, 0.0
    own[0] = a
    if panel.width > 1:
        b = own[1] = (own[1] - a * first[1]) * second[1]
    if panel.width > 2:
        c = own[2] = (own[2] - a * first[2] - b * second[2]) * third[2]
    for k in range(panel.width, panel.height):
        v[index_at(panel.rows, k)] -= ldl.narrow_product(panel, k, (a, b, c))


@inline_vector_kernel
def _backward_narrow(panel: Panel, own: Pointer, v: Pointer) -> None:
    first, second, third = _narrow_columns(panel)
    a = b = c = 0.0
    for k in range(panel.height - 1, panel.width - 1, -1):  # the newest unknowns come last
        row, known = ldl.narrow_row(panel, k), v[index_at(panel.rows, k)]
        a, b, c = a + row[0] * known, b + row[1] * known, c + row[2] * known
    if panel.width > 2:
        c = own[2] = (own[2] - c) * third[2]
        a, b = a + c * first[2], b + c * second[2]
    if panel.width > 1:
        b = own[1] = (own[1] - b) * second[1]
        a += b * first[1]
    own[0] = (own[0] - a) * first[0]


@inline_kernel
def _narrow_columns(panel: Panel) -> tuple[Pointer, Pointer, Pointer]:
    return panel.values, at(panel.values, panel.stride), at(panel.values, 2 * panel.stride)


@vector_kernel
def _solve_lower(panel: Panel, own: Pointer) -> None:
    for start in range(0, panel.width, 4):
        end = min(start + 4, panel.width)
        for j in range(start, end):
            total = own[j]
            for i in range(start, j):
                total -= panel.values[i * panel.stride + j] * own[i]
            own[j] = total * panel.values[j * (panel.stride + 1)]
        if end < panel.width:
            block = at(panel.values, start * panel.stride + end)
            subtract_columns(
                at(own, end), block, panel.stride, panel.width - end, 4, at(own, start), 1
            )


@vector_kernel
def _subtract_below(panel: Panel, v: Pointer, buffer: Pointer, first: int, count: int) -> None:
    for k in range(count):
        buffer[k] = 0.0
    own, rows = at(v, panel.rows[0]), at(panel.rows, first)
    subtract_columns(buffer, at(panel.values, first), panel.stride, count, panel.width, own, 1)
    for k in range(count):
        v[index_at(rows, k)] += buffer[k]


@vector_kernel
def _subtract_above(panel: Panel, v: Pointer, buffer: Pointer, first: int, end: int) -> None:
    count, rows = panel.height - panel.width, at(panel.rows, panel.width)
    for k in range(count):
        buffer[k] = v[index_at(rows, k)]
    block = at(panel.values, first * panel.stride + panel.width)
    subtract_dots(at(v, panel.rows[0] + first), block, panel.stride, count, end - first, buffer)


@vector_kernel
def _solve_upper(panel: Panel, own: Pointer) -> None:
    for end in range(panel.width, 0, -4):
        start = max(end - 4, 0)
        if end < panel.width:
            block = at(panel.values, start * panel.stride + end)
            subtract_dots(
                at(own, start), block, panel.stride, panel.width - end, end - start, at(own, end)
            )
        for j in range(end - 1, start - 1, -1):
            column, total = at(panel.values, j * panel.stride), own[j]
            for k in range(j + 1, end):
                total -= column[k] * own[k]
            own[j] = total * column[j]


@vector_kernel
def subtract_dots(
    into: Pointer, block: Pointer, stride: int, height: int, width: int, v: Pointer
) -> None:
    """into ← into - blockᵀ·v."""
    whole = width - width % 4
    for j in range(0, whole, 4):  # four columns share each load of the vector
        a = b = c = d = 0.0
        for k in range(height):
            row = at(block, j * stride + k)
            a, b = a + row[0] * v[k], b + row[stride] * v[k]
            c, d = c + row[2 * stride] * v[k], d + row[3 * stride] * v[k]
        into[j], into[j + 1] = into[j] - a, into[j + 1] - b
        into[j + 2], into[j + 3] = into[j + 2] - c, into[j + 3] - d
    for j in range(whole, width):
        a = 0.0
        for k in range(height):
            a += block[j * stride + k] * v[k]
        into[j] -= a
