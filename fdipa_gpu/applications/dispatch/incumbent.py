"""The incumbent: the best bilevel-feasible schedule so far, and how any plan yields one."""

import math
from typing import NamedTuple

import numpy as np

from fdipa_gpu.applications.dispatch.blocks import Grid
from fdipa_gpu.applications.dispatch.follower import Piece, ValueFunction
from fdipa_gpu.applications.dispatch.lps import LpSolver
from fdipa_gpu.applications.dispatch.master import Layout, Master
from fdipa_gpu.applications.dispatch.recourse import Outcome, Recourse
from fdipa_gpu.duality.inner_lps import CONCLUSIVE
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Floats

FOLLOWER_TOL = 1e-7  # the follower's gap, relative to the terms of its cost
_MIN_GAIN = 0.1  # times the tolerance: a smaller one is not pursued


class Point(NamedTuple):
    x: Floats  # the layout's columns
    value: float
    gap: float  # the follower's
    piece: Piece
    outcome: Outcome


class Incumbent:
    def __init__(self, grid: Grid, lps: LpSolver, tol: float) -> None:
        self.grid, self.layout, self.recourse = grid, Layout.of(grid), Recourse(grid, lps)
        self.master = Master(self.layout.problem, self.layout.net, self.recourse, lps)
        self.best: Point | None = None
        self.value_function, self._tol = ValueFunction(grid, lps), tol
        self._tried: set[bytes] = set()

    @property
    def value(self) -> float:
        return math.inf if self.best is None else self.best.value

    def cutoff(self, fraction: float = 1.0) -> float:
        """The least value that is within this fraction of the tolerance."""
        if self.best is None:
            return math.inf
        return self.value - fraction * self._tol * max(abs(self.value), 1)

    def follower_gap(self, x: Floats, piece: Piece) -> float:
        return float(self.grid.follower.cost @ x[self.layout.response] - piece.value)

    def follower_terms(self, x: Floats) -> float:
        return float(1 + abs(self.grid.follower.cost) @ abs(x[self.layout.response]))

    def consider(self, x: Floats) -> Piece | None:
        """Take the plan in x, and find the leader's best point on the piece that it lies on."""
        layout, piece = self.layout, self.value_function(x[self.layout.plan])
        if piece is None:
            return None
        key = np.packbits([piece.at_lower, piece.at_upper]).tobytes()
        if key not in self._tried:
            box, low, high = self.master.box.copy(), piece.at_lower, piece.at_upper
            box.upper[layout.response[low]] = self.grid.follower.lower[low]
            box.lower[layout.response[high]] = self.grid.follower.upper[high]
            solution = self.master.solve(box)
            if self._improves(solution):
                solution = self.master.solve_exactly(box)
            if solution.x is not None and self._improves(solution):
                self.offer(solution.x)
            if solution.status in CONCLUSIVE and not self._improves(solution):
                self._tried.add(key)
        return piece

    def offer(self, x: Floats) -> None:
        """Keep x if new solves of the follower and of the scenarios show it feasible and better."""
        layout = self.layout
        x = np.clip(x[: len(layout.problem.c)], *self.master.box)
        piece = self.value_function(x[layout.plan])
        if piece is None:
            return
        gap = self.follower_gap(x, piece)
        if abs(gap) > FOLLOWER_TOL * self.follower_terms(x):
            return
        outcome = self.recourse.evaluate(x[layout.net])
        if outcome is not None and (value := layout.problem.c @ x + outcome.value) < self.value:
            self.best = Point(x, float(value), gap, piece, outcome)

    def _improves(self, solution: Solution) -> bool:
        return solution.status == Status.OPTIMAL and solution.objective < self.cutoff(_MIN_GAIN)
