"""The tape, or postsolve stack, which records the reductions, and what their undos share."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

from fdipa_kernels.arrays import Floats
from fdipa_kernels.jit import inline_kernel, kernel
from fdipa_presolve.tolerances import difference
from fdipa_presolve.workspace import Entries, Line, Workspace, entries_of

Step = Any  # one record of type STEP

# Every step belongs to the removal of a row or column, and no removal takes more than this many.
STEPS_PER_LINE = 2


class Kind(IntEnum):
    """Of a step. `postsolve._undo` calls the undo of each."""

    FIXED_COLUMN, DROPPED_ROW, BOUNDS_FROM_ROW, FORCING_ROW, ABSORBING_COLUMN = range(5)
    SLACK_COLUMN, SUBSTITUTION, PARALLEL_ROW, PARALLEL_COLUMN = range(5, 9)


class Point(NamedTuple):
    """A primal and dual point of the LP at one stage of presolve: the rows, then the columns.

    Each undo keeps primal[rows] = A·primal[columns] and dual[columns] = cost - Aᵀ·dual[rows].
    """

    primal: Floats
    dual: Floats
    weight: float  # of costs and finite bounds: 1 for a solution, 0 for a ray
    noise: float  # a sum this small beside its terms is zero


@inline_kernel
def record(work: Workspace, kind: Kind, line: Line, other: Line, factor: float) -> None:
    """Append a step. It keeps the bounds of `other`, which the rule may then change."""
    step = work.tape[work.state.steps]
    work.state.steps += 1
    step.kind, step.line, step.other, step.factor = kind, line.id, other.id, factor
    step.lower, step.upper = other.lower, other.upper


@inline_kernel
def record_transfer(
    work: Workspace, kind: Kind, row: Line, other: Line, factor: float, lower: float, upper: float
) -> None:
    """Append a step that transfers a row's bounds to `other`. It notes which ones are tighter."""
    step = work.tape[work.state.steps]
    record(work, kind, row, other, factor)
    step.lower, step.upper = lower > other.lower, upper < other.upper


@inline_kernel
def is_transferred(step: Step, multiplier: float) -> bool:
    """Whether this is the multiplier of a bound that the step took from its row."""
    return (step.lower if multiplier > 0 else step.upper) != 0


@inline_kernel
def weighted(bound: float, weight: float) -> float:
    return bound if math.isinf(bound) else weight * bound


@kernel
def residual(entries: Entries, line: Line, constant: float, vector: Floats, noise: float) -> float:
    """constant - line·vector. Noise is dropped: in a ray, it could have a forbidden sign."""
    total, terms = constant, 0.0
    for entry in entries_of(entries, line):
        term = entry.value * vector[entry.other]
        total -= term
        terms += abs(term)
    return 0.0 if abs(total) < noise * terms else total


@kernel
def add_line(entries: Entries, line: Line, factor: float, vector: Floats, noise: float) -> None:
    """vector += factor·line."""
    if factor != 0:
        for entry in entries_of(entries, line):
            vector[entry.other] = difference(vector[entry.other], -factor * entry.value, noise)
