"""The solve strategy: which attempts are made, in what order, and from which starting point."""

from collections.abc import Callable, Iterator

from fdipa_gpu.lp import constraint_generation
from fdipa_gpu.lp.ipm.driver import FIRST_SETUP, SECOND_SETUP
from fdipa_gpu.lp.result import Outcome
from fdipa_gpu.lp.task import Attempt, Postsolved, Reduction, Task
from fdipa_gpu.options import Options
from fdipa_kernels.arrays import LinearProgram
from fdipa_presolve.presolver import presolve


class Strategy:
    """The strategy of a cold solve. Warm starts and central points override some of its methods."""

    def shortcut(
        self, task: Task, attempt: Callable[[Task, Attempt], Outcome | None]
    ) -> Outcome | None:
        """A verified outcome that takes less than an attempt on the whole LP, if there is one."""
        if not constraint_generation.is_worthwhile(task):
            return None
        first = next(self.attempts(task.options))._replace(phase="subset")
        return constraint_generation.solve(task, lambda subset: attempt(subset, first))

    def attempts(self, options: Options) -> Iterator[Attempt]:
        """Presolve may be at fault, so each set-up is tried without it too."""
        phase = "main"
        for setup in (FIRST_SETUP, SECOND_SETUP):
            for presolving in (True, False) if options.presolve else (False,):
                yield Attempt(phase, presolving, setup.with_scaling(options.scaling))
                phase = "retry"

    def presolve(self, lp: LinearProgram) -> Reduction:
        return presolve(lp)

    def before_run(self, candidates: Postsolved, attempt: Attempt) -> None:
        """Called before the first iteration, so that a starting point can be set."""

    def after_events(self, task: Task, candidates: Postsolved, events: int) -> Outcome | None:
        """Called after events that have not ended the solve."""
        return None

    def finish(self, task: Task, outcome: Outcome) -> None:
        """Called with the outcome, unless a limit was reached."""
