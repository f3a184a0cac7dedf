"""Postsolve: turns a point or a ray of the reduced LP into one of the original.

The steps of the tape are undone, last first. No undo asks whether a value is at its bound. Duals
move by their signs alone, so that interior and inexact points keep their objective values.
"""

import math

from fdipa_kernels.arrays import Floats
from fdipa_kernels.jit import Unit, entry, fixed_entry, inline_kernel
from fdipa_presolve.rules.dual_fixing import absorbing_value
from fdipa_presolve.rules.fixed_column import restore_column
from fdipa_presolve.rules.forcing_row import undo_forcing_row
from fdipa_presolve.rules.parallel_columns import undo_parallel_column
from fdipa_presolve.rules.parallel_rows import undo_parallel_row
from fdipa_presolve.rules.redundant_row import undo_dropped_row
from fdipa_presolve.rules.singleton_row import undo_bounds_from_row
from fdipa_presolve.rules.slack_column import split_value
from fdipa_presolve.rules.substitution import undo_substitution
from fdipa_presolve.tape import Kind, Point, Step, residual
from fdipa_presolve.workspace import Entries, Lines, Tape


@inline_kernel
def _undo(lines: Lines, entries: Entries, step: Step, point: Point) -> None:
    kind, line = step.kind, lines[step.line]
    if kind == Kind.DROPPED_ROW:
        undo_dropped_row(entries, line, point)
    elif kind == Kind.BOUNDS_FROM_ROW:
        undo_bounds_from_row(entries, line, step, point)
    elif kind == Kind.FORCING_ROW:
        undo_forcing_row(entries, line, step, point)
    elif kind == Kind.SUBSTITUTION:
        undo_substitution(entries, line, lines[step.other], step, point)
    elif kind == Kind.PARALLEL_ROW:
        undo_parallel_row(step, point)
    elif kind == Kind.PARALLEL_COLUMN:
        undo_parallel_column(line, step, point)
    else:
        if kind == Kind.ABSORBING_COLUMN:
            value = absorbing_value(lines, entries, line, step, point)
        elif kind == Kind.SLACK_COLUMN:
            value = split_value(line, point.primal[step.other], step.factor, step, point.weight)
        else:
            value = point.weight * line.lower
        restore_column(entries, line, value, point)


@entry(Unit.WARM_START)
def merge(tape: Tape, values: Floats) -> None:
    """Add each merged row's dual, and each merged column's value, to the one that was kept."""
    for step in tape:
        if step.kind in (Kind.PARALLEL_ROW.value, Kind.PARALLEL_COLUMN.value):
            values[step.other] += step.factor * values[step.line]


@fixed_entry(Unit.PRESOLVE)
def postsolve(
    lines: Lines, entries: Entries, tape: Tape, rows: int, x: Floats, y: Floats, point: Point
) -> None:
    """Fill `point`, which must be zero, from the values x and row duals y of the reduced LP."""
    primal, dual, weight, noise = point
    i = j = 0
    for line in lines:
        if line.alive and line.id < rows:
            bound = line.lower if y[i] > 0 else line.upper
            dual[line.id] = 0.0 if math.isinf(bound) else y[i]
            i += 1
        elif line.alive:
            primal[line.id] = x[j]
            dual[line.id] = residual(entries, line, weight * line.cost, dual, noise)
            j += 1
    for row in lines[:rows]:
        if row.alive:
            undo_dropped_row(entries, row, point)
    for back in range(len(tape)):
        _undo(lines, entries, tape[len(tape) - 1 - back], point)
