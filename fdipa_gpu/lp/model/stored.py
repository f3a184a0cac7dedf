"""The classes in which release 0.1.0 pickled a model's data."""

from typing import NamedTuple

import scipy.sparse as sp

from fdipa_gpu.problem import Problem
from fdipa_gpu.validation import Matrix
from fdipa_kernels.arrays import Floats


class Lines(NamedTuple):
    lower: Floats
    upper: Floats
    names: tuple[str, ...] | None


class Draft(NamedTuple):
    blocks: tuple[Matrix, ...]  # of rows
    c: Floats
    rows: Lines
    columns: Lines
    offset: float
    maximize: bool

    def problem(self) -> Problem:
        blocks = [sp.csc_array(entries[::-1], (rows, len(self.c))) for entries, rows in self.blocks]
        return Problem(
            self.c,
            sp.vstack(blocks),
            *self.rows[:2],
            *self.columns[:2],
            offset=self.offset,
            maximize=self.maximize,
            row_names=self.rows.names,
            col_names=self.columns.names,
        )
