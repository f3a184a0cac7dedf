"""A pool of threads in this process. The kernels release the GIL, so they run side by side."""

import contextlib
import sys
import threading
from queue import Empty, SimpleQueue

from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.lp.batch.job import Job
from fdipa_gpu.lp.batch.pools.base import POLL_SECONDS
from fdipa_gpu.lp.batch.tasks import CUDA_TASK_WEIGHT, MIN_WEIGHT, Entry, Result, Task, chunks
from fdipa_gpu.problem import Problem
from fdipa_kernels.machine import available_cpus

RESERVE = 32 * MIN_WEIGHT


class ThreadPool:
    """Two queues and no futures: a task costs a microsecond or two under the GIL."""

    def __init__(self, job: Job, workers: int | None) -> None:
        self.job = job
        self.breakdown: str | None = None
        self._cpus = available_cpus()
        self.slots = workers or max(1, self._cpus // (job.threads or 1))
        self.reserve = CUDA_TASK_WEIGHT if job.on_cuda else RESERVE
        self._todo: SimpleQueue[Task | None] = SimpleQueue()
        self._done: SimpleQueue[Result] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._limit = contextlib.ExitStack()
        self._tasks = 0

    def add(self, entries: list[Entry], *, last: bool) -> None:
        tasks = self._tasks_for(entries)
        for task in tasks:
            self._todo.put(task)
        self._tasks += len(tasks)
        needed = min(self.slots, self._tasks)
        if needed and not self._threads:
            # Two large problems on eight CPUs may as well have four each.
            share = self._cpus // (needed if last else self.slots)
            self._limit.enter_context(blas_threads(self.job.threads or max(1, share)))
        if last:
            self._todo.put(None)
        while len(self._threads) < needed:
            thread = threading.Thread(target=self._work, name="fdipa-batch", daemon=True)
            thread.start()
            self._threads.append(thread)

    def _tasks_for(self, entries: list[Entry]) -> list[Task]:
        groups, rest = self.job.split(entries)
        if self.job.on_cuda:  # a file's pattern is not known until a worker has read it
            files = [entry for entry in rest if not isinstance(entry.item, Problem)]
            rest = [entry for entry in rest if isinstance(entry.item, Problem)]
            groups += chunks(files, CUDA_TASK_WEIGHT)
        return groups + [[entry] for entry in rest]

    def _work(self) -> None:
        while (task := self._todo.get()) is not None and not self.job.cancel.is_set():
            for result in self.job.run(task):
                self._done.put(result)
            del task  # a waiting thread must not keep a problem alive
        self._todo.put(None)  # for the next thread

    def collect(self, *, eager: bool) -> list[Result]:
        if eager:
            try:
                return [self._done.get(timeout=POLL_SECONDS), *self._finished()]
            except Empty:
                return []
        # Waking for each result would take the GIL from the workers.
        if busy := next((thread for thread in self._threads if thread.is_alive()), None):
            busy.join(POLL_SECONDS)
        return self._finished()

    def _finished(self) -> list[Result]:
        return [self._done.get() for _ in range(self._done.qsize())]

    def close(self, *, wait: bool = True) -> list[Result]:
        self.job.cancel.set()
        self._todo.put(None)
        with self._limit:
            # The garbage collector may close a stream from any thread, or as Python exits.
            if wait and not sys.is_finalizing() and threading.current_thread() not in self._threads:
                for thread in self._threads:
                    thread.join()
        return self._finished()
