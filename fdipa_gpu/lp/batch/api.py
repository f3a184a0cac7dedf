"""`solve_batch` and `solve_stream`."""

import os
from collections.abc import Generator, Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from fdipa_gpu.backends.devices import Placement
from fdipa_gpu.lp.batch.feed import run_batch, run_stream
from fdipa_gpu.lp.batch.job import Job
from fdipa_gpu.lp.batch.pools.base import Pool
from fdipa_gpu.lp.batch.pools.threads import ThreadPool
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution

Item = Problem | str | os.PathLike[str]


def solve_batch(
    problems: Iterable[Item],
    *,
    workers: int | None = None,
    executor: Any = None,
    relax: bool = False,
    **options: Any,
) -> list[Solution]:
    """Solve many linear programs side by side, and return their solutions in the same order.

    Args:
        problems: `Problem`s, or paths of MPS or LP files.
        workers: how many to solve at once. None means one for each CPU available, or as many as
            the executor has room for.
        executor: a `concurrent.futures` executor or a Dask `Client`, in place of our own threads.
        relax: read files with integer columns as their LP relaxations.
        options: those of `solve`. Limits and `threads` hold for each problem.

    A problem that cannot be read or solved gets the status `error`, with the cause in its message,
    and the others go on. After Ctrl-C, those that had not finished have the status `interrupted`.

    >>> problems = [fd.Problem([cost], [[1]], 2, None, 0, None) for cost in (1, 3)]
    >>> [round(solution.objective, 6) for solution in fd.solve_batch(problems)]
    [2.0, 6.0]
    """
    items = _iterate(problems)
    return run_batch(open_pool(workers, executor, relax, options), items)


def solve_stream(
    problems: Iterable[Item],
    *,
    workers: int | None = None,
    executor: Any = None,
    relax: bool = False,
    **options: Any,
) -> Generator[tuple[int, Solution], None, None]:
    """Yield `(index in problems, solution)` as each solve ends.

    `workers`, `executor`, `relax` and `options` are as in `solve_batch`.
    `problems` is read on the caller's thread, a bounded way ahead, and so may be endless. Closing
    the generator stops the work. If `problems` raises, or Ctrl-C comes while the generator waits,
    the finished solutions are yielded before the exception is raised.

    >>> for index, solution in fd.solve_stream(["examples/bakery.mps"]):
    ...     print(index, solution.status)
    0 optimal
    """
    items = _iterate(problems)
    return run_stream(open_pool(workers, executor, relax, options), items)


def open_pool(workers: int | None, executor: Any, relax: bool, options: dict[str, Any]) -> Pool:
    """Check the arguments of a batch. The pool starts no work until it is given some."""
    if workers is not None:
        if not isinstance(workers, Integral) or isinstance(workers, bool) or workers < 1:
            raise ValueError(f"workers must be a whole number, 1 or more, not {workers!r}")
        workers = int(workers)
    if not isinstance(relax, bool | np.bool_):
        raise ValueError(f"relax must be True or False, not {relax!r}")
    job = Job(Options().updated(options), bool(relax))
    if executor is None:
        Placement(job.options.device)  # an absent device is one error, not one for each problem
        return ThreadPool(job, workers)
    # Imported here because multiprocessing and asyncio are slow to load.
    from fdipa_gpu.lp.batch.pools.executor_pool import ExecutorPool
    from fdipa_gpu.lp.batch.pools.executors import adapt

    return ExecutorPool(job, workers, adapt(executor))


def _iterate(problems: Any) -> Iterator[object]:
    kind = type(problems).__name__
    if isinstance(problems, Mapping):
        raise ValueError(f"problems must be a list or an iterator; for a {kind}, pass its values()")
    if not isinstance(problems, str | bytes):
        try:
            return iter(problems)
        except TypeError:
            pass
    raise ValueError(f"problems must be an iterable of Problems or paths, not one {kind}")
