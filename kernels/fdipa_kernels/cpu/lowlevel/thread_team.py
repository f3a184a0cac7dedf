"""Threads that run one compiled function together, each on its own rows and columns.

Every member computes the same scalars, and so takes the same branches and meets the others at the
same barriers. Sums are taken in a fixed order, so a team of one size always gives the same digits.
"""

from typing import Any, NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Ints, Longs
from fdipa_kernels.cpu.lowlevel.atomics import acquire, give_way, increment, release
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at
from fdipa_kernels.jit import inline_kernel, kernel

LINE = 16  # words between those of two members, so that they share no cache line
TICKETS, DISBANDED = 0, LINE  # places in `signals`; each member's count of barriers follows
SPINS = 4000  # looks at a word before the processor is offered to other threads
COLUMN_WEIGHT = 12  # the passes over one column's variables, in nonzeros


class Team(NamedTuple):
    """One member's view."""

    member: int
    size: int
    first_row: int
    end_row: int
    first_column: int
    end_column: int
    signals: Longs
    values: Floats  # two for each member: one barrier's can be read while the next's is written


_NO_SIGNALS, _NO_VALUES = np.empty(0, np.int64), np.empty(0)


def alone(rows: int, columns: int) -> Team:
    return Team(0, 1, 0, rows, 0, columns, _NO_SIGNALS, _NO_VALUES)


def form_team(size: int, row_start: Ints, column_start: Ints) -> list[Team]:
    """Share out the rows and the columns of a matrix, by their nonzeros."""
    rows, columns = _cuts(row_start, 2, size), _cuts(column_start, COLUMN_WEIGHT, size)
    shared = np.zeros(LINE * (size + 2), np.int64), np.zeros(LINE * size)
    return [Team(k, size, *rows[k : k + 2], *columns[k : k + 2], *shared) for k in range(size)]  # type: ignore[call-arg, arg-type]


def _cuts(start: Ints, weight: int, parts: int) -> list[int]:
    load = start + weight * np.arange(len(start))
    return [*load.searchsorted(np.arange(parts) * load[-1] / parts).tolist(), len(start) - 1]


def disband(team: Team) -> None:
    """After this nobody waits, so the members run to their end, with numbers that are of no use."""
    team.signals[DISBANDED] = 1


@inline_kernel
def own_rows(team: Team) -> range:
    """Unsigned, because numba tests a signed subscript for its sign, which stops vectorisation."""
    return range(np.uint64(team.first_row), np.uint64(team.end_row))


@inline_kernel
def own_columns(team: Team) -> range:
    return range(np.uint64(team.first_column), np.uint64(team.end_column))


@inline_kernel
def barrier(team: Team) -> None:
    if team.size > 1:
        _meet(at(team.signals, 0), team.member, team.size)


@kernel
def _meet(signals: Pointer, member: int, size: int) -> None:
    count = signals[LINE * (member + 2)] + 1
    release(at(signals, LINE * (member + 2)), count)
    for other in range(size):
        wait_for(signals, at(signals, LINE * (other + 2)), count)


@kernel
def wait_for(signals: Pointer, word: Pointer, least: int) -> None:
    spins = 0
    while acquire(word) < least:
        spins += 1
        if spins > SPINS:
            if acquire(at(signals, DISBANDED)):
                return
            give_way()


@inline_kernel
def take_ticket(team: Team, last: int) -> int:
    """The next number that no member has had. `last` is this member's last, or -1."""
    return increment(at(team.signals, TICKETS)) if team.size > 1 else last + 1


@inline_kernel
def total(team: Team, value: float) -> float:
    """The sum over the members. Like `largest`, it is a barrier too."""
    if team.size == 1:
        return value
    return _combine(at(team.signals, 0), at(team.values, 0), team.member, team.size, value, True)


@inline_kernel
def largest(team: Team, value: float) -> float:
    if team.size == 1:
        return value
    return _combine(at(team.signals, 0), at(team.values, 0), team.member, team.size, value, False)


@inline_kernel
def rank(value: float) -> Any:
    """Positive numbers compare as their bits do, and LLVM vectorises a maximum of integers only."""
    return np.float64(value).view(np.int64)


@inline_kernel
def unrank(bits: Any) -> Any:
    return np.int64(bits).view(np.float64)


@kernel
def _combine(
    signals: Pointer, values: Pointer, member: int, size: int, value: float, add: bool
) -> float:
    turn = at(values, signals[LINE * (member + 2)] % 2)
    turn[LINE * member] = value
    _meet(signals, member, size)
    result = turn[0]
    for other in range(1, size):
        result = result + turn[LINE * other] if add else max(result, turn[LINE * other])
    return result
