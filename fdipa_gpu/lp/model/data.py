"""The data of a model between edits. Only names are checked here."""

from collections.abc import Iterable
from itertools import compress, count, islice

from fdipa_gpu.problem import Problem
from fdipa_kernels.arrays import Flags
from fdipa_kernels.cpu.sparse.editable import EditableLp


class Names:
    """Of the rows or of the columns. Once some have names, the others get one from `prefix`."""

    def __init__(self, names: tuple[str, ...] | None, prefix: str) -> None:
        self._names, self._prefix = None if names is None else dict.fromkeys(names), prefix

    def check(self, new: tuple[str, ...] | None) -> None:
        for name in new if new and self._names else ():
            if name in (self._names or ()):
                raise ValueError(f"names has {name!r}, which is in the model already")

    def add(self, new: tuple[str, ...] | None, before: int, added: int) -> None:
        if self._names is None and new is not None:
            self._names = dict.fromkeys(self._unused(set(new), 0, before))
        if self._names is not None:
            self._names |= dict.fromkeys(new or self._unused(self._names, before, added))

    def _unused(self, taken: Iterable[str], first: int, wanted: int) -> Iterable[str]:
        names = (f"{self._prefix}{k}" for k in count(first))
        return islice((name for name in names if name not in taken), wanted)

    def keep(self, kept: Flags) -> None:
        if self._names is not None:
            self._names = dict.fromkeys(compress(self._names, kept))

    def as_tuple(self) -> tuple[str, ...] | None:
        return None if self._names is None else tuple(self._names)


class ModelData:
    """`lp` is a minimisation. Whoever edits it sets `snapshot` to None."""

    def __init__(self, problem: Problem) -> None:
        self.lp = EditableLp.copy_of(problem._program)
        self.offset, self.maximize = problem.offset, problem.maximize
        self.row_names, self.col_names = (
            Names(problem.row_names, "R"),
            Names(problem.col_names, "C"),
        )
        self.snapshot: Problem | None = problem

    def problem(self) -> Problem:
        """A copy that later edits leave alone."""
        if self.snapshot is None:
            lp, problem = self.lp.in_place()[0], Problem.__new__(Problem)
            problem._adopt(
                self.lp.matrix(),
                c=0.0 - lp.cost if self.maximize else lp.cost.copy(),
                row_lower=lp.row_lower.copy(),
                row_upper=lp.row_upper.copy(),
                col_lower=lp.col_lower.copy(),
                col_upper=lp.col_upper.copy(),
                offset=self.offset,
                maximize=self.maximize,
                row_names=self.row_names.as_tuple(),
                col_names=self.col_names.as_tuple(),
            )
            self.snapshot = problem
        return self.snapshot
