"""The LP that minimises the largest cut over the feasible points of a box, in a `Model`."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.lp.model import Model
from fdipa_gpu.nonsmooth.certificate import BoundTracker
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Floats

RESCALE_FACTOR = 30.0  # by which the gap may change before the LP is written in new units
MAX_BOUND = 1e15  # in units of `length`; a Problem takes 1e20 for no bound
MAX_ITER = 200
LP_TOL = 1e-8


class Answer(NamedTuple):
    x: Floats
    weights: Floats
    multipliers: Floats  # of the linear constraints, positive at an upper bound


class MasterLp:
    """Minimise τ, where x = origin + length·u and the largest cut is base + height·τ.

    The height follows the gap, and each row has a largest entry of 1. So the LP's tolerance is a
    share of the gap, whatever the scale of f, and however small the gap has become.
    """

    def __init__(self, tracker: BoundTracker) -> None:
        self._tracker = tracker
        self._model: Model | None = None
        A = tracker.task.polyhedron.A
        sizes = abs(A).max(axis=1).toarray().ravel() if A.shape[0] else np.zeros(0)
        self._row_sizes = np.where(sizes > 0, sizes, 1)
        rows = sp.diags_array(1 / self._row_sizes) @ A if len(sizes) else A
        self._rows = sp.hstack([rows, sp.csr_array((len(sizes), 1))])

    def solve(
        self, lower: Floats, upper: Floats, gap: float, steepness: float, slack: float
    ) -> Answer | None:
        """A central point within `slack`·`gap` of the optimum, or with no slack a vertex.

        `gap` and `steepness` are estimates: of the best value less the optimum, and of the slopes
        that decide it. An LP that ends early still gives its point and duals, if it has any.
        """
        tracker, model = self._tracker, self._model
        width = float((upper - lower).max()) or 1.0
        length = gap / steepness if gap < steepness * width else width
        if model is None or not self._is_reusable(lower, upper, gap, length):
            model = self._model = self._rebuild(lower, upper, gap, length)
        self._add_cuts(model)
        seconds = tracker.task.driver.seconds_left()
        solution: Solution
        if slack:
            size = 1 + (abs(tracker.fun - self._base) + gap) / self._height
            share = max(slack * gap / self._height / size, LP_TOL)
            solution = model.central_point(share, max_iter=MAX_ITER, time_limit=seconds)
        else:
            # The LP is scaled already.
            solution = model.solve(method="simplex", scaling="none", time_limit=seconds)
        if solution.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        if solution.status != Status.OPTIMAL:
            self._model = None  # its units or its warm start may be to blame
        if solution.x is None or solution.row_duals is None:
            return None
        of_rows, of_cuts = np.split(-solution.row_duals * self._height, [len(self._row_sizes)])
        return Answer(
            np.clip(self._origin + self._length * solution.x[:-1], lower, upper),
            of_cuts / self._cut_sizes,
            of_rows / (self._row_sizes * self._length),
        )

    def _is_reusable(self, lower: Floats, upper: Floats, gap: float, length: float) -> bool:
        return (
            self._reorderings == self._tracker.cuts.reorderings
            and np.array_equal(self._box, (lower, upper))
            and 1 / RESCALE_FACTOR < gap / self._height < RESCALE_FACTOR
            and RESCALE_FACTOR**-2 < length / self._length < RESCALE_FACTOR**2
            and self._base - self._tracker.fun < RESCALE_FACTOR * gap
        )

    def _rebuild(self, lower: Floats, upper: Floats, gap: float, length: float) -> Model:
        tracker = self._tracker
        self._origin, self._base, self._height, self._length = tracker.x, tracker.fun, gap, length
        self._box, self._cut_sizes = (lower, upper), np.zeros(0)
        self._reorderings = tracker.cuts.reorderings
        steps, units = tracker.centred().steps, self._row_sizes * self._length
        # In small units, the origin's rounding error could make the rows contradict each other.
        equal = steps.row_lower == steps.row_upper
        problem = Problem(
            np.append(np.zeros(len(lower)), 1),
            self._rows,
            np.where(equal, 0, np.minimum(steps.row_lower, 0) / units),
            np.where(equal, 0, np.maximum(steps.row_upper, 0) / units),
            np.append(np.maximum((lower - self._origin) / self._length, -MAX_BOUND), -np.inf),
            np.append(np.minimum((upper - self._origin) / self._length, MAX_BOUND), np.inf),
        )
        return Model(problem, tol=LP_TOL, device="cpu", presolve=False)

    def _add_cuts(self, model: Model) -> None:
        cuts, new = self._tracker.cuts, slice(len(self._cut_sizes), None)
        errors = cuts.errors(self._origin, self._base)[new]
        of_tau = np.full(len(errors), -self._height)
        rows = np.column_stack([cuts.slopes[new] * self._length, of_tau])
        sizes = abs(rows).max(axis=1)
        if len(sizes):
            model.add_rows(rows / sizes[:, None], None, errors / sizes)
        self._cut_sizes = np.append(self._cut_sizes, sizes)
