"""Threads that run one compiled function together, each on its own rows and columns.

Every thread computes the same scalars, and so takes the same branches and meets the others at the
same barriers. Sums are taken in a fixed order, so a team of one size always gives the same digits.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.arrays import Floats, Ints, Longs
from fdipa_kernels.cpu.lowlevel.atomics import acquire, increment, release, yield_processor
from fdipa_kernels.cpu.lowlevel.blas import Pointer, at
from fdipa_kernels.jit import inline_kernel, kernel

PADDING = 16  # words between those of two threads, so that they share no cache line
TASKS_TAKEN, ABORTED = 0, PADDING  # indices in `signals`; each thread's count of barriers follows
SPINS = 4000  # looks at a word before the processor is offered to other threads
COLUMN_WEIGHT = 12  # the passes over one column's variables, in nonzeros


class Team(NamedTuple):
    """A team as one of its threads sees it."""

    thread_id: int
    size: int
    first_row: int
    end_row: int
    first_column: int
    end_column: int
    signals: Longs
    values: Floats  # two for each thread: one barrier's can be read while the next's is written


_NO_SIGNALS, _NO_VALUES = np.empty(0, np.int64), np.empty(0)


def single_thread(rows: int, columns: int) -> Team:
    return Team(0, 1, 0, rows, 0, columns, _NO_SIGNALS, _NO_VALUES)


def divide_work(size: int, row_start: Ints, column_start: Ints) -> list[Team]:
    """Share out the rows and the columns of a matrix, by their nonzeros."""
    rows, columns = _boundaries(row_start, 2, size), _boundaries(column_start, COLUMN_WEIGHT, size)
    shared = np.zeros(PADDING * (size + 2), np.int64), np.zeros(PADDING * size)
    return [Team(k, size, *rows[k : k + 2], *columns[k : k + 2], *shared) for k in range(size)]  # type: ignore[call-arg, arg-type]


def _boundaries(start: Ints, weight: int, parts: int) -> list[int]:
    load = start + weight * np.arange(len(start))
    return [*load.searchsorted(np.arange(parts) * load[-1] / parts).tolist(), len(start) - 1]


def abort(team: Team) -> None:
    """After this nobody waits, so the threads run to their end, with numbers that are of no use."""
    team.signals[ABORTED] = 1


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
        _synchronise(at(team.signals, 0), team.thread_id, team.size)


@kernel
def _synchronise(signals: Pointer, thread: int, size: int) -> None:
    count = signals[PADDING * (thread + 2)] + 1
    release(at(signals, PADDING * (thread + 2)), count)
    for other in range(size):
        wait_for(signals, at(signals, PADDING * (other + 2)), count)


@kernel
def wait_for(signals: Pointer, word: Pointer, least: int) -> None:
    spins = 0
    while acquire(word) < least:
        spins += 1
        if spins > SPINS:
            if acquire(at(signals, ABORTED)):
                return
            yield_processor()


@inline_kernel
def next_task(team: Team, last: int) -> int:
    """The first task that no thread has taken. `last` is this thread's last task, or -1."""
    return increment(at(team.signals, TASKS_TAKEN)) if team.size > 1 else last + 1


@inline_kernel
def team_sum(team: Team, value: float) -> float:
    """The sum over the threads. Like `team_max`, it is a barrier too."""
    if team.size == 1:
        return value
    return _combine(at(team.signals, 0), at(team.values, 0), team.thread_id, team.size, value, True)


@inline_kernel
def team_max(team: Team, value: float) -> float:
    if team.size == 1:
        return value
    return _combine(
        at(team.signals, 0), at(team.values, 0), team.thread_id, team.size, value, False
    )


@kernel
def _combine(
    signals: Pointer, values: Pointer, thread: int, size: int, value: float, add: bool
) -> float:
    turn = at(values, signals[PADDING * (thread + 2)] % 2)
    turn[PADDING * thread] = value
    _synchronise(signals, thread, size)
    result = turn[0]
    for other in range(1, size):
        result = result + turn[PADDING * other] if add else max(result, turn[PADDING * other])
    return result
