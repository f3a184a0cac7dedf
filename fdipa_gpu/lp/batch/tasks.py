"""The items of a batch: their likely cost, their grouping, and the result of one that fails."""

import math
import os
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from fdipa_gpu.io.model_file import ModelFile
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status, Timings

# A weight counts nonzeros, rows and columns: a few microseconds each, in a small LP.
MIN_WEIGHT = 400  # what any solve costs
CUDA_TASK_WEIGHT = 2_000_000  # of a task for a CUDA device, which needs thousands of small LPs
BYTES_PER_NONZERO = 30
PACKING_RATIO = 6


class Entry(NamedTuple):
    position: int  # in the input
    item: Any
    weight: int


Task = list[Entry]
Result = tuple[int, Solution]


def entry_for(position: int, item: object) -> Entry:
    return Entry(position, item, MIN_WEIGHT + _size(item))


def _size(item: object) -> int:
    try:
        if isinstance(item, Problem):
            return len(item._program.matrix.value) + len(item.c) + len(item.row_lower)
        if isinstance(item, ModelFile):
            return file_size(item.name, len(item.content))
        if isinstance(item, str | os.PathLike):
            return file_size(os.fspath(item), os.stat(item).st_size)
    except Exception:  # the worker meets the same fault, and reports it
        pass
    return 0


def file_size(name: str, length: int) -> int:
    """About how many nonzeros a model file of this many bytes holds."""
    packed = name.lower().endswith((".gz", ".bz2", ".xz"))
    return length * (PACKING_RATIO if packed else 1) // BYTES_PER_NONZERO


def largest_first(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: -entry.weight)


def chunks(entries: Iterable[Entry], most: float) -> Iterator[Task]:
    """Runs of entries that weigh at most `most`, or are one entry."""
    task: Task = []
    weight = 0
    for entry in entries:
        if task and weight + entry.weight > most:
            yield task
            task, weight = [], 0
        task.append(entry)
        weight += entry.weight
    if task:
        yield task


def unsolved(status: Status, message: str) -> Solution:
    return Solution(
        status=status,
        message=message,
        objective=math.nan,
        x=None,
        row_duals=None,
        reduced_costs=None,
        ray=None,
        iterations=0,
        primal_residual=math.nan,
        dual_residual=math.nan,
        gap=math.nan,
        timings=Timings(),
    )


SKIPPED = unsolved(Status.INTERRUPTED, "The batch was stopped before this problem had a point.")


def failed(error: BaseException, context: str = "") -> Solution:
    return unsolved(Status.ERROR, context + cause_of(error))


def cause_of(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return f"Out of memory. {error}".strip()
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")
