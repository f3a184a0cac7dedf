"""The threads behind a `Team`."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from fdipa_gpu.backends.cpu import CpuBackend
from fdipa_gpu.backends.threads import blas_threads, thread_budget
from fdipa_kernels.cpu.lowlevel.thread_team import disband
from fdipa_kernels.cpu.symbolic.plan import Plan

WORK_PER_MEMBER = 1.5e7  # flops of an iteration; with less, starting a thread costs what it saves
MOST_MEMBERS = 16


def team_size(plan: Plan) -> int:
    """Other kinds of factor are left to BLAS's own threads."""
    if plan.work < 2 * WORK_PER_MEMBER or plan.room or len(plan.dense) or not plan.entries:
        return 1
    return min(thread_budget(), int(plan.work / WORK_PER_MEMBER), MOST_MEMBERS)


def run_together(
    advance: Callable[..., int], backends: Sequence[CpuBackend], progress: Any, last: int
) -> int:
    """Each member has a copy of `progress`, and changes it just as the others do."""
    helpers = [
        threading.Thread(target=advance, args=(backend, progress.copy(), last), name="fdipa-team")
        for backend in backends[1:]
    ]
    with blas_threads(1):
        try:
            for helper in helpers:
                helper.start()
            return advance(backends[0], progress, last)
        except BaseException:  # the others must not wait for a member that never comes
            disband(backends[0].system.team)
            raise
        finally:
            for helper in helpers:
                if helper.ident:
                    helper.join()
