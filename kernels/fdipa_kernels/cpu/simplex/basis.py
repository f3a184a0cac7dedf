"""What every method does with a basis: its factor, its values, and its rows and columns."""

from fdipa_kernels.arrays import BASIC, FREE, LOWER, UPPER
from fdipa_kernels.cpu.lu.factor import NONE
from fdipa_kernels.cpu.lu.factorise import factorise
from fdipa_kernels.cpu.lu.solves import btran, ftran
from fdipa_kernels.cpu.lu.update import add_row, can_update, replace_column
from fdipa_kernels.cpu.simplex import tuning
from fdipa_kernels.cpu.simplex.refinement import refined_reduced_costs, refined_values
from fdipa_kernels.cpu.simplex.state import (
    CHECK,
    CROSSOVER,
    UNKNOWN_WEIGHT,
    Simplex,
    set_status,
)
from fdipa_kernels.cpu.sparse.lists import SparseVector, length, push, subtract
from fdipa_kernels.jit import kernel

ZERO = 1e-13  # an entry of the pivot row under this is taken as cancelled


@kernel
def refactor(s: Simplex) -> bool:
    """False if the factor is out of room. A singular basis is repaired with slacks."""
    factor, repaired = s.factor, False
    factor.threshold = tuning.SAFE_THRESHOLD if s.careful else tuning.THRESHOLD
    factor.min_pivot = tuning.CROSSOVER_SINGULAR if s.phase == CROSSOVER else tuning.SINGULAR
    factor.min_pivot = tuning.PRECISE_SINGULAR if s.precise else factor.min_pivot
    factor.rounding = 0.0 if s.precise else tuning.ROUNDING
    if not factorise(factor, s.lp, s.row_scale, s.scale, s.status):
        return False
    for k in range(s.n + s.m):
        if (s.status[k] == BASIC) != (factor.position[k] != NONE):
            repaired = True
            side = LOWER if s.x[k] <= s.lower[k] else UPPER if s.x[k] >= s.upper[k] else FREE
            side = FREE if s.phase == CHECK else side  # x may not have been computed yet
            set_status(s, k, side if s.status[k] == BASIC else BASIC)
    if repaired:
        forget_weights(s)
        s.repairs += 1
        s.careful |= s.phase != CROSSOVER and s.pivots > 0
        s.priced = False
        if s.phase < CROSSOVER:
            s.phase = CHECK
    s.factored = True
    return True


@kernel
def forget_weights(s: Simplex) -> None:
    for k in range(s.n + s.m):
        s.dual_weight[k] = UNKNOWN_WEIGHT


@kernel
def add_rows_to_factor(s: Simplex) -> None:
    """Those that the LP has gained, while that is cheaper than a new factor."""
    factor, rows = s.factor, s.lp.rows
    while s.factored and factor.m < s.m:
        i, s.rhs.count = factor.m, 0
        for e in range(rows.start[i], rows.end[i]):
            j = rows.index[e]
            if s.status[j] == BASIC:
                push(s.rhs, j, rows.value[e] * s.row_scale[i] * s.scale[j])
        add_row(factor, s.rhs, s.n + i)
        s.factored = can_update(factor)


@kernel
def compute_values(s: Simplex, refine: bool) -> None:
    """The basic variables, from the nonbasic ones."""
    if s.precise:
        s.primal_error = tuning.ERROR_MARGIN * refined_values(s, s.x)
        s.primal_tolerance = max(s.primal_tolerance, s.primal_error)
        return
    x, residual, variable = s.x, s.scratch, s.factor.variable
    for position in range(s.factor.size):
        if s.status[variable[position]] == BASIC:
            x[variable[position]] = 0.0
    for _ in range(1 + refine):
        for j in range(s.n):
            if x[j] != 0:
                subtract(s.lp.columns, j, x[j] * s.scale[j], residual)
                s.factor.work += length(s.lp.columns, j)
        s.rhs.count = 0
        for i in range(s.m):
            value, residual[i] = residual[i] * s.row_scale[i] + x[s.n + i], 0.0
            if value != 0:
                push(s.rhs, i, value)
        ftran(s.factor, s.rhs, s.other, False)
        for e in range(s.other.count):
            x[s.other.index[e]] += s.other.value[e]
        s.factor.work += s.n + 3 * s.m


@kernel
def compute_reduced_costs(s: Simplex, refine: bool) -> None:
    if s.precise:
        s.dual_error = tuning.ERROR_MARGIN * refined_reduced_costs(s, s.cost, s.d)
        s.dual_tolerance = max(s.dual_tolerance, s.dual_error)
        return
    d, y, products, variable = s.d, s.other, s.scratch, s.factor.variable
    for k in range(s.n + s.m):
        d[k] = s.cost[k]
    for _ in range(1 + refine):
        s.rhs.count = 0
        for position in range(s.factor.size):
            k = variable[position]
            if s.factor.inverse[position] != 0 and d[k] != 0:
                push(s.rhs, k, d[k])
        btran(s.factor, s.rhs, y, False)
        _multiply_rows(s, y)
        for j in range(s.n):
            d[j] += products[j] * s.scale[j]
            products[j] = 0.0
        for e in range(y.count):
            d[s.n + y.index[e]] += y.value[e]
        s.factor.work += s.n + 3 * s.m
    for position in range(s.factor.size):
        if s.factor.inverse[position] != 0:
            d[variable[position]] = 0.0


