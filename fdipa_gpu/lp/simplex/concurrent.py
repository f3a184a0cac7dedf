"""The dual simplex method beside FDIPA-LP, on LPs whose Cholesky factor is costly.

It gets an allowance of counted work, which grows with FDIPA-LP's. It wins if it ends within that,
however fast either thread happens to run, so results repeat.
"""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Self

import numpy as np

from fdipa_gpu.backends.threads import thread_budget
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm.driver import Run
from fdipa_gpu.lp.result import VERIFIED, Outcome
from fdipa_gpu.lp.simplex.driver import SimplexRun
from fdipa_gpu.lp.simplex.strategy import FLOPS_PER_OPERATION
from fdipa_gpu.lp.simplex.workspace import Workspace
from fdipa_gpu.lp.task import Attempt, Reduction, Task
from fdipa_gpu.lp.termination import check_limits
from fdipa_gpu.solution import Status
from fdipa_kernels.cpu.sparse.editable import EditableLp
from fdipa_kernels.cpu.symbolic.cost_model import forecast
from fdipa_kernels.interrupts import limits

# All in the simplex method's operations.
MIN_WORK, MIN_WORK_PER_ENTRY = 5e7, 100.0  # with less, it would hardly get anywhere
MIN_FLOPS = 1e6  # of an iteration; PCG on an LP that needs it takes more
SETUP_WORK = 3.5  # of ordering A·Aᵀ, for each product of two entries of a column
# It gets this for each flop of the iterations, those done and a usual number more: a tenth of their
# time where BLAS does them.
SHARE_OF_FLOPS, USUAL_ITERATIONS = 3e-3, 15
# PCG means a factor of 1e10 flops or more, and its first iterations are its cheapest. The share is
# of its time, where there is no second thread.
FIRST_BESIDE_PCG, SHARE_OF_PCG = 1e9, 0.2
WAIT = 0.005  # seconds between looks at the limits

WON = " The dual simplex method, which ran beside FDIPA-LP, finished first."


class SimplexWon(Exception):
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class ConcurrentSimplex:
    """A context for one attempt, from which `SimplexWon` may be raised."""

    def __init__(self, task: Task, reduction: Reduction, attempt: Attempt) -> None:
        self._task, self._reduction, self._allowed = task, reduction, 0.0
        self._run: SimplexRun | None = None
        self._pending: Future[Outcome | None] | None = None
        self._threads: ThreadPoolExecutor | None = None
        options = task.options
        self._open = options.method == options.linear_solver == "auto" and options.max_iter is None
        self._open &= options.variant == "tuned" and options.device in ("auto", "cpu")
        self._open &= attempt.phase == "main" and not (attempt.warm or task.control.pivots)

    def __enter__(self) -> Self:
        self._check = limits.check
        return self

    def __exit__(self, *exception: object) -> None:
        limits.check, self._task.control.after_iterations = self._check, None
        if self._threads:
            self._cancel.set()
            self._threads.shutdown()

    def beside_setup(self) -> None:
        lp = self._reduction.reduced
        if not self._open or SETUP_WORK * len(lp.matrix.value) * len(lp.row_lower) < MIN_WORK:
            return
        lengths, (m, n) = np.diff(lp.matrix.start), (len(lp.row_lower), len(lp.cost))
        if SETUP_WORK * np.square(lengths, dtype=float).sum() < MIN_WORK:
            return
        primal = forecast(lengths, m)
        dual = forecast(np.bincount(lp.matrix.index, minlength=m).astype(np.int32), n)
        products = np.square(np.sort(lengths)[: n - primal.set_apart], dtype=float).sum()
        other_ways = min(primal.full, dual.full, dual.likely) / FLOPS_PER_OPERATION
        if SETUP_WORK * products < other_ways:
            self._allow(SETUP_WORK * products, beside=True)
            limits.check = self._check_and_collect  # a win need not wait for the set-up to end

    def beside_iterations(self, run: Run) -> None:
        control, flops_before = self._task.control, self._task.control.work

        def after_iterations() -> None:
            flops, idle = control.work - flops_before, run.usage.linear_solver == "pcg"
            work = SHARE_OF_FLOPS * (flops + USUAL_ITERATIONS * run.variant.work)
            if idle:
                share = 1.0 if thread_budget() > 1 else SHARE_OF_PCG
                work = max(
                    work, FIRST_BESIDE_PCG, share * (flops + run.variant.work) / FLOPS_PER_OPERATION
                )
            self._allow(work, beside=idle)

        self._collect(wait=True)
        limits.check = self._check
        if self._open and run.usage.device == "cpu" and run.variant.work >= MIN_FLOPS:
            control.after_iterations = after_iterations
            self._allow(SHARE_OF_FLOPS * USUAL_ITERATIONS * run.variant.work, beside=False)

    def _allow(self, work: float, beside: bool) -> None:
        """Wait for the work that was allowed before, and start on more."""
        self._collect(wait=True)
        nonzeros = len(self._reduction.reduced.matrix.value)
        if not self._open or work < max(
            MIN_WORK, MIN_WORK_PER_ENTRY * nonzeros, 1.1 * self._allowed
        ):
            return
        self._allowed, run = work, self._run or self._start()
        self._threads = self._threads or ThreadPoolExecutor(1, "fdipa-simplex")
        self._pending = self._threads.submit(np.errstate(all="ignore")(run.solve), work)
        self._collect(wait=not (beside and thread_budget() > 1))

    def _start(self) -> SimplexRun:
        task, self._cancel = self._task, threading.Event()
        control = Control(replace(task.options, time_limit=None, callback=None), 1.0, self._cancel)
        workspace = Workspace(EditableLp.view_of(self._reduction.reduced), task.options.scaling)
        self._run = SimplexRun(workspace, task.offset + self._reduction.offset, control)
        workspace.advance(0.0, 0)  # so that any compilation is off the clock
        return self._run

    def _check_and_collect(self) -> None:
        check_limits(self._task.control)
        self._collect(wait=False)

    def _collect(self, wait: bool) -> None:
        while wait and self._pending and not self._pending.done():
            check_limits(self._task.control)
            with suppress(TimeoutError):
                self._pending.exception(WAIT)
        if self._pending and self._pending.done() and self._run:
            found, self._pending = self._pending.result(), None
            self._open = self._run.out_of_work
            if found and found.status in VERIFIED and (outcome := self._verified(found)):
                self._task.control.pivots += self._run.control.pivots
                raise SimplexWon(outcome._replace(note=WON))

    def _verified(self, found: Outcome) -> Outcome | None:
        """On the LP before presolve."""
        verifier, back = self._task.verifier, self._reduction
        if found.status == Status.OPTIMAL and found.point:
            return verifier.optimal(*back.point(found.point.x, found.point.y))
        assert found.ray is not None
        if not found.point:
            return verifier.infeasible(back.farkas(found.ray))
        ray, x = verifier.improving_ray(back.ray(found.ray)), back.point(*found.point[:2])[0]
        return ray and verifier.unbounded(verifier.feasibility_of(x), ray)
