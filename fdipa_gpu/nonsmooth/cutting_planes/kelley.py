"""The cutting-plane method of Kelley (1960) and of Cheney and Goldstein (1959)."""

from fdipa_gpu.driver.arguments import choice
from fdipa_gpu.driver.loop import Method
from fdipa_gpu.nonsmooth.certificate import BoundTracker
from fdipa_gpu.nonsmooth.cutting_planes.master import BoxedMaster, cut_limit
from fdipa_gpu.nonsmooth.task import Task

TOL = 1e-6
# The master's duality gap at the queried point, as a share of the method's own gap.
SLACKS = {"central": 1.0, "optimum": 0.0}


def iterate(task: Task, *, query: str = "central", max_cuts: int | None = None) -> Method:
    """Call the oracle at a central point of the master LP, or at its optimum as Kelley does."""
    slack, size = SLACKS[choice("query", query, SLACKS)], cut_limit(max_cuts, len(task.x0))
    return (yield from BoxedMaster(BoundTracker(task), size, slack).run(lambda master: master.x))
