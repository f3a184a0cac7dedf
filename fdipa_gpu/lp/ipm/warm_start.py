"""A search that starts from an iterate of the last one. See docs/lp/re-solving.md."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm.devices import Resumable
from fdipa_gpu.lp.ipm.driver import Run, Runs, Setup
from fdipa_gpu.lp.ipm.state import MILESTONE
from fdipa_gpu.lp.strategy import Reduction, Search, Untouched
from fdipa_gpu.lp.verdict import Verdict
from fdipa_gpu.options import Options
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Flags, Floats, LinearProgram
from fdipa_kernels.cpu.ipm import warm_start
from fdipa_kernels.cpu.ipm.iterate import Iterate

SPACING = 0.5  # of mu, from one rung to the next
MOST_RUNGS = 12
INFLATION = 3.0  # of a rung's mu, to give the start room for the change
# A start may have a mu `depth` times below the disturbance. Changes that fall on a few variables,
# as cuts do, need a higher start than spread ones, so each model learns its own depth.
FIRST_DEPTH, LEAST_DEPTH, MOST_DEPTH, LEARNING = 5.0, 3e-3, 30.0, 4.0
GOOD_START = 0.75  # the product of the first two step lengths
SPARE_ITERATIONS = 5  # a warm run may take twice the iterations of a cold one, and these
WORTHWHILE = 0.1  # presolve must remove this share of the nonzeros, or it takes a rest
REST = 30  # solves


class Rung(NamedTuple):
    x: Floats
    y: Floats
    mu: float


@dataclass
class Memory:
    """What the solves of one model pass on. The points are in the model's own terms."""

    rungs: list[Rung] = field(default_factory=list)  # down the central path; the last is the answer
    cold_iterations: int = 0
    presolve_rest: int = 0
    depth: float = FIRST_DEPTH

    def grown(self, rows: int, columns: int) -> "Memory":
        rungs = [Rung(_padded(x, columns), _padded(y, rows), mu) for x, y, mu in self.rungs]
        return replace(self, rungs=rungs)

    def only(self, rows: Flags | slice, columns: Flags | slice) -> "Memory":
        return replace(self, rungs=[Rung(x[columns], y[rows], mu) for x, y, mu in self.rungs])


def _padded(vector: Floats, zeros: int) -> Floats:
    return np.concatenate([vector, np.zeros(zeros)]) if zeros else vector


class WarmSearch(Search):
    def __init__(
        self,
        lp: LinearProgram,
        offset: float,
        options: Options,
        runs: Runs,
        control: Control,
        memory: Memory,
    ) -> None:
        super().__init__(lp, offset, options, runs, control)
        self._memory = memory
        self._may_resume = False
        self._rungs: list[Rung] = []
        self._run: Run | None = None

    def _search(self) -> Verdict:
        memory, verdict = self._memory, None
        if memory.rungs:
            answer = memory.rungs[-1]
            if verdict := self._still_holds(answer):
                return verdict
            self._may_resume = True
            verdict = self._attempt("main", *next(self._attempts()))
            self._may_resume = False
        verdict = verdict or super()._search()
        if verdict.status == Status.OPTIMAL and verdict.point and self._run:
            if not self._run.progress["warm"]:
                memory.cold_iterations = int(self._run.progress["iterations"])
            memory.rungs = [*self._rungs, Rung(verdict.point.x.copy(), verdict.point.y.copy(), 0.0)]
        return verdict

    def _still_holds(self, answer: Rung) -> Verdict | None:
        return self._consider(answer.x, answer.y)

    def _presolve(self) -> Reduction:
        memory = self._memory
        if memory.presolve_rest:
            memory.presolve_rest -= 1
            return Untouched(self._lp)
        reduction = super()._presolve()
        if len(reduction.reduced.matrix.value) > (1 - WORTHWHILE) * len(self._lp.matrix.value):
            memory.presolve_rest = REST
        return reduction

    def _begin(self, reduction: Reduction, offset: float, setup: Setup) -> Run:
        run = self._run = super()._begin(reduction, offset, setup)
        self._rungs = self._resume(run, reduction) if self._may_resume else []
        run.progress["milestone"] = np.inf
        return run

    def _resume(self, run: Run, reduction: Reduction) -> list[Rung]:
        """Start from the lowest rung that the changes leave standing, and return those above."""
        *rungs, answer = self._memory.rungs
        change = warm_start.disturbance(run.form, *run.in_form(*reduction.restrict(*answer[:2])))
        rungs = [rung for rung in rungs if self._memory.depth * rung.mu >= change] or rungs[:1]
        if not rungs:
            return []
        x, y, _, z = run.in_form(*reduction.restrict(*rungs[-1][:2]))
        point = Iterate(x, y, *np.empty((6, len(x))))
        warm_start.push_inside(
            run.form, point, z, max(INFLATION * rungs[-1].mu, change / MOST_DEPTH)
        )
        cast(Resumable, run.engine).load(point)
        run.progress["warm"] = True
        run.progress["deadline"] = 2 * self._memory.cold_iterations + SPARE_ITERATIONS
        return rungs[:-1]  # the run replaces it with a fresh one

    def _judge(self, run: Run, reduction: Reduction, events: int) -> Verdict | None:
        if verdict := super()._judge(run, reduction, events):
            return verdict
        progress, memory = run.progress, self._memory
        if progress["warm"] and progress["iterations"] == 1:
            good = progress["primal_step"] * progress["dual_step"] > GOOD_START
            depth = memory.depth * LEARNING if good else memory.depth / LEARNING
            memory.depth = min(max(depth, LEAST_DEPTH), MOST_DEPTH)
        if events & MILESTONE and progress["iterations"]:
            mu = float(progress["mu"])
            above = [rung for rung in self._rungs if SPACING * rung.mu > mu]
            self._rungs = [*above, Rung(*reduction.point(*run.current()), mu)][:MOST_RUNGS]
            progress["milestone"] = SPACING * mu
        return None
