"""Read text in the CPLEX LP format. docs/formats/lp-format.md lists the choices made here."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.io.common.limits import check_dimensions
from fdipa_gpu.io.common.names import unused
from fdipa_gpu.io.lp_format import sections, statements
from fdipa_gpu.io.lp_format.ambiguities import warn_of_ambiguous_comments, warn_of_ambiguous_names
from fdipa_gpu.io.lp_format.bounds import column_bounds
from fdipa_gpu.io.lp_format.grammar import Limits, Terms
from fdipa_gpu.io.lp_format.scan import LABEL
from fdipa_gpu.io.lp_format.tokens import Tokens, tokenize
from fdipa_gpu.io.tokens.lines import INTEGER_REFUSAL
from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Flags, Ints


def read_lp(text: bytes, relax: bool) -> tuple[Problem, list[tuple[int, str]]]:
    """The problem, and the line and text of each warning."""
    tokens = tokenize(text)
    found = sections.split_sections(tokens, text)
    last = len(tokens.stream.kind) - 1
    absent, titled = sections.Section("", last, last, last), {one.title: one for one in found}
    sense = sections.MAXIMIZE if sections.MAXIMIZE in titled else sections.MINIMIZE
    objective, offset = statements.read_objective(tokens, titled.get(sense, absent))
    rows = statements.read_rows(tokens, titled.get(sections.ROWS, absent))
    check_dimensions(rows=len(rows.limits.token), entries=len(rows.terms.token))
    bounds = statements.read_bounds(tokens, titled.get(sections.BOUNDS, absent))
    lists = {title: statements.read_list(tokens, found, title) for title in sections.LISTS}
    integers = np.sort(np.concatenate(list(lists.values())))
    if not relax:
        tokens.refuse(integers, INTEGER_REFUSAL)

    names, lookup = _columns(tokens, [objective.token, rows.terms.token], [bounds.token, integers])
    costs = _matrix(tokens, objective, [0, len(objective.token)], lookup, len(names))
    matrix = _matrix(tokens, rows.terms, rows.sums.start, lookup, len(names))
    matrix, (first, lower, upper) = _with_ranges_joined(tokens, rows, matrix)
    warn_of_ambiguous_comments(tokens, text)
    problem = Problem(
        costs.toarray()[0],
        matrix,
        np.fmax(lower, -np.inf),
        np.fmin(upper, np.inf),
        *column_bounds(tokens, bounds, lists, lookup, len(names)),
        offset=offset,
        maximize=sense == sections.MAXIMIZE,
        row_names=_row_names(tokens, first),
        col_names=names,
    )
    return problem, sorted(tokens.vocabulary.warnings)


def _columns(tokens: Tokens, terms: list[Ints], others: list[Ints]) -> tuple[list[str], Ints]:
    """The names in order of first use, and a table from each word to its column."""
    indices = np.concatenate(terms + others)
    words = tokens.stream.word[indices]
    firsts = tokens.vocabulary.positions(words)
    firsts = np.sort(firsts[firsts >= 0])
    check_dimensions(columns=len(firsts))
    tokens.warn(
        indices[firsts[firsts >= sum(map(len, terms))]],
        "column {} is in neither the objective nor a row; it is kept, though some solvers drop it",
    )
    names = tokens.vocabulary.spell(words[firsts])
    warn_of_ambiguous_names(tokens, names, indices[firsts])
    return names, tokens.vocabulary.positions(words[firsts])


def _matrix(tokens: Tokens, terms: Terms, start: Any, lookup: Ints, columns: int) -> sp.csr_array:
    column, shape = lookup[tokens.stream.word[terms.token]], (len(start) - 1, columns)
    matrix = sp.csr_array((terms.coefficient, column, start), shape=shape, copy=True)
    matrix.sum_duplicates()
    if matrix.nnz < len(column):
        row = np.repeat(np.arange(shape[0]), np.diff(start))
        _, firsts, entry = np.unique(
            np.ravel_multi_index((row, column), shape), return_index=True, return_inverse=True
        )
        overflows = ~np.isfinite(matrix.data[entry])
        tokens.refuse(terms.token[overflows], "the coefficients of {} add up to infinity")
        tokens.warn(
            np.delete(terms.token, firsts),
            "column {} is repeated in a sum; the terms are added, though some solvers refuse them",
        )
    return matrix


def _with_ranges_joined(
    tokens: Tokens, rows: statements.Rows, matrix: sp.csr_array
) -> tuple[sp.csr_array, Limits]:
    second = _second_halves(tokens, rows, matrix)
    if not second.any():
        return matrix, rows.limits
    first, lower, upper = rows.limits
    halves, kept = np.flatnonzero(second), np.flatnonzero(~second)
    for bound in (lower, upper):
        bound[halves - 1] = np.fmax(bound[halves - 1], bound[halves])  # one of them is NaN
    return matrix[kept], Limits(first[kept], lower[kept], upper[kept])


def _second_halves(tokens: Tokens, rows: statements.Rows, matrix: sp.csr_array) -> Flags:
    """The rows that only give the other bound of the row before, as Xpress writes a range.

    Such a row has no name, and the row before it has a name and the same terms.
    """
    first, lower, upper = rows.limits
    named = tokens.stream.kind[first] == LABEL
    only_lower = np.isfinite(lower) & np.isnan(upper)
    only_upper = np.isfinite(upper) & np.isnan(lower)
    opposite = (only_lower[:-1] & only_upper[1:]) | (only_upper[:-1] & only_lower[1:])
    before = np.flatnonzero(named[:-1] & ~named[1:] & opposite)
    second = np.zeros(len(first), bool)
    if len(before):
        second[before + 1] = np.diff((matrix[before] != matrix[before + 1]).indptr) == 0
    return second


def _row_names(tokens: Tokens, first: Ints) -> list[str]:
    """A row that has no name, or that of an earlier row, is named after its index."""
    words, named = tokens.stream.word[first], tokens.stream.kind[first] == LABEL
    repeated = np.zeros(len(first), bool)
    earliest = tokens.vocabulary.positions(words[named])[words[named]]
    repeated[named] = earliest != np.arange(len(earliest))
    tokens.warn(first[repeated], "an earlier row is also called {}; this one gets a suffix")
    names = tokens.vocabulary.spell(words)
    if (indices := np.flatnonzero(~named | repeated)).size:
        taken = set(tokens.vocabulary.spell(words[named]))
        for index, has_name in zip(indices.tolist(), named[indices].tolist(), strict=True):
            names[index] = unused(f"{names[index]}_{index}" if has_name else f"r{index}", taken)
            taken.add(names[index])
    return names
