"""Dense LU with partial pivoting, for an active submatrix that is small or has filled in."""

from fdipa_kernels.cpu.lowlevel.blas import Pointer, at
from fdipa_kernels.cpu.lu.factor import NONE, Factor
from fdipa_kernels.cpu.lu.pivots import add_column_pivot, extend_last, has_room
from fdipa_kernels.jit import kernel, vector_kernel

FLOPS_PER_OPERATION = 8  # in vector instructions


@kernel
def eliminate_dense(factor: Factor) -> bool:
    """Column by column, leaving out those that depend on earlier ones. False if out of room."""
    active, height, rank = factor.active, 0, 0
    rows, place, chosen, A = active.stack, active.row_count, active.column_count, active.columns
    for i in range(factor.m):
        if factor.position_of_row[i] == NONE:
            rows[height], place[i] = i, height
            height += 1
    if not has_room(factor, height * min(height, active.columns_left) * 3 // 4):
        return False
    for c in range(active.width):
        if active.position[c] != NONE or A.end[c] == A.start[c] or rank == height:
            continue
        column = at(active.dense, rank * height)
        for i in range(height):
            column[i] = 0.0
        for e in range(A.start[c], A.end[c]):
            column[place[A.index[e]]] = A.value[e]
        _apply_earlier(at(active.dense, 0), height, rank, column)
        best = rank
        for i in range(rank + 1, height):
            best = i if abs(column[i]) > abs(column[best]) else best
        if abs(column[best]) < factor.min_pivot:
            continue
        for k in range(rank + 1):
            other = at(active.dense, k * height)
            other[rank], other[best] = other[best], other[rank]
        rows[rank], rows[best] = rows[best], rows[rank]
        place[rows[rank]], place[rows[best]], inverse = rank, best, 1 / column[rank]
        for i in range(rank + 1, height):
            column[i] *= inverse
        chosen[rank] = c
        rank += 1
    factor.work += height * rank * (2 + 2 * rank / 3 / FLOPS_PER_OPERATION)
    return _record(factor, height, rank)


@vector_kernel
def _apply_earlier(dense: Pointer, height: int, rank: int, column: Pointer) -> None:
    """Forward substitution with the first columns of L. Four at a time spare loads and stores."""
    for k in range(0, rank - 3, 4):
        p, q = at(dense, k * height + k), at(dense, (k + 1) * height + k)
        r, s = at(dense, (k + 2) * height + k), at(dense, (k + 3) * height + k)
        x = at(column, k)
        a = x[0]
        b = x[1] = x[1] - a * p[1]
        c = x[2] = x[2] - a * p[2] - b * q[2]
        d = x[3] = x[3] - a * p[3] - b * q[3] - c * r[3]
        if a != 0 or b != 0 or c != 0 or d != 0:
            for i in range(4, height - k):
                x[i] -= a * p[i] + b * q[i] + c * r[i] + d * s[i]
    for k in range(rank - rank % 4, rank):
        a, p = column[k], at(dense, k * height)
        for i in range(k + 1, height):
            column[i] -= a * p[i]


@kernel
def _record(factor: Factor, height: int, rank: int) -> bool:
    dense, rows, chosen = factor.active.dense, factor.active.stack, factor.active.column_count
    for k in range(rank):
        if not has_room(factor, height):
            return False
        position = add_column_pivot(factor, rows[k], chosen[k], dense[k * height + k])
        for i in range(k + 1, height):
            if abs(dense[k * height + i]) > factor.rounding:
                extend_last(factor.lower, position, rows[i], dense[k * height + i])
        for j in range(k + 1, rank):
            if abs(dense[j * height + k]) > factor.rounding:
                extend_last(factor.upper_rows, position, chosen[j], dense[j * height + k])
    return True
