"""The folder in which a batch keeps its solutions."""

import hashlib
from collections import Counter
from pathlib import Path

from fdipa_gpu.cli.batch.models import ModelPath, key_of
from fdipa_gpu.io import write_solution
from fdipa_gpu.io.batch_results.records import Record
from fdipa_gpu.io.common.files import check_writable
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution

_TAG_DIGITS = 12


class SolutionFolder:
    """A solution has its model's name, and where two share one, a tag from the model's path."""

    def __init__(
        self, folder: Path, suffix: str, base: Path, models: list[ModelPath], kept: list[Record]
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder / f"solution.{suffix}")
        self._folder, self._suffix, self._base = folder, suffix, base
        names = {record["file"]: record["name"] or "" for record in kept}
        names |= {model.key: model.name for model in models}
        # Some file systems do not tell upper case from lower.
        self._uses = Counter(name.casefold() for name in names.values())

    def write(self, model: ModelPath, problem: Problem, solution: Solution) -> str:
        """Returns the file's path from the folder of the results."""
        stem = model.name
        if self._uses[stem.casefold()] > 1:
            stem += "-" + hashlib.sha256(model.key.encode()).hexdigest()[:_TAG_DIGITS]
        path = self._folder / f"{stem}.{self._suffix}"
        write_solution(problem, solution, path)
        return key_of(path, self._base)
