"""Feeding a pool: everything at once, or a window at a time."""

import contextlib
import threading
import time
from collections.abc import Generator, Iterable, Iterator

from fdipa_gpu.lp.batch.pools.base import Pool
from fdipa_gpu.lp.batch.tasks import SKIPPED, Entry, Result, entry_for, largest_first
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.interrupts import DeferredInterrupt

MIN_PER_SLOT = 2  # problems ahead, however large they are
SECONDS_PER_WINDOW = 0.05  # of reading a slow input, after which the workers get what there is
SECONDS_PER_CUDA_WINDOW = 2.0


def ctrl_c_sets(cancel: threading.Event) -> DeferredInterrupt:
    """The first Ctrl-C only sets `cancel`, so that it cannot strike while a result is in hand."""
    # From another thread: the signal may have come while this one held the event's lock.
    return DeferredInterrupt(lambda: threading.Thread(target=cancel.set).start())


def run_batch(pool: Pool, items: Iterable[object]) -> list[Solution]:
    entries = [entry_for(position, item) for position, item in enumerate(items)]
    results: list[Result] = []
    cancel = pool.job.cancel
    with _closing(pool), ctrl_c_sets(cancel):
        pool.add(largest_first(entries), last=True)
        while len(results) < len(entries) and not cancel.is_set():
            results += pool.collect(eager=False)
        results += pool.close()
    solutions = [SKIPPED] * len(entries)
    for position, solution in results:
        solutions[position] = solution
    return solutions


def run_stream(pool: Pool, items: Iterator[object]) -> Generator[Result, None, None]:
    """Once the job is cancelled, yield what had finished, and then raise KeyboardInterrupt."""
    feed, cancel = _Feed(pool, items), pool.job.cancel
    ready: list[Result] = []
    with _closing(pool):
        while feed.has_work() and not cancel.is_set():
            try:
                feed.top_up()
                if feed.pending:
                    ready += pool.collect(eager=True)
            except KeyboardInterrupt:
                cancel.set()
            ready.reverse()
            while ready and not cancel.is_set():
                feed.release(ready[-1][0])
                yield ready.pop()
        if cancel.is_set():
            for result in ready + pool.close():
                if result[1].status is not Status.INTERRUPTED:
                    yield result
            raise KeyboardInterrupt
    if feed.fault is not None:
        raise feed.fault


@contextlib.contextmanager
def _closing(pool: Pool) -> Iterator[None]:
    wait = True
    try:
        yield
    except KeyboardInterrupt:
        wait = False
        raise
    finally:
        pool.close(wait=wait)


class _Feed:
    """Keeps a bounded amount of work in a pool: problems taken, whose results are not yet given."""

    def __init__(self, pool: Pool, items: Iterator[object]) -> None:
        self.pending: dict[int, int] = {}  # their weights
        self.fault: Exception | None = None  # of the input; it waits for the work under way
        self._pool, self._items = pool, enumerate(items)
        self._weight, self._exhausted = 0, False

    def has_work(self) -> bool:
        return bool(self.pending) or not self._exhausted

    def release(self, position: int) -> None:
        self._weight -= self.pending.pop(position)

    def top_up(self) -> None:
        slots = self._pool.slots
        count, weight = MIN_PER_SLOT * slots, self._pool.reserve * slots
        # Waiting until half is gone keeps the windows wide enough to sort and to group.
        if self._exhausted or (len(self.pending) >= count and 2 * self._weight > weight):
            return
        window: list[Entry] = []
        seconds = SECONDS_PER_CUDA_WINDOW if self._pool.job.on_cuda else SECONDS_PER_WINDOW
        deadline = time.monotonic() + seconds
        while len(self.pending) < count or self._weight < weight:
            try:
                entry = entry_for(*next(self._items))
            except Exception as error:
                self.fault = None if isinstance(error, StopIteration) else error
                self._exhausted = True
                break
            window.append(entry)
            self.pending[entry.position] = entry.weight
            self._weight += entry.weight
            if time.monotonic() > deadline:
                break
        self._pool.add(largest_first(window), last=self._exhausted)
