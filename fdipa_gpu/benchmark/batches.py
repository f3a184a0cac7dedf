"""The batches of LPs that a throughput benchmark solves."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import fdipa_gpu as fd
from fdipa_gpu.wording import counted


@dataclass(frozen=True)
class Batch:
    name: str
    problems: list[fd.Problem]

    def differs_only_in_costs(self) -> bool:
        """Whether one loaded model can be solved again and again, with other costs each time."""
        first, *others = self.problems
        wanted = _all_but_costs(first)
        return bool(others) and all(
            all(map(np.array_equal, wanted, _all_but_costs(other))) for other in others
        )

    def title(self) -> str:
        sizes = zip(*((*problem.shape, problem.A.nnz) for problem in self.problems), strict=True)
        rows, columns, nonzeros = map(_span, sizes)
        lps = counted(len(self.problems), "LP")
        return f"{self.name}: {lps} of {rows} rows, {columns} columns, {nonzeros} nonzeros"


def perturbed(problems: Sequence[fd.Problem], spread: float, seed: int) -> Iterator[fd.Problem]:
    """The problems in turn without end, each cost times a random factor within 1 ± spread."""
    rng = np.random.default_rng(seed)
    for problem in itertools.cycle(problems):
        factors = rng.uniform(1 - spread, 1 + spread, len(problem.c))
        yield problem.replace(c=problem.c * factors, row_names=None, col_names=None)


def _all_but_costs(problem: fd.Problem) -> list[np.ndarray]:
    A, objective = problem.A, np.array([problem.maximize, problem.offset])
    bounds = problem.row_lower, problem.row_upper, problem.col_lower, problem.col_upper
    return [objective, A.indptr, A.indices, A.data, *bounds]


def _span(sizes: Sequence[int]) -> str:
    least, most = min(sizes), max(sizes)
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"
