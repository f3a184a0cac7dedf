"""The search for parallel rows and parallel columns, by hashing."""

from fdipa_kernels.arrays import Ints
from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve.rules.parallel_columns import merge_columns
from fdipa_presolve.rules.parallel_rows import merge_rows
from fdipa_presolve.tolerances import ROUNDING_TOL
from fdipa_presolve.workspace import NONE, UNDECIDED, Entries, Line, Workspace, entries_of, is_row

SLOTS_PER_LINE = 2
_KEY_BITS = 31
_KEY_MASK = 2**_KEY_BITS - 1
_MIXER = 0x5851F42D4C957F2D  # odd, with well-spread bits
_RATIO_STEPS = 2.0**26  # coarse enough that rounding seldom separates parallel lines
_TINY = 1e-300


@inline_kernel
def _mix(bits: int) -> int:
    bits *= _MIXER
    return (bits ^ (bits >> _KEY_BITS)) * _MIXER


@inline_kernel
def _key(entries: Entries, line: Line) -> int:
    """A hash of the pattern, and of the ratio of two random sums, which scaling does not change."""
    pattern, first, second = 0, 0.0, 0.0
    for entry in entries_of(entries, line):
        bits = _mix(entry.other + 1)
        pattern += bits >> _KEY_BITS
        first += entry.value * (bits >> _KEY_BITS)
        second += entry.value * (bits & _KEY_MASK)
    ratio = abs(first) / (abs(first) + abs(second) + _TINY)
    # Mixed again, or lines of one pattern would crowd into neighbouring slots.
    return (_mix(pattern + int(_RATIO_STEPS * ratio)) >> _KEY_BITS) & _KEY_MASK


@kernel
def _multiple(work: Workspace, base: Line, line: Line) -> float:
    """The f for which line = f·base, or zero."""
    lines, entries = work.lines, work.entries
    if base.size != line.size:
        return 0.0
    for entry in entries_of(entries, base):
        lines[entry.other].scratch = entry.value
    first = entries[line.start]
    divisor = lines[first.other].scratch
    factor = first.value / divisor if divisor != 0 else 0.0
    for entry in entries_of(entries, line):
        if abs(entry.value - factor * lines[entry.other].scratch) > ROUNDING_TOL * abs(entry.value):
            factor = 0.0
    for entry in entries_of(entries, base):
        lines[entry.other].scratch = 0.0
    return factor


@kernel
def clear_table(work: Workspace, table: Ints) -> None:
    state = work.state
    state.slots = SLOTS_PER_LINE * (state.rows + state.columns)
    for slot in range(state.slots):
        table[slot] = NONE


@inline_kernel
def merge_if_parallel(work: Workspace, line: Line, table: Ints) -> None:
    """Compare a row or column with one earlier one of the same key, so that a pass is linear."""
    lines, slots = work.lines, work.state.slots
    if line.size == 0 or work.state.status != UNDECIDED:
        return
    line.key = _key(work.entries, line)
    slot = (line.key * slots) >> _KEY_BITS
    while table[slot] != NONE and lines[table[slot]].key != line.key:
        slot = slot + 1 if slot + 1 < slots else 0
    if table[slot] != NONE:
        earlier = lines[table[slot]]
        factor = _multiple(work, earlier, line)
        if factor != 0 and is_row(work, line):
            merge_rows(work, earlier, line, factor)
        elif factor != 0:
            merge_columns(work, earlier, line, factor)
        # The earlier line keeps the slot unless this one is still open to a reduction.
        if not line.alive or (line.lower == line.upper and factor != 0):
            return
    table[slot] = line.id
