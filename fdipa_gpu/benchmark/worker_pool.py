"""Worker processes that solve a batch with a peer.

Only the peer's own solves are on its clock, so processes cost it nothing, while in threads each
solve would end with a wait for the GIL. A peer that crashes cannot end the benchmark either.
"""

import multiprocessing
import signal
import time
from multiprocessing.connection import Connection
from typing import Any, Self

from threadpoolctl import threadpool_limits

import fdipa_gpu as fd
from fdipa_gpu.benchmark.families import network
from fdipa_gpu.benchmark.peers import silenced, start_peer
from fdipa_gpu.benchmark.solvers import Answer, Limits, attempt

__all__ = ["Crew", "warm_up_problem"]

_WARM_UP_NONZEROS = 200


def warm_up_problem() -> fd.Problem:
    """Small, but not so small that presolve leaves no code to load."""
    return network(_WARM_UP_NONZEROS, 0)


class Crew:
    """Starts processes as they are needed, and ends them on leaving its `with` block."""

    def __init__(self) -> None:
        self._context = multiprocessing.get_context("spawn")
        self._workers: list[tuple[Any, Connection]] = []
        self._taken: Any = None  # how many problems of the batch have been handed out

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._disband()

    def solve(
        self, peer: str, problems: list[fd.Problem], workers: int, limits: Limits
    ) -> tuple[list[Answer], float]:
        """The answers in order, and the seconds that the busiest worker spent solving.

        A free worker takes the largest problem left, as in `solve_batch`.
        """
        order = sorted(range(len(problems)), key=lambda place: -problems[place].A.nnz)
        queue, started = [problems[place] for place in order], time.perf_counter()
        self._hire(workers)
        try:
            self._taken.value = 0
            self._ask(workers, (peer, queue, limits))
            shares = self._ask(workers, "start")
        except (EOFError, OSError):
            self._disband()
            return [Answer("its process died", 0.0)] * len(problems), time.perf_counter() - started
        found = {order[place]: answer for share in shares for place, answer in share.items()}
        busiest = max(sum(answer.seconds for answer in share.values()) for share in shares)
        return [found[place] for place in range(len(problems))], busiest

    def _hire(self, workers: int) -> None:
        if not self._workers:  # a worker that died may have held the old one's lock
            self._taken = self._context.Value("q", 0)
        while len(self._workers) < workers:
            ours, theirs = self._context.Pipe()
            process = self._context.Process(target=_serve, args=(theirs, self._taken), daemon=True)
            # A child inherits this, so Ctrl-C during its imports prints no traceback.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                process.start()
            finally:
                signal.signal(signal.SIGINT, handler)
            self._workers.append((process, ours))
            theirs.close()

    def _ask(self, workers: int, message: object) -> list[Any]:
        pipes = [pipe for _, pipe in self._workers[:workers]]
        for pipe in pipes:
            pipe.send(message)
        return [pipe.recv() for pipe in pipes]

    def _disband(self) -> None:
        while self._workers:
            process, pipe = self._workers.pop()
            process.kill()
            process.join()
            pipe.close()


def _serve(pipe: Connection, taken: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        while True:
            peer, problems, limits = pipe.recv()
            with silenced():
                start_peer(peer)(warm_up_problem(), limits)
            with threadpool_limits(limits.threads):  # now that the peer's BLAS is loaded
                pipe.send("ready")
                pipe.recv()
                pipe.send(_solve_share(peer, problems, limits, taken))
    except (EOFError, ConnectionError):  # the benchmark was killed
        return


def _solve_share(
    peer: str, problems: list[fd.Problem], limits: Limits, taken: Any
) -> dict[int, Answer]:
    solver, parent = start_peer(peer), multiprocessing.parent_process()
    answers: dict[int, Answer] = {}
    while parent and parent.is_alive():
        with taken.get_lock():
            place = taken.value
            taken.value += 1
        if place >= len(problems):
            break
        answers[place] = attempt(solver, problems[place], limits)
    return answers
