"""A pool that sends chunks of problems to an executor, and outlives the executor's workers."""

import asyncio
import contextlib
import dataclasses
import os
import uuid
from collections import deque
from queue import Empty, SimpleQueue
from typing import Any

from fdipa_gpu.io.model_file import ModelFile
from fdipa_gpu.lp.batch import tasks
from fdipa_gpu.lp.batch.job import Job, wrong_kind
from fdipa_gpu.lp.batch.pools.base import POLL_SECONDS
from fdipa_gpu.lp.batch.pools.executors import Executor
from fdipa_gpu.lp.batch.pools.remote import Parcel, solve_parcel, solve_task
from fdipa_gpu.lp.batch.tasks import Entry, Result, Task, cause_of, failed, unsolved
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Status

CHUNK_WEIGHT = 100 * tasks.MIN_WEIGHT  # a tenth of a second, against milliseconds to schedule it
TASKS_PER_SLOT = 2  # one runs while the next travels
_FAULTS = (Exception, asyncio.CancelledError)


class ExecutorPool:
    """When a task fails as a whole, as when its worker dies, any problem that was under way may
    be the cause. Its problems become suspects, and each runs again with nothing beside it. Only
    one that fails then too gets an error.
    """

    def __init__(self, job: Job, workers: int | None, executor: Executor) -> None:
        self.job = job
        self._heaviest = tasks.CUDA_TASK_WEIGHT if job.on_cuda else CHUNK_WEIGHT
        self.reserve = 2 * TASKS_PER_SLOT * self._heaviest
        self._workers, self._executor = workers, executor
        self._batch = uuid.uuid4().hex
        self._waiting: deque[Task] = deque()
        self._suspects: deque[Entry] = deque()
        self._running: dict[Any, Task] = {}
        self._ended: SimpleQueue[Any] = SimpleQueue()
        self._results: list[Result] = []
        self._on_trial = self._has_taken_work = False
        self.breakdown: str | None = None
        if not executor.shares_memory:
            options = dataclasses.replace(job.options, threads=job.threads)
            try:
                self._settings = executor.dumps((options, job.relax))
            except Exception as error:
                message = f"callback cannot be sent to the executor's workers: {cause_of(error)}"
                raise ValueError(message) from None

    @property
    def slots(self) -> int:
        return self._workers or self._executor.slots()

    def add(self, entries: list[Entry], *, last: bool) -> None:
        share = sum(entry.weight for entry in entries) / (TASKS_PER_SLOT * self.slots)
        self._waiting.extend(tasks.chunks(entries, min(self._heaviest, share)))
        self._feed()

    def collect(self, *, eager: bool) -> list[Result]:
        if self._running and not self._results:
            with contextlib.suppress(Empty):
                self._ended.get(timeout=POLL_SECONDS)
        for _ in range(self._ended.qsize()):
            self._ended.get()
        self._settle()
        self._feed()
        results, self._results = self._results, []
        return results

    def close(self, *, wait: bool = True) -> list[Result]:
        try:
            if wait and self.job.cancel.is_set():  # otherwise nobody is left to want the results
                self._settle()
        finally:
            self.job.cancel.set()
            running, self._running = self._running, {}
            self._executor.close(self._batch, list(running))
        results, self._results = self._results, []
        return results

    def _feed(self) -> None:
        most = self._workers or TASKS_PER_SLOT * self.slots + 1
        while not self.job.cancel.is_set() and not (self._on_trial and self._running):
            self._on_trial = bool(self._suspects) and not self._running
            if self._on_trial:
                self._submit([self._suspects.popleft()])
            elif self._waiting and not self._suspects and len(self._running) < most:
                self._submit(self._waiting.popleft())
            else:
                break

    def _submit(self, task: Task) -> None:
        if self.breakdown is None:
            task, call = self._call_for(task)
            try:
                if task:
                    future = self._executor.submit(*call)
                    self._running[future] = task
                    self._has_taken_work = True
                    future.add_done_callback(self._ended.put)
                return
            except _FAULTS as error:
                if not self._has_taken_work:
                    raise ValueError(f"the executor takes no work: {cause_of(error)}") from error
                self.breakdown = cause_of(error)
        solution = unsolved(Status.ERROR, f"The executor takes no more work: {self.breakdown}")
        self._results += [(entry.position, solution) for entry in task]

    def _call_for(self, task: Task) -> tuple[Task, tuple[Any, ...]]:
        """The entries that can be sent, and the function and arguments that solve them."""
        if self._executor.shares_memory:
            return task, (solve_task, self.job, task)
        sent, packed = [], []
        for entry in task:
            try:
                packed.append(entry._replace(item=self._pack(entry.item)))
                sent.append(entry)
            except Exception as error:
                self._fail([entry], error)
        # As bytes, which Dask does not search for tasks and futures.
        parcel = self._executor.dumps(Parcel(self._batch, self._settings, packed))
        return sent, (solve_parcel, parcel)

    def _pack(self, item: object) -> bytes:
        if isinstance(item, str | os.PathLike):
            item = ModelFile.load(item)  # the worker may have another disk, or another directory
        if not isinstance(item, Problem | ModelFile):
            raise wrong_kind(item)
        try:
            return self._executor.dumps(item)
        except Exception as error:
            raise ValueError(f"It cannot be pickled for the worker: {cause_of(error)}") from None

    def _settle(self) -> None:
        try:
            self._executor.check()
        except ConnectionError as error:
            self.breakdown = str(error)
            while self._running:
                self._waiting.append(self._running.popitem()[1])
        for future in [future for future in self._running if future.done()]:
            task = self._running.pop(future)
            try:
                self._results += future.result()
            except _FAULTS as error:
                if not self._on_trial:
                    self._suspects.extend(task)
                elif not self.job.cancel.is_set():
                    self._fail(task, error, "Its worker failed again when it ran alone: ")

    def _fail(self, task: Task, error: BaseException, context: str = "") -> None:
        self._results += [(entry.position, failed(error, context)) for entry in task]
