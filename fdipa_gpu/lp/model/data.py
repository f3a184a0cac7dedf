"""The data of a model between edits. Nothing here changes in place, or checks its arguments."""

from itertools import compress, count, islice
from typing import NamedTuple

import numpy as np

from fdipa_gpu.problem import Problem
from fdipa_gpu.validation import Matrix
from fdipa_kernels.arrays import Csc, Flags, Floats
from fdipa_kernels.cpu.sparse.editing import stacked


class Bounds(NamedTuple):
    """The bounds and names of the rows, or of the columns."""

    lower: Floats
    upper: Floats
    names: tuple[str, ...] | None

    def joined(self, more: "Bounds", prefix: str) -> "Bounds":
        """If only one side has names, the other's are made from `prefix`."""
        names = None
        if self.names is not None or more.names is not None:
            taken = {*(self.names or ()), *(more.names or ())}
            if len(taken) < len(self.names or ()) + len(more.names or ()):
                twice = next(name for name in more.names or () if name in set(self.names or ()))
                raise ValueError(f"names has {twice!r}, which is in the model already")
            names = self._named(prefix, 0, taken) + more._named(prefix, len(self.lower), taken)
        lower, upper = (np.concatenate(pair) for pair in zip(self[:2], more[:2], strict=True))
        return Bounds(lower, upper, names)

    def _named(self, prefix: str, first: int, taken: set[str]) -> tuple[str, ...]:
        if self.names is not None:
            return self.names
        unused = (name for k in count(first) if (name := f"{prefix}{k}") not in taken)
        return tuple(islice(unused, len(self.lower)))

    def only(self, kept: Flags) -> "Bounds":
        names = None if self.names is None else tuple(compress(self.names, kept))
        return Bounds(self.lower[kept], self.upper[kept], names)


class ModelData(NamedTuple):
    blocks: tuple[Matrix, ...]  # of rows; they are stacked only when needed
    c: Floats
    rows: Bounds
    columns: Bounds
    offset: float
    maximize: bool

    @classmethod
    def of(cls, problem: Problem) -> "ModelData":
        lp = problem._program
        return cls(
            (Matrix(lp.matrix, problem.shape[0]),),
            problem.c.copy(),
            Bounds(lp.row_lower, lp.row_upper, problem.row_names),
            Bounds(lp.col_lower, lp.col_upper, problem.col_names),
            problem.offset,
            problem.maximize,
        )

    def matrix(self) -> Csc:
        return stacked(self.blocks) if len(self.blocks) > 1 else self.blocks[0].entries

    def with_matrix(self, matrix: Csc) -> "ModelData":
        return self._replace(blocks=(Matrix(matrix, len(self.rows.lower)),))

    def problem(self) -> Problem:
        problem = Problem.__new__(Problem)
        problem._adopt(
            self.matrix(),
            c=self.c,
            row_lower=self.rows.lower,
            row_upper=self.rows.upper,
            col_lower=self.columns.lower,
            col_upper=self.columns.upper,
            offset=self.offset,
            maximize=self.maximize,
            row_names=self.rows.names,
            col_names=self.columns.names,
        )
        return problem
