"""The matrix that is factored, written straight into the factor's panels.

It is A·Θ·Aᵀ, less any dense columns, or else a partly augmented system. In that, each of the long
or free columns A_b keeps an unknown of its own, which the ordering may put anywhere:

    K = [ A_s·Θ_s·A_sᵀ    A_b   ]
        [     A_bᵀ      -Θ_b⁻¹ ]

Each such unknown has an empty row in A, so that all vectors stand in the factor's order.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Ints, Longs, Unsigned, UnsignedCsc
from fdipa_kernels.cpu.factor import ldl
from fdipa_kernels.cpu.factor.incomplete import reset_cursor
from fdipa_kernels.cpu.factor.ldl import Factor, Panel, locate_rows, panel_of
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at, index_at
from fdipa_kernels.cpu.symbolic.amd import NONE
from fdipa_kernels.jit import Unit, fixed_entry, inline_kernel, kernel

# A pivot is raised to this share of what the augmented columns add to its diagonal entry, and
# refinement takes that out again. A smaller one would swamp Θ_b⁻¹ in rounding error.
MIN_PIVOT_SHARE = 5e-13
# A free column counts for this share there: its 1/θ only stands for the artificial bounds.
FREE_SHARE = 1e-8
MIN_AUGMENTED_PIVOT = 0.5  # of 1/θ: no true pivot of an augmented column is below 1/θ
LISTED_LENGTH = 16  # up to which a column's products are listed; that takes 8 terms a nonzero
LISTED, APART = 0, 2**32 - 1  # in place of an entry's `rest`

TERM = np.dtype([("product", float), ("column", np.uint32), ("offset", np.uint32)], align=True)


class AssemblyMap(NamedTuple):
    """Short columns would cost a cache miss and a wrong branch for a few multiplications each.

    So their products below the diagonal are listed once, panel by panel.
    """

    terms: Annotated[Any, lambda: np.empty(0, TERM)]
    term_start: Longs
    rest: Unsigned  # for each entry of the rows: where the entries below it start in the columns
    column_of: Ints  # for each unknown; both are empty without augmented columns
    unknown_of: Ints  # for each column, or NONE
    share: Floats  # for each column, what it counts for if it is apart; empty if none is


_NO_UNKNOWNS = np.empty(0, np.int32)


def make_assembly_map(
    columns: UnsignedCsc,
    rows: UnsignedCsc,
    factor: Factor,
    apart: Longs,
    unknowns: Ints,
    free: Longs,
) -> AssemblyMap:
    """`apart` are the dense columns, or else the augmented ones: those have `unknowns`."""
    count, nonzeros = len(columns.start) - 1, len(rows.index)
    column_of = unknown_of = _NO_UNKNOWNS
    if len(unknowns):
        column_of, unknown_of = (np.full(k, NONE, np.int32) for k in (len(rows.start) - 1, count))
        column_of[unknowns], unknown_of[apart] = apart, unknowns
    share = np.ones(count if len(apart) else 0)
    share[free] = FREE_SHARE
    starts = np.zeros(len(factor.ready) + 1, np.int64)
    terms = np.empty(_count_terms(columns) if len(factor.ready) else 0, TERM)
    rest = np.empty(nonzeros, np.uint32)
    assembly = AssemblyMap(terms, starts, rest, column_of, unknown_of, share)
    _list_terms(columns, rows, factor, apart, np.empty(count, np.uint32), assembly)
    return assembly


@fixed_entry(Unit.CHOLESKY)
def _count_terms(columns: UnsignedCsc) -> int:
    count = 0
    for j in range(len(columns.start) - 1):
        length = np.int64(columns.start[j + 1] - columns.start[j])
        count += int(length * (length - 1) // 2) if length <= LISTED_LENGTH else 0
    return count


@fixed_entry(Unit.CHOLESKY)
def _list_terms(
    columns: UnsignedCsc,
    rows: UnsignedCsc,
    factor: Factor,
    apart: Longs,
    cursor: Unsigned,
    assembly: AssemblyMap,
) -> None:
    reset_cursor(columns, apart, cursor)
    local, count = at(factor.local, 0), 0
    for s in range(len(factor.ready)):
        panel = panel_of(factor, s, 0)
        locate_rows(panel, local)
        for k in range(panel.width):
            for e in range(rows.start[panel.rows[k]], rows.start[panel.rows[k] + 1]):
                j = rows.index[e]
                end = columns.start[j + 1]
                if cursor[j] == end:
                    assembly.rest[e] = APART
                    continue
                cursor[j] += 1
                assembly.rest[e] = cursor[j] if end - columns.start[j] > LISTED_LENGTH else LISTED
                for f in range(cursor[j], end if assembly.rest[e] == LISTED else cursor[j]):
                    term, count = assembly.terms[count], count + 1
                    term.product, term.column = rows.value[e] * columns.value[f], j
                    term.offset = k * panel.stride + local[columns.index[f]]
        assembly.term_start[s + 1] = count


@inline_kernel
def add_rows(
    columns: UnsignedCsc,
    rows: UnsignedCsc,
    assembly: AssemblyMap,
    theta: Floats,
    factor: Factor,
    s: int,
    panel: Panel,
) -> None:
    """Add to a panel whose unknowns are rows of A, and set what their pivots must exceed."""
    local = at(factor.local, 0)
    for t in range(np.uint64(assembly.term_start[s]), np.uint64(assembly.term_start[s + 1])):
        term = assembly.terms[t]
        panel.values[term.offset] += theta[term.column] * term.product
    for k in range(panel.width):
        i, into = panel.rows[k], at(panel.values, k * panel.stride)
        diagonal, apart = into[k], 0.0
        for e in range(rows.start[i], rows.start[i + 1]):
            j, rest = rows.index[e], assembly.rest[e]
            weighted = theta[j] * rows.value[e]
            if rest == APART:
                apart += assembly.share[j] * weighted * rows.value[e]
                if len(assembly.unknown_of) and assembly.unknown_of[j] > i:
                    into[local[assembly.unknown_of[j]]] = rows.value[e]
                continue
            diagonal += weighted * rows.value[e]
            if rest != LISTED:
                for f in range(rest, columns.start[j + 1]):
                    into[index_at(local, columns.index[f])] += weighted * columns.value[f]
        min_pivot = ldl.PIVOT_THRESHOLD * (diagonal + apart)  # their noise counts too
        raised = MIN_PIVOT_SHARE * apart if len(assembly.unknown_of) else 0.0
        into[k] = diagonal + ldl.SHIFT * (diagonal + apart)
        factor.min_pivot[i] = -raised if raised > min_pivot else min_pivot


@kernel
def add_augmented(
    columns: UnsignedCsc,
    assembly: AssemblyMap,
    theta: Floats,
    panel: Panel,
    local: Pointer,
    min_pivot: Floats,
) -> None:
    """Likewise for the unknowns of augmented columns, whose panels hold -K."""
    for k in range(panel.width):
        i, into = panel.rows[k], at(panel.values, k * panel.stride)
        j = assembly.column_of[i]
        into[k], min_pivot[i] = 1 / theta[j], MIN_AUGMENTED_PIVOT / theta[j]
        for e in range(columns.start[j], columns.start[j + 1]):
            if columns.index[e] > i:
                into[local[columns.index[e]]] = -columns.value[e]