@kernel
def _multiply_rows(s: Simplex, y: SparseVector) -> int:
    """Put -yᵀA, without the columns' scales, in `scratch`. Returns the number of products."""
    count = 0
    for e in range(y.count):
        i = y.index[e]
        subtract(s.lp.rows, i, y.value[e] * s.row_scale[i], s.scratch)
        count += length(s.lp.rows, i)
    s.factor.work += count + 4 * y.count
    return count


@kernel
def find_row(s: Simplex, leaving: int) -> None:
    """After `find_inverse_row`: its product with the nonbasic columns that can move."""
    if s.precise:
        _refine_row(s, leaving)
        return
    y, result = s.inverse_row, s.row
    products, scale, moves, rows = s.scratch, s.scale, s.moves, s.lp.rows
    index, value, count, n = result.index, result.value, 0, s.n
    if _multiply_rows(s, y) < tuning.SPARSE_ROW * n:
        for f in range(y.count):
            for e in range(rows.start[y.index[f]], rows.end[y.index[f]]):
                j = rows.index[e]
                entry, products[j] = -products[j] * scale[j], 0.0
                index[count], value[count] = j, entry
                count += (abs(entry) > ZERO) & (moves[j] != 0)
    else:
        for j in range(n):
            entry, products[j] = -products[j] * scale[j], 0.0
            index[count], value[count] = j, entry
            count += (abs(entry) > ZERO) & (moves[j] != 0)
        s.factor.work += n
    for e in range(y.count):
        index[count], value[count] = n + y.index[e], -y.value[e]
        count += moves[n + y.index[e]] != 0
    result.count = count
    s.factor.work += 5 * count  # with the ratio test and the update that follow


@kernel
def _refine_row(s: Simplex, leaving: int) -> None:
    """With a unit cost for the leaving variable, the reduced costs are minus its row."""
    s.unit[leaving], d, s.row.count, s.inverse_row.count = 1.0, s.low, 0, 0
    zero = tuning.ERROR_MARGIN * refined_reduced_costs(s, s.unit, d)
    s.unit[leaving], d[leaving] = 0.0, -1.0
    for k in range(s.n + s.m):
        if abs(d[k]) > zero and s.moves[k]:
            push(s.row, k, -d[k])
        if abs(d[k]) > zero and k >= s.n:
            push(s.inverse_row, k - s.n, d[k])


@kernel
def _refine_column(s: Simplex, entering: int) -> None:
    x, s.unit[entering], s.column.count = s.unit, -1.0, 0
    zero = tuning.ERROR_MARGIN * refined_values(s, x)
    for k in range(s.n + s.m):
        if abs(x[k]) > zero and k != entering:
            push(s.column, k, x[k])
        x[k] = 0.0


@kernel
def find_inverse_row(s: Simplex, leaving: int) -> float:
    """Returns its squared norm."""
    s.rhs.count, norm = 0, 0.0
    push(s.rhs, leaving, 1.0)
    btran(s.factor, s.rhs, s.inverse_row, True)
    for e in range(s.inverse_row.count):
        norm += s.inverse_row.value[e] ** 2
    return norm


@kernel
def find_column(s: Simplex, entering: int) -> None:
    A, s.rhs.count = s.lp.columns, 0
    if entering >= s.n:
        push(s.rhs, entering - s.n, -1.0)
    else:
        for e in range(A.start[entering], A.end[entering]):
            push(s.rhs, A.index[e], A.value[e] * s.row_scale[A.index[e]] * s.scale[entering])
    ftran(s.factor, s.rhs, s.column, True)
    s.factor.work += 5 * s.column.count  # with the ratio test and the update that follow
    if s.precise:
        _refine_column(s, entering)


@kernel
def entry_of(vector: SparseVector, k: int) -> float:
    for e in range(vector.count):
        if vector.index[e] == k:
            return vector.value[e]
    return 0.0


@kernel
def needs_new_factor(s: Simplex, in_column: float, in_row: float) -> bool:
    """Whether a pivot, which was computed in two ways, casts doubt on the updates."""
    agree = abs(in_column - in_row) <= tuning.PIVOT_MISMATCH * abs(in_column)
    s.factored = (agree and abs(in_column) >= tuning.SMALL_PIVOT) or s.factor.size == s.factor.base
    return not s.factored


@kernel
def exchange(s: Simplex, leaving: int, side: int, entering: int, pivot: float) -> None:
    set_status(s, leaving, side)
    set_status(s, entering, BASIC)
    replace_column(s.factor, leaving, entering, pivot)
    s.factored, s.priced = can_update(s.factor) and not s.precise, False
    s.pivots += 1
    s.factor.work += 200
