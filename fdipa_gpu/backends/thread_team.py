"""Starts the threads that run the iteration together on one LP."""

import threading
from collections.abc import Callable, Sequence

from fdipa_gpu.backends.threads import blas_threads, thread_budget
from fdipa_kernels.cpu.lowlevel.thread_team import Team, abort
from fdipa_kernels.cpu.symbolic.plan import SymbolicFactor

WORK_PER_THREAD = 1.5e7  # flops of an iteration; with less, starting a thread costs what it saves
MAX_THREADS = 16


def team_size(symbolic: SymbolicFactor) -> int:
    """Only a complete, sparse factor has a team. The other kinds are left to BLAS's own threads."""
    sparse = symbolic.entries and not symbolic.incomplete_room and not len(symbolic.dense)
    if symbolic.work < 2 * WORK_PER_THREAD or not sparse:
        return 1
    return min(thread_budget(), int(symbolic.work / WORK_PER_THREAD), MAX_THREADS)


def run_team(team: Team, calls: Sequence[Callable[[], int]]) -> int:
    """Make the first call here, and each of the others on a thread of its own."""
    helpers = [threading.Thread(target=call, name="fdipa-team") for call in calls[1:]]
    with blas_threads(1):
        try:
            for helper in helpers:
                helper.start()
            return calls[0]()
        except BaseException:  # the others must not wait for a thread that never comes
            abort(team)
            raise
        finally:
            for helper in helpers:
                if helper.ident:
                    helper.join()
