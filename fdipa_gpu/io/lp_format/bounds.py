"""The bounds of the columns of an LP file, from its Bounds section and its lists of integers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fdipa_gpu.io.lp_format.grammar import Limits
from fdipa_gpu.io.lp_format.scan import FREE
from fdipa_gpu.io.lp_format.sections import BINARIES, INTEGERS
from fdipa_gpu.io.lp_format.tokens import Tokens
from fdipa_kernels.arrays import Flags, Floats, Ints


def column_bounds(
    tokens: Tokens, bounds: Limits, lists: Mapping[str, Ints], lookup: Ints, size: int
) -> tuple[Floats, Floats]:
    """`lists` has the tokens under each title, and `lookup` leads from a word to its column."""
    kind, word = tokens.stream.kind, tokens.stream.word
    token, column = bounds.token, lookup[word[bounds.token]]
    # CBC writes "x <= 7" and then "x Free" for a column that has only an upper bound.
    is_free = (kind[token + 1] == FREE) & np.isneginf(bounds.lower) & np.isposinf(bounds.upper)
    keeps_upper = np.zeros(len(token), bool)
    keeps_upper[1:] = is_free[1:] & (column[1:] == column[:-1]) & np.isnan(bounds.lower[:-1])
    tokens.warn(
        token[keeps_upper],
        "column {} is free right after an upper bound, which is kept, as CBC means it; "
        "some solvers drop it",
    )
    lower, lost_lower = _last_given(column, bounds.lower, size)
    upper, lost_upper = _last_given(column, np.where(keeps_upper, np.nan, bounds.upper), size)
    tokens.warn(token[lost_lower | lost_upper], "a later bound of column {} replaces this one")
    tokens.warn(
        token[np.isnan(lower[column]) & (upper[column] < 0)],
        "column {} has a negative upper bound and keeps its lower bound of 0, "
        "so the model is infeasible; for no lower bound, write -inf <=",
    )

    integer, binary = (lookup[word[lists[title]]] for title in (INTEGERS, BINARIES))
    tokens.warn(
        lists[INTEGERS][np.isnan(upper[integer])],
        "integer column {} has no upper bound; under this header, CPLEX and Xpress take 1",
    )
    tokens.warn(
        lists[BINARIES][(lower[binary] < 0) | (upper[binary] > 1)],
        "binary column {} has bounds beyond 0 and 1, which are cut to those; "
        "some solvers keep them",
    )
    lower[np.isnan(lower)], upper[np.isnan(upper)] = 0.0, np.inf
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    return lower, upper


def _last_given(column: Any, value: Floats, size: int) -> tuple[Floats, Flags]:
    """Each column's last value or NaN, and which finite values a different one replaces."""
    given = np.flatnonzero(~np.isnan(value))
    last = np.full(size, -1)
    np.maximum.at(last, column[given], given)
    result = np.append(value, np.nan)[last]
    return result, np.isfinite(value) & (value != result[column])
