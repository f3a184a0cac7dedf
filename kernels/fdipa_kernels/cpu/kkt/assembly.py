"""The matrix that is factored, written straight into the factor's panels.

Without a border it is A·Θ·Aᵀ, less any dense columns. Columns A_b on the border keep an unknown of
their own, which is eliminated wherever the ordering puts it:

    K = [ A_s·Θ_s·A_sᵀ    A_b   ]
        [     A_bᵀ      -Θ_b⁻¹ ]

Each such unknown has an empty row in A, so that all vectors stand in the factor's order.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from fdipa_kernels.arrays import (
    Floats,
    Ints,
    Longs,
    Unsigned,
    UnsignedCsc,
)
from fdipa_kernels.cpu.factor.incomplete import reset_cursor
from fdipa_kernels.cpu.factor.ldl import (
    PIVOT_THRESHOLD,
    SHIFT,
    Factor,
    Panel,
    locate_rows,
    panel_of,
)
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at, follow
from fdipa_kernels.cpu.symbolic.amd import NONE
from fdipa_kernels.jit import Unit, fixed_entry, inline_kernel, kernel

# A pivot is raised to this share of the border's part of its diagonal entry, and refinement takes
# that out again. A smaller one would swamp Θ_b⁻¹ in the rounding error of its update.
BORDER_FLOOR = 5e-13
LEAST_SHARE = 0.5  # of 1/θ: no true pivot of the border is below 1/θ itself
LISTED_LENGTH = 16  # up to which a column's products are listed; that takes 8 terms a nonzero
LISTED, APART = 0, 2**32 - 1  # in place of an entry's `rest`

TERM = np.dtype([("product", float), ("column", np.uint32), ("place", np.uint32)], align=True)


class Recipe(NamedTuple):
    """Short columns would cost a cache miss and a wrong branch for a few multiplications each.

    So their products below the diagonal are listed once, panel by panel.
    """

    terms: Annotated[Any, lambda: np.empty(0, TERM)]
    term_start: Longs
    rest: Unsigned  # for each entry of the rows: where the entries below it start in the columns
    column_of: Ints  # for each unknown of the border; both are empty without one
    unknown_of: Ints  # for each column, or NONE


_NO_BORDER = np.empty(0, np.int32)


def make_recipe(
    columns: UnsignedCsc, rows: UnsignedCsc, factor: Factor, apart: Longs, unknowns: Ints
) -> Recipe:
    """`apart` are the dense columns, or else those of the border, which have `unknowns`."""
    count, nonzeros = len(columns.start) - 1, len(rows.index)
    column_of = unknown_of = _NO_BORDER
    if len(unknowns):
        column_of, unknown_of = (np.full(k, NONE, np.int32) for k in (len(rows.start) - 1, count))
        column_of[unknowns], unknown_of[apart] = apart, unknowns
    starts = np.zeros(len(factor.ready) + 1, np.int64)
    terms = np.empty(_count_terms(columns) if len(factor.ready) else 0, TERM)
    recipe = Recipe(terms, starts, np.empty(nonzeros, np.uint32), column_of, unknown_of)
    _list_terms(columns, rows, factor, apart, np.empty(count, np.uint32), recipe)
    return recipe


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
    recipe: Recipe,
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
                    recipe.rest[e] = APART
                    continue
                cursor[j] += 1
                recipe.rest[e] = cursor[j] if end - columns.start[j] > LISTED_LENGTH else LISTED
                for f in range(cursor[j], end if recipe.rest[e] == LISTED else cursor[j]):
                    term, count = recipe.terms[count], count + 1
                    term.product, term.column = rows.value[e] * columns.value[f], j
                    term.place = k * panel.stride + local[columns.index[f]]
        recipe.term_start[s + 1] = count


@inline_kernel
def add_rows(
    columns: UnsignedCsc,
    rows: UnsignedCsc,
    recipe: Recipe,
    theta: Floats,
    factor: Factor,
    s: int,
    panel: Panel,
) -> None:
    """Add to a panel whose unknowns are rows of A, and set what their pivots must exceed."""
    local = at(factor.local, 0)
    for t in range(np.uint64(recipe.term_start[s]), np.uint64(recipe.term_start[s + 1])):
        term = recipe.terms[t]
        panel.values[term.place] += theta[term.column] * term.product
    for k in range(panel.width):
        i, into = panel.rows[k], at(panel.values, k * panel.stride)
        diagonal, apart = into[k], 0.0
        for e in range(rows.start[i], rows.start[i + 1]):
            j, rest = rows.index[e], recipe.rest[e]
            weighted = theta[j] * rows.value[e]
            if rest == APART:
                apart += weighted * rows.value[e]
                if len(recipe.unknown_of) and recipe.unknown_of[j] > i:
                    into[local[recipe.unknown_of[j]]] = rows.value[e]
                continue
            diagonal += weighted * rows.value[e]
            if rest != LISTED:
                for f in range(rest, columns.start[j + 1]):
                    into[follow(local, columns.index[f])] += weighted * columns.value[f]
        least = PIVOT_THRESHOLD * (diagonal + apart)  # their noise counts too
        floor = BORDER_FLOOR * apart if len(recipe.unknown_of) else 0.0
        into[k], factor.least[i] = (
            diagonal + SHIFT * (diagonal + apart),
            -floor if floor > least else least,
        )


@kernel
def add_border(
    columns: UnsignedCsc, recipe: Recipe, theta: Floats, panel: Panel, local: Pointer, least: Floats
) -> None:
    """Likewise for unknowns of the border, whose panels hold -K."""
    for k in range(panel.width):
        i, into = panel.rows[k], at(panel.values, k * panel.stride)
        j = recipe.column_of[i]
        into[k], least[i] = 1 / theta[j], LEAST_SHARE / theta[j]
        for e in range(columns.start[j], columns.start[j + 1]):
            if columns.index[e] > i:
                into[local[columns.index[e]]] = -columns.value[e]
