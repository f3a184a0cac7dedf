"""The strategy that starts from an iterate of the last solve. See docs/lp/re-solving.md."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from fdipa_gpu import moved
from fdipa_gpu.lp.ipm.devices import Tuned
from fdipa_gpu.lp.ipm.driver import Run
from fdipa_gpu.lp.ipm.state import MU_REACHED
from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.strategy import Strategy
from fdipa_gpu.lp.task import Attempt, NoPresolve, Postsolved, Reduction, Task
from fdipa_gpu.options import Options
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Flags, Floats, LinearProgram
from fdipa_kernels.cpu.ipm import warm_start
from fdipa_kernels.cpu.ipm.iterate import Iterate

MU_SPACING, MAX_ITERATES = 0.5, 12  # the factor from one stored iterate's mu to the next; how many
INFLATION = 3.0  # of a stored iterate's mu, to give the start room for the change
# The infeasibility that the edits cause may be some ratio above the start's mu. Changes that fall
# on a few variables, as cuts do, need a larger mu than spread ones, so each model learns its ratio.
FIRST_RATIO, MIN_RATIO, MAX_RATIO, LEARNING = 5.0, 3e-3, 30.0, 4.0
GOOD_START = 0.75  # the product of the first primal and dual step lengths
SPARE_ITERATIONS = 5  # a warm run may take twice the iterations of a cold one, and these
MIN_PRESOLVE_GAIN, PRESOLVE_PAUSE = 0.1, 30  # if it removes less of A, it skips this many solves


class StoredIterate(NamedTuple):
    x: Floats
    y: Floats
    mu: float


@dataclass
class History:
    """What the solves of one model pass on. The points are in the model's own terms."""

    iterates: list[StoredIterate] = field(default_factory=list)  # by falling mu, then the answer
    cold_iterations: int = 0
    presolve_pause: int = 0
    ratio: float = FIRST_RATIO

    __setstate__ = moved.set_state

    def grown(self, rows: int, columns: int) -> "History":
        return self._with(lambda x: _padded(x, columns), lambda y: _padded(y, rows))

    def only(self, rows: Flags | slice, columns: Flags | slice) -> "History":
        return self._with(lambda x: x[columns], lambda y: y[rows])

    def _with(self, new_x: Callable, new_y: Callable) -> "History":
        iterates = [StoredIterate(new_x(x), new_y(y), mu) for x, y, mu in self.iterates]
        return replace(self, iterates=iterates)


def _padded(vector: Floats, zeros: int) -> Floats:
    return np.concatenate([vector, np.zeros(zeros)]) if zeros else vector


class WarmStart(Strategy):
    """For one solve. It updates `history` as it goes."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._iterates: list[StoredIterate] = []
        self._run: Run | None = None

    def shortcut(self, task: Task, attempt: object) -> Outcome | None:
        """The last answer may still be optimal."""
        iterates = self._history.iterates
        return task.verifier.optimal(iterates[-1].x, iterates[-1].y) if iterates else None

    def attempts(self, options: Options) -> Iterator[Attempt]:
        if self._history.iterates:
            yield next(super().attempts(options))._replace(warm=True)
        yield from super().attempts(options)

    def presolve(self, lp: LinearProgram) -> Reduction:
        if self._history.presolve_pause:
            self._history.presolve_pause -= 1
            return NoPresolve(lp)
        reduction = super().presolve(lp)
        if len(reduction.reduced.matrix.value) > (1 - MIN_PRESOLVE_GAIN) * len(lp.matrix.value):
            self._history.presolve_pause = PRESOLVE_PAUSE
        return reduction

    def before_run(self, candidates: Postsolved, attempt: Attempt) -> None:
        run = self._run = candidates.run
        self._iterates = self._resume(run, candidates.reduction) if attempt.warm else []
        run.settings.report_mu = np.inf

    def _resume(self, run: Run, reduction: Reduction) -> list[StoredIterate]:
        """Start from the stored iterate with the smallest mu that is large enough for the edits.

        Returns those with a larger mu. The run will store a fresh one in place of the start.
        """
        *stored, answer = self._history.iterates
        change = warm_start.infeasibility(run.form, *run.in_form(*reduction.restrict(*answer[:2])))
        stored = [one for one in stored if self._history.ratio * one.mu >= change] or stored[:1]
        if not stored:
            return []
        x, y, _, z = run.in_form(*reduction.restrict(*stored[-1][:2]))
        point = Iterate(x, y, *np.empty((6, len(x))))
        mu = max(INFLATION * stored[-1].mu, change / MAX_RATIO)
        warm_start.shift_inside(run.form, point, z, mu)
        cast(Tuned, run.variant).load(point)
        run.settings.warm = True
        run.settings.iteration_budget = 2 * self._history.cold_iterations + SPARE_ITERATIONS
        return stored[:-1]

    def after_events(self, task: Task, candidates: Postsolved, events: int) -> Outcome | None:
        settings, now, history = candidates.run.settings, candidates.run.results, self._history
        if settings.warm and now.iterations == 1:
            good = now.primal_step * now.dual_step > GOOD_START
            ratio = history.ratio * LEARNING if good else history.ratio / LEARNING
            history.ratio = min(max(ratio, MIN_RATIO), MAX_RATIO)
        if events & MU_REACHED and now.iterations:
            mu = float(now.mu)
            larger = [one for one in self._iterates if MU_SPACING * one.mu > mu]
            self._iterates = [*larger, StoredIterate(*candidates.current(), mu)][:MAX_ITERATES]
            settings.report_mu = MU_SPACING * mu
        return None

    def finish(self, task: Task, outcome: Outcome) -> None:
        if outcome.status == Status.OPTIMAL and outcome.point and self._run:
            if not self._run.settings.warm:
                self._history.cold_iterations = int(self._run.results.iterations)
            answer = StoredIterate(outcome.point.x.copy(), outcome.point.y.copy(), 0.0)
            self._history.iterates = [*self._iterates, answer]
