"""Worker processes in which solvers are timed, so that a crash cannot end the benchmark.

Only a peer's own solves are on its clock, so processes cost it nothing, while in threads each
solve would end with a wait for the GIL.
"""

import multiprocessing
import signal
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

import fdipa_gpu as fd
from fdipa_gpu.benchmark.families import min_cost_flow
from fdipa_gpu.benchmark.peers import silenced, start_peer
from fdipa_gpu.benchmark.solvers import Answer, Limits, attempt

_CONTEXT = multiprocessing.get_context("spawn")
_WARM_UP_NODES = 30


def warm_up_problem() -> fd.Problem:
    """Small, but not so small that presolve leaves no code to load."""
    return min_cost_flow(_WARM_UP_NODES)


class Worker:
    """A silent process that waits for messages `(solver, limits, *arguments)` on `pipe`.

    For each, it warms the solver up and then calls `task(pipe, *shared, *message)`.
    """

    def __init__(self, task: Callable[..., None], *shared: object) -> None:
        self.pipe, theirs = _CONTEXT.Pipe()
        self.process = _CONTEXT.Process(target=_serve, args=(task, theirs, *shared), daemon=True)
        # A child inherits this, so Ctrl-C during its imports prints no traceback.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _serve(task: Callable[..., None], pipe: Connection, *shared: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with silenced(), suppress(EOFError, ConnectionError):  # raised if the benchmark is killed
        while True:
            solver, limits, *arguments = pipe.recv()
            start_peer(solver)(warm_up_problem(), limits)
            with threadpool_limits(limits.threads):  # after the solver's BLAS has been loaded
                task(pipe, *shared, solver, limits, *arguments)


class WorkerPool(AbstractContextManager["WorkerPool"]):
    """Solves batches with peers. Its processes start when needed, and end with its `with` block."""

    def __init__(self) -> None:
        self._workers: list[Worker] = []
        self._taken: Any = None  # how many problems of the batch have been handed out

    def __exit__(self, *exception: object) -> None:
        while self._workers:
            self._workers.pop().close()

    def solve(
        self, peer: str, problems: list[fd.Problem], workers: int, limits: Limits
    ) -> tuple[list[Answer], float]:
        """The answers in order, and the seconds that the busiest worker spent solving.

        A free worker takes the largest problem left, as in `solve_batch`.
        """
        order = sorted(range(len(problems)), key=lambda index: -problems[index].A.nnz)
        queue, started = [problems[index] for index in order], time.perf_counter()
        if not self._workers:  # a worker that died may have held the old one's lock
            self._taken = _CONTEXT.Value("q", 0)
        while len(self._workers) < workers:
            self._workers.append(Worker(_solve_share, self._taken))
        try:
            self._taken.value = 0
            self._ask(workers, (peer, limits, queue))
            shares = self._ask(workers, "start")
        except (EOFError, OSError):
            self.__exit__()
            return [Answer("its process died", 0.0)] * len(problems), time.perf_counter() - started
        found = {order[index]: answer for share in shares for index, answer in share.items()}
        busiest = max(sum(answer.seconds for answer in share.values()) for share in shares)
        return [found[index] for index in range(len(problems))], busiest

    def _ask(self, workers: int, message: object) -> list[Any]:
        for worker in self._workers[:workers]:
            worker.pipe.send(message)
        return [worker.pipe.recv() for worker in self._workers[:workers]]


def _solve_share(
    pipe: Connection, taken: Any, peer: str, limits: Limits, problems: list[fd.Problem]
) -> None:
    pipe.send("ready")
    pipe.recv()  # so that all workers start at once
    solver, parent = start_peer(peer), multiprocessing.parent_process()
    answers: dict[int, Answer] = {}
    while parent and parent.is_alive():
        with taken.get_lock():
            index = taken.value
            taken.value += 1
        if index >= len(problems):
            break
        answers[index] = attempt(solver, problems[index], limits)
    pipe.send(answers)
