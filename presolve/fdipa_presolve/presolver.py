"""`presolve`, which reduces an LP, and `Presolved`, which maps its answers back."""

import numpy as np

from fdipa_kernels.arrays import Floats, LinearProgram
from fdipa_kernels.interrupts import checkpoint
from fdipa_presolve.parallel import SLOTS_PER_LINE
from fdipa_presolve.passes import reduce
from fdipa_presolve.postsolve import merge, postsolve
from fdipa_presolve.storage import extract, load
from fdipa_presolve.tape import Point
from fdipa_presolve.tolerances import POINT_NOISE, RAY_NOISE
from fdipa_presolve.workspace import IMPROVING_RAY, INFEASIBLE, Workspace

WORK_PER_CALL = 2_000_000  # entries visited between checkpoints: some milliseconds


class Presolved:
    """A reduced LP and the way back from it, or a ray that shows that there is no optimum.

    `reduced` has the same optimal value as the original, less `offset`. It is of no use if one of
    the rays is set. In row duals and Farkas rays, the multiplier of a lower bound is positive.
    """

    reduced: LinearProgram
    offset: float
    farkas_ray: Floats | None = None  # over the original rows
    improving_ray: Floats | None = None  # over the original columns; the LP may yet be infeasible

    def __init__(self, work: Workspace) -> None:
        state = work.state
        self.reduced = extract(work)
        self.offset = float(state["offset"])
        self._lines, self._entries = work.lines, work.entries
        self._tape = work.tape[: state["steps"]]
        self._rows = len(work.ranges)
        if state["status"] == INFEASIBLE:
            self.farkas_ray = self.farkas(_final_ray(work)[: state["rows"]])
        elif state["status"] == IMPROVING_RAY:
            self.improving_ray = self.ray(_final_ray(work)[state["rows"] :])

    def point(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The original values and row duals for those of the reduced LP."""
        return self._postsolve(x, y, 1.0, POINT_NOISE)

    def restrict(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The inverse of `point`."""
        values = np.concatenate([y, x])
        merge(self._tape, values)
        values, rows = values[self._lines["alive"]], len(self.reduced.row_lower)
        return values[rows:], values[:rows]

    def farkas(self, y: Floats) -> Floats:
        """The original Farkas ray for one of the reduced LP."""
        return self._postsolve(np.zeros(len(self.reduced.cost)), y, 0.0, RAY_NOISE)[1]

    def ray(self, d: Floats) -> Floats:
        """The original improving ray for one of the reduced LP."""
        return self._postsolve(d, np.zeros(len(self.reduced.row_lower)), 0.0, RAY_NOISE)[0]

    def _postsolve(
        self, x: Floats, y: Floats, weight: float, noise: float
    ) -> tuple[Floats, Floats]:
        x, y = np.ascontiguousarray(x, np.float64), np.ascontiguousarray(y, np.float64)
        if x.shape != self.reduced.cost.shape or y.shape != self.reduced.row_lower.shape:
            raise ValueError(f"shapes {x.shape} and {y.shape} do not fit the reduced LP")
        point = Point(np.zeros(len(self._lines)), np.zeros(len(self._lines)), weight, noise)
        postsolve(self._lines, self._entries, self._tape, self._rows, x, y, point)
        return point.primal[self._rows :], point.dual[: self._rows]


def _final_ray(work: Workspace) -> Floats:
    """The ray that ended presolve, over the rows and columns that were then left."""
    state, ray = work.state, np.zeros(len(work.lines))
    ray[state["first"]] += state["first_weight"]
    ray[state["second"]] += state["second_weight"]
    return ray[work.lines["alive"]]


def presolve(lp: LinearProgram) -> Presolved:
    """Reduce an LP whose bounds are not crossed. The LP itself is left as it is."""
    work = load(lp)
    table = np.empty(SLOTS_PER_LINE * len(work.lines), np.int32)
    while not reduce(work, table, WORK_PER_CALL):
        checkpoint()
    return Presolved(work)
