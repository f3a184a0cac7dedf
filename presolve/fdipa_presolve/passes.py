"""The main loop of presolve: the order in which the rules are tried on rows and columns."""

from fdipa_kernels.arrays import Ints
from fdipa_kernels.jit import Unit, fixed_entry, inline_kernel, kernel
from fdipa_presolve.activity import update_activity
from fdipa_presolve.parallel import merge_parallel_lines
from fdipa_presolve.rules.dominated_column import fix_dominated_columns
from fdipa_presolve.rules.doubleton_equation import free_doubleton_column
from fdipa_presolve.rules.dual_fixing import fix_unlocked_column
from fdipa_presolve.rules.fixed_column import is_fixed, remove_fixed_column
from fdipa_presolve.rules.forcing_row import force_columns
from fdipa_presolve.rules.implied_free_column import MAX_COLUMN_SIZE, choose_pivot
from fdipa_presolve.rules.implied_row import drop_implied_rows
from fdipa_presolve.rules.redundant_row import drop_redundant_bounds, drop_row
from fdipa_presolve.rules.singleton_row import bound_singleton
from fdipa_presolve.rules.slack_column import remove_slack
from fdipa_presolve.rules.substitution import substitute
from fdipa_presolve.workspace import NONE, UNDECIDED, Line, Workspace, is_row, push, touch_crossing

MIN_GAIN = 0.002  # a round that removes no more than this share of rows and columns has stalled
MAX_ROUNDS = 20
IMPLIED_ROWS_ROUND = 1  # implied rows are looked for once, when the LP has already shrunk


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
def _sweep(work: Workspace) -> None:
    """Apply the cheap rules to each changed row and column, and to the short ones they change."""
    state = work.state
    for changed in work.lines:
        if changed.alive and changed.changed:
            push(state, changed)
        while state.stack != NONE and state.status == UNDECIDED:
            line = work.lines[state.stack]
            state.stack = line.next
            line.stacked = line.changed = False
            if not line.alive:
                continue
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


@kernel
def _eliminate(work: Workspace, slacks: bool) -> None:
    """Substitute columns away: first by doubleton equations, then where they are implied free."""
    for line in work.lines:
        if not line.alive:
            continue
        row, column, pivot = line.id, line.id, 0.0
        if is_row(work, line):
            if line.size == 2 and line.lower == line.upper:
                column, pivot = free_doubleton_column(work, line)
        elif line.candidate and line.size <= MAX_COLUMN_SIZE:
            row, pivot = choose_pivot(work, line)
            line.candidate = False
        if pivot != 0:
            substitute(work, work.lines[row], work.lines[column], pivot)
        elif slacks and line.size == 1 and line.cost == 0 and not is_row(work, line):
            remove_slack(work, line)


@fixed_entry(Unit.PRESOLVE)
def reduce(work: Workspace, table: Ints) -> None:
    """Reduce until rounds gain little, once without the slack rule and once with it.

    Slacks come late because they turn equations, which substitution needs, into inequalities.
    """
    state = work.state
    before, late = 0, False
    for round_ in range(MAX_ROUNDS + 1):
        _sweep(work)
        size = state.rows + state.columns
        stalled = round_ > 0 and before - size <= MIN_GAIN * size
        if state.status != UNDECIDED or round_ == MAX_ROUNDS or (stalled and late):
            return
        before, late = size, late or stalled
        if round_ == IMPLIED_ROWS_ROUND:
            drop_implied_rows(work)
        if round_ == 0 or stalled:
            merge_parallel_lines(work, table)
            if state.status != UNDECIDED:
                return
        fix_dominated_columns(work)
        _eliminate(work, late)
