"""The kinds of executor, behind one interface."""

import contextlib
import pickle
import sys
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from fdipa_gpu.lp.batch.pools.remote import cancel_batch
from fdipa_kernels.machine import available_cpus

SECONDS_BETWEEN_COUNTS = 2.0  # of a cluster's workers, which come and go


class Executor:
    """Anything with the `submit` of `concurrent.futures`. It stays its owner's to shut down."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self.shares_memory = isinstance(executor, ThreadPoolExecutor)

    def slots(self) -> int:
        return getattr(self._executor, "_max_workers", None) or available_cpus()

    def check(self) -> None:
        """Raise if futures that are under way will never end."""

    def dumps(self, value: object) -> bytes:
        return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._executor.submit(function, *arguments)

    def close(self, batch: str, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()


class Processes(Executor):
    """A process pool is broken for good once a worker dies, so a new one finishes the batch."""

    def __init__(self, executor: ProcessPoolExecutor) -> None:
        super().__init__(executor)
        self._given = executor

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return super().submit(function, *arguments)
        except BrokenExecutor:
            self._drop_spare()
            self._executor = ProcessPoolExecutor(
                self.slots(),
                mp_context=getattr(self._given, "_mp_context", None),
                initializer=getattr(self._given, "_initializer", None),
                initargs=getattr(self._given, "_initargs", ()),
            )
            super().submit(int).result()  # if even this fails, no problem is to blame
            return super().submit(function, *arguments)

    def close(self, batch: str, futures: list[Any]) -> None:
        super().close(batch, futures)
        self._drop_spare(wait=not futures)

    def _drop_spare(self, wait: bool = True) -> None:
        if self._executor is not self._given:
            self._executor.shutdown(wait=wait)


class Dask(Executor):
    """Dask runs a dead worker's tasks again by itself, and gives up on one after a few deaths."""

    def __init__(self, client: Any) -> None:
        if client.asynchronous:
            raise ValueError("executor must be a Dask Client that is not asynchronous")
        super().__init__(client)
        self._slots, self._next_count = 1, 0.0

    def slots(self) -> int:
        if time.monotonic() >= self._next_count and self._executor.status == "running":
            with contextlib.suppress(Exception):  # a lost scheduler shows in the tasks
                self._slots = max(1, sum(self._executor.nthreads().values()))
            self._next_count = time.monotonic() + SECONDS_BETWEEN_COUNTS
        return self._slots

    def check(self) -> None:
        # A client that has given up on its scheduler still accepts tasks, and never ends them.
        if self._executor.status not in ("running", "connecting"):
            raise ConnectionError("the Dask client is closed, or has lost its scheduler")

    def dumps(self, value: object) -> bytes:
        from distributed.protocol.pickle import dumps  # which can send a lambda, too

        return dumps(value)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        self.check()
        # A pure task would be hashed, and a second try would get the first one's failure.
        return self._executor.submit(function, *arguments, pure=False)

    def close(self, batch: str, futures: list[Any]) -> None:
        if futures and self._executor.status == "running":
            with contextlib.suppress(Exception):  # then there is nothing left to stop
                self._executor.cancel(futures)
                # Cancelling a future does not stop a task that has begun.
                self._executor.run(cancel_batch, batch, on_error="ignore")


def adapt(executor: object) -> Executor:
    # Whoever has a Client has imported Dask, so nobody else needs to.
    dask = sys.modules.get("distributed")
    if dask is not None and isinstance(executor, dask.Client):
        return Dask(executor)
    if isinstance(executor, ProcessPoolExecutor):
        return Processes(executor)
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise ValueError(
            f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}"
        )
    return Executor(executor)
