"""The main loop of presolve: the order in which the rules are tried on rows and columns."""

from typing import Any

import numpy as np

from fdipa_kernels.arrays import Ints
from fdipa_kernels.jit import Unit, fixed_entry, inline_kernel, kernel
from fdipa_presolve.activity import update_activity
from fdipa_presolve.parallel import clear_table, merge_if_parallel
from fdipa_presolve.rules.dominated_column import (
    bound_dual,
    fix_if_dominated,
    reset_dual,
    tighten_row,
)
from fdipa_presolve.rules.doubleton_equation import free_doubleton_column
from fdipa_presolve.rules.dual_fixing import fix_unlocked_column
from fdipa_presolve.rules.fixed_column import is_fixed, remove_fixed_column
from fdipa_presolve.rules.forcing_row import force_columns
from fdipa_presolve.rules.implied_free_column import MAX_COLUMN_SIZE, choose_pivot
from fdipa_presolve.rules.implied_row import drop_if_implied, limit_columns, reset_limits
from fdipa_presolve.rules.redundant_row import drop_redundant_bounds, drop_row
from fdipa_presolve.rules.singleton_row import bound_singleton
from fdipa_presolve.rules.slack_column import remove_slack
from fdipa_presolve.rules.substitution import substitute
from fdipa_presolve.workspace import NONE, UNDECIDED, Line, Workspace, is_row, push, touch_crossing

MIN_GAIN = 0.002  # a round that removes no more than this share of rows and columns has stalled
MAX_ROUNDS = 20
IMPLIED_ROWS_ROUND = 1  # implied rows are looked for once, when the LP has already shrunk
LINE_WORK = 4  # a visit to a line counts as this many entries, besides its own

# The stages of a round, in order. Each is one pass over the rows, the columns or both.
SWEEP = 0
RESET_LIMITS, LIMIT_COLUMNS, DROP_IMPLIED = 1, 2, 3
MERGE_PARALLEL = 4
RESET_DUALS, BOUND_DUALS, FIX_DOMINATED, TIGHTEN_ROWS = 5, 6, 7, 8
ELIMINATE = 9
DONE = 10
_ON_ROWS = (LIMIT_COLUMNS, DROP_IMPLIED, RESET_DUALS, TIGHTEN_ROWS)
_ON_COLUMNS = (RESET_LIMITS, BOUND_DUALS, FIX_DOMINATED)


@inline_kernel
def _examine_row(work: Workspace, row: Line) -> None:
    update_activity(work, row)
    redundant = force_columns(work, row)
    if work.state.status != UNDECIDED:
        return
    if not redundant and row.size == 1:
        bound_singleton(work, row)
        redundant = True
    if redundant or drop_redundant_bounds(work, row):
        drop_row(work, row)


@kernel
def _sweep(work: Workspace, allowance: int) -> int:
    """Apply the cheap rules to each changed row and column, and to the short ones they change."""
    state = work.state
    for position in range(state.cursor, len(work.lines)):
        changed = work.lines[np.uint64(position)]
        # After a pause, the stack holds the rest of the work on this line.
        if changed.alive and changed.changed and not state.paused:
            push(state, changed)
        state.paused = False
        while state.stack != NONE and state.status == UNDECIDED:
            if allowance <= 0:
                state.cursor, state.paused = position, True
                return allowance
            line = work.lines[state.stack]
            state.stack = line.next
            line.stacked = line.changed = False
            if not line.alive:
                continue
            allowance -= LINE_WORK + line.size
            if is_row(work, line):
                _examine_row(work, line)
            elif is_fixed(line):
                remove_fixed_column(work, line)
            else:
                line.candidate = True
                fix_unlocked_column(work, line)
            if line.alive and line.moved:
                line.moved = False
                touch_crossing(work, line)
    return allowance


@inline_kernel
def _eliminate(work: Workspace, line: Line) -> None:
    """Substitute a column away: by a doubleton equation, or where it is implied free.

    Slacks come late because they turn equations, which substitution needs, into inequalities.
    """
    row, column, pivot = line.id, line.id, 0.0
    if is_row(work, line):
        if line.size == 2 and line.lower == line.upper:
            column, pivot = free_doubleton_column(work, line)
    elif line.candidate and line.size <= MAX_COLUMN_SIZE:
        row, pivot = choose_pivot(work, line)
        line.candidate = False
    if pivot != 0:
        substitute(work, work.lines[row], work.lines[column], pivot)
    elif work.state.late and line.size == 1 and line.cost == 0 and not is_row(work, line):
        remove_slack(work, line)


@inline_kernel
def _visit(work: Workspace, stage: int, line: Line, table: Ints) -> None:
    if stage == RESET_LIMITS:
        reset_limits(work, line)
    elif stage == LIMIT_COLUMNS:
        limit_columns(work, line)
    elif stage == DROP_IMPLIED:
        drop_if_implied(work, line)
    elif stage == MERGE_PARALLEL:
        merge_if_parallel(work, line, table)
    elif stage == RESET_DUALS:
        reset_dual(work, line)
    elif stage == BOUND_DUALS:
        bound_dual(work, line)
    elif stage == FIX_DOMINATED:
        fix_if_dominated(work, line)
    elif stage == TIGHTEN_ROWS:
        tighten_row(work, line)
    else:
        _eliminate(work, line)


@kernel
def _pass(work: Workspace, table: Ints, allowance: int) -> int:
    """Any stage but the sweep. Both return what is left of the allowance."""
    state, rows = work.state, len(work.ranges)
    stage, floor = state.stage, state.search_budget
    first = max(state.cursor, rows if stage in _ON_COLUMNS else 0)
    state.paused = False
    for line in work.lines[first : rows if stage in _ON_ROWS else len(work.lines)]:
        if line.alive:
            if allowance <= floor - state.search_budget:  # the searches of substitutions count too
                state.cursor, state.paused = line.id, True
                break
            allowance -= LINE_WORK + line.size
            _visit(work, stage, line, table)
    return allowance - (floor - state.search_budget)


@inline_kernel
def _next_stage(state: Any) -> int:
    """Rounds go on until they gain little, once without the slack rule and once with it."""
    if state.status != UNDECIDED:
        return DONE
    if state.stage == ELIMINATE:
        state.round += 1
        return SWEEP
    stage = state.stage + 1
    if state.stage == SWEEP:
        size = state.rows + state.columns
        state.stalled = state.round > 0 and state.round_size - size <= MIN_GAIN * size
        if state.round == MAX_ROUNDS or (state.stalled and state.late):
            return DONE
        state.round_size, state.late = size, state.late or state.stalled
        stage = RESET_LIMITS if state.round == IMPLIED_ROWS_ROUND else MERGE_PARALLEL
    skips = stage == MERGE_PARALLEL and state.round > 0 and not state.stalled
    return RESET_DUALS if skips else stage


@fixed_entry(Unit.PRESOLVE)
def reduce(work: Workspace, table: Ints, allowance: int) -> bool:
    """Go on until about `allowance` entries have been visited. True if presolve has ended."""
    state = work.state
    while state.stage != DONE:
        if state.stage == SWEEP:
            allowance = _sweep(work, allowance)
        else:
            allowance = _pass(work, table, allowance)
        if state.paused:
            return False
        state.stage, state.cursor = _next_stage(state), 0
        if state.stage == MERGE_PARALLEL:
            clear_table(work, table)
    return True
