"""What a worker does with a task: read, solve, and turn any failure into a result."""

import dataclasses
import os
import threading
import warnings
from collections.abc import Iterator

from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.io.model_file import ModelFile
from fdipa_gpu.lp.api import solve_with
from fdipa_gpu.lp.batch.same_pattern.solve import partition, solve_same_pattern
from fdipa_gpu.lp.batch.tasks import SKIPPED, Entry, Result, Task, cause_of, failed
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status

WARNING_MARK = " Warning: "  # in a message, before each remark on how a file was read


class Job:
    """What the solves of one batch share within one process."""

    def __init__(self, options: Options, relax: bool) -> None:
        # The pool limits BLAS, once for many solves.
        self.threads = options.threads
        self.options = dataclasses.replace(options, threads=None)
        self.relax = relax
        self.cache = SymbolicCache()
        self.cancel = threading.Event()

    @property
    def on_cuda(self) -> bool:
        return self.options.device not in ("auto", "cpu")

    def split(self, entries: list[Entry]) -> tuple[list[Task], list[Entry]]:
        """The groups of problems that a device solves as one batch, and the other entries."""
        if self.options.device == "cpu" or len(entries) < 2:
            return [], entries
        problems = [entry for entry in entries if isinstance(entry.item, Problem)]
        found, _ = partition([entry.item for entry in problems], self.options)
        groups = [[problems[k] for k in group] for group in found]
        grouped = {entry.position for group in groups for entry in group}
        return groups, [entry for entry in entries if entry.position not in grouped]

    def run(self, task: Task) -> Iterator[Result]:
        """One result for each entry."""
        if len(task) == 1 and isinstance(task[0].item, Problem):  # most tasks, so kept short
            yield task[0].position, self._solve(task[0].item)
            return
        problems, remarks = [], {}
        for entry in task:
            if isinstance(entry.item, Problem):
                problems.append(entry)
                continue
            try:
                problem, remarks[entry.position] = self._read(entry.item)
            except BaseException as error:
                yield entry.position, self._outcome_of(error)
            else:
                problems.append(entry._replace(item=problem))
        for position, solution in self._solve_all(problems):
            yield position, _with_remarks(solution, remarks.get(position))

    def _solve_all(self, entries: list[Entry]) -> Iterator[Result]:
        solved: dict[int, Solution] = {}
        try:
            for group in self.split(entries)[0]:
                problems = [entry.item for entry in group]
                solutions = solve_same_pattern(problems, self.options, self.cache, self.cancel)
                solved.update(zip((entry.position for entry in group), solutions, strict=True))
        except KeyboardInterrupt:
            self.cancel.set()
        except Exception as error:  # one by one, the fault falls on the problem that has it
            message = f"a same-pattern batch failed ({cause_of(error)}); solving its LPs one by one"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        for entry in entries:
            yield entry.position, solved.get(entry.position) or self._solve(entry.item)

    def _solve(self, problem: Problem) -> Solution:
        if self.cancel.is_set():
            return SKIPPED
        try:
            solution = solve_with(problem, self.options, self.cache, self.cancel)
        except BaseException as error:  # even a callback's SystemExit must not end the worker
            return self._outcome_of(error)
        if solution.status is Status.INTERRUPTED and self.options.callback is None:
            self.cancel.set()  # in a worker process, Ctrl-C reaches only the solve
        return solution

    def _outcome_of(self, error: BaseException) -> Solution:
        if isinstance(error, KeyboardInterrupt):
            self.cancel.set()
            return SKIPPED
        return failed(error)

    def _read(self, item: object) -> tuple[Problem, list[str]]:
        if self.cancel.is_set():
            raise KeyboardInterrupt
        if isinstance(item, str | os.PathLike):
            item = ModelFile.load(item)
        if isinstance(item, ModelFile):
            return item.parse(relax=self.relax)
        raise wrong_kind(item)


def wrong_kind(item: object) -> ValueError:
    return ValueError(f"an item of a batch must be a Problem or a path, not {type(item).__name__}")


def _with_remarks(solution: Solution, remarks: list[str] | None) -> Solution:
    """A warning would be lost in another process; the message reaches the caller."""
    if not remarks:
        return solution
    message = WARNING_MARK.join([solution.message, *remarks])
    return dataclasses.replace(solution, message=message)
