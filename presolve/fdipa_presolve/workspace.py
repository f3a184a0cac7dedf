"""The LP while it is being reduced.

Rows and columns have one record type, so that code can serve both. As in combinatorial matrix
theory, a *line* is a row or a column. `lines` holds the rows first, and each nonzero is stored in
both its row and its column. A removed line keeps its entries, bounds and cost as they were, and
postsolve reads them in place.

The data are arrays of records, because numba passes an array as seven words and a record as one.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from fdipa_kernels.jit import inline_kernel, kernel

Line = Any  # a row or a column: one record of type LINE

NONE = -1
# Lines up to this size are examined at once after a change. Longer ones wait for the next sweep,
# so that many changes to one long line cost one scan.
SHORT_LINE = 4
UNDECIDED, INFEASIBLE, IMPROVING_RAY = range(3)  # the status


def _record(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


LINE = _record(
    lower=float,
    upper=float,
    cost=float,
    bound_terms=float,  # the largest term that went into the bounds: the scale of their error
    cost_terms=float,  # likewise for the cost
    scratch=float,  # zero between uses
    start=np.int64,
    size=np.int32,
    capacity=np.int32,
    id=np.int32,
    next=np.int32,  # in the stack of lines to examine
    key=np.int32,  # shared by parallel lines
    alive=bool,
    stacked=bool,
    changed=bool,  # since the cheap rules last saw it
    stale=bool,  # a row whose activity is out of date
    moved=bool,  # the lines that cross it have not been told of its new bounds
    candidate=bool,  # a column that may have become implied free
)
ENTRY = _record(
    value=float,
    other=np.int32,  # the entry's column if this line is a row, and its row otherwise
    twin=np.int32,  # the position of this nonzero within that other line
)
ROW_RANGES = _record(
    least=float,  # the finite terms of the least activity that the column bounds allow
    most=float,
    least_terms=float,  # the sum of their magnitudes
    most_terms=float,
    least_infinite=np.int32,  # the number of infinite terms
    most_infinite=np.int32,
    smallest=float,  # coefficient, by magnitude
    largest=float,
    dual_lower=float,
    dual_upper=float,
    dual_lower_source=np.int32,  # the column that implies the dual bound, or NONE
    dual_upper_source=np.int32,
)
COLUMN_LIMITS = _record(
    lower=float,
    upper=float,
    lower_source=np.int32,  # the row that implies the bound, or the column itself
    upper_source=np.int32,
)
STEP = _record(kind=np.int32, line=np.int32, other=np.int32, factor=float, lower=float, upper=float)
STATE = _record(
    rows=np.int64,  # alive, as are the next two
    columns=np.int64,
    nonzeros=np.int64,
    offset=float,
    entries_used=np.int64,
    steps=np.int64,
    stack=np.int64,
    search_budget=np.int64,  # entries that substitutions may still read
    stage=np.int64,  # the pass under way; this and the next six let `reduce` go on after a pause
    cursor=np.int64,  # the next line of that pass
    paused=bool,  # in the middle of it
    round=np.int64,
    round_size=np.int64,  # the rows and columns that the round began with
    stalled=bool,  # the last round gained little
    late=bool,  # some round did
    slots=np.int64,  # in use in the table of parallel lines
    status=np.int64,
    first=np.int64,  # the ray that ends presolve has two nonzeros at most
    second=np.int64,
    first_weight=float,
    second_weight=float,
)


Lines = Annotated[Any, lambda: np.empty(0, LINE)]
Entries = Annotated[Any, lambda: np.empty(0, ENTRY)]
Tape = Annotated[Any, lambda: np.empty(0, STEP)]
State = Annotated[Any, lambda: np.zeros(1, STATE)[0]]


class Workspace(NamedTuple):
    lines: Lines
    entries: Entries
    ranges: Annotated[Any, lambda: np.empty(0, ROW_RANGES)]  # one for each row
    limits: Annotated[Any, lambda: np.empty(0, COLUMN_LIMITS)]  # one for each column
    tape: Tape
    state: State


@intrinsic
def entries_of(_typing: Any, entries: Any, line: Any) -> Any:
    """entries[line.start : line.start + line.size]. A kernel may not return a view."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def field(name: str) -> Any:
            value = context.get_getattr(line, name)(context, builder, line, arguments[1], name)
            return context.cast(builder, value, line.typeof(name), types.intp)

        view = context.make_array(entries)(context, builder, arguments[0])
        view.data = builder.gep(view.data, [field("start")])
        view.nitems = field("size")
        view.shape = cgutils.pack_array(builder, [view.nitems])
        return view._getvalue()

    return entries(entries, line), generate


@inline_kernel
def is_row(work: Workspace, line: Line) -> bool:
    return line.id < len(work.ranges)


@inline_kernel
def push(state: Any, line: Line) -> None:
    if not line.stacked:
        line.stacked = True
        line.next = state.stack
        state.stack = line.id


@inline_kernel
def touch(state: Any, line: Line) -> None:
    """Note that a line has changed."""
    line.changed = line.stale = True
    if line.size <= SHORT_LINE:
        push(state, line)


@kernel
def touch_crossing(work: Workspace, line: Line) -> None:
    """`touch` the columns of a row, or the rows of a column."""
    for entry in entries_of(work.entries, line):
        touch(work.state, work.lines[entry.other])


@inline_kernel
def set_column_bounds(state: Any, column: Line, lower: float, upper: float) -> None:
    """Change a column's bounds. If they meet, the column is removed when it is next examined."""
    column.lower, column.upper = lower, upper
    column.changed = column.moved = True
    if lower == upper or column.size <= SHORT_LINE:
        push(state, column)


@inline_kernel
def link(entries: Entries, row: Line, column: Line, value: float) -> None:
    """Store a new nonzero. Both lines must have room for it."""
    in_row, in_column = entries[row.start + row.size], entries[column.start + column.size]
    in_row.value, in_row.other, in_row.twin = value, column.id, column.size
    in_column.value, in_column.other, in_column.twin = value, row.id, row.size
    row.size += 1
    column.size += 1


@kernel
def delete_entry(lines: Lines, entries: Entries, line: Line, position: int) -> None:
    """Take an entry out of one of its two lines, and move the line's last entry there."""
    line.size -= 1
    if position < line.size:
        last = entries[line.start + line.size]
        entries[line.start + position] = last
        entries[lines[last.other].start + last.twin].twin = position


@kernel
def remove_line(work: Workspace, line: Line) -> None:
    state = work.state
    for entry in entries_of(work.entries, line):
        other = work.lines[entry.other]
        delete_entry(work.lines, work.entries, other, entry.twin)
        touch(state, other)
    line.alive = False
    state.nonzeros -= line.size
    if is_row(work, line):
        state.rows -= 1
    else:
        state.columns -= 1


@inline_kernel
def stop_with_ray(
    state: Any, status: int, first: Line, first_weight: float, second: Line, second_weight: float
) -> None:
    """End presolve with a ray of the LP as it now stands."""
    state.status = status
    state.first, state.first_weight = first.id, first_weight
    state.second, state.second_weight = second.id, second_weight
