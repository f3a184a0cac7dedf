"""In an equation with two entries, one column is substituted, and the other takes its bounds."""

from fdipa_kernels.jit import kernel
from fdipa_presolve.rules.singleton_row import bound_column
from fdipa_presolve.rules.substitution import PIVOT_THRESHOLD, prepare_substitution
from fdipa_presolve.tolerances import clip, difference, scale_interval
from fdipa_presolve.workspace import Line, Workspace


@kernel
def free_doubleton_column(work: Workspace, row: Line) -> tuple[int, float]:
    """The id of the column now free, and its pivot, which is zero if the row must stay."""
    lines = work.lines
    gone, kept = work.entries[row.start], work.entries[row.start + 1]
    # Merging the shorter column into the longer keeps a chain of doubletons from being quadratic.
    if lines[gone.other].size > lines[kept.other].size:
        gone, kept = kept, gone
    if abs(gone.value) < PIVOT_THRESHOLD * abs(kept.value):
        gone, kept = kept, gone
    column, partner = lines[gone.other], lines[kept.other]
    pivot, value = gone.value, kept.value

    low, high = scale_interval(column.lower, column.upper, pivot)
    lower, upper = (difference(row.lower, high), difference(row.lower, low))
    least, most = scale_interval(partner.lower, partner.upper, value)
    # Whether a violation is rounding or infeasibility is for the rule on forcing rows to say.
    if lower > most or upper < least or not prepare_substitution(work, row, column):
        return column.id, 0.0
    terms = max(abs(clip(0.0, low, high)), abs(pivot) * column.bound_terms)
    row.bound_terms = max(row.bound_terms, abs(row.lower), terms)
    bound_column(work, row, partner, value, lower, upper)
    return column.id, pivot
