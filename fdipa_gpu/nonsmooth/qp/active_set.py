"""A dual active-set method for the QPs of bundle methods and of projections:

    minimise  |d|²/(2t) + maxᵢ (gᵢ·d − eᵢ)   over the d in a polyhedron.

It follows Goldfarb and Idnani (1983) and Kiwiel (1986). The multipliers stay feasible: the cuts'
are convex weights, and d = −t·Σ multiplier × normal. A violated constraint enters the working set,
and any whose multiplier reaches 0 on the way leaves. The working normals stay independent, since a
dependent one enters only in exchange for another.
"""

import numpy as np

from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.nonsmooth.qp.qr import DEPENDENT
from fdipa_gpu.nonsmooth.qp.working_set import WorkingSet
from fdipa_kernels.arrays import Floats, Longs

FEASIBILITY_TOL = 1e-14  # a violation below this share of its terms is none
EMPTY_TOL = 1e-11  # one above this share, which no exchange can remove, shows an empty polyhedron
MAX_UPDATES = 200  # updates of the factors before they are computed anew
STEPS_PER_CONSTRAINT = 10
MIN_BLOCK = 8  # so many bounds or more enter or leave at once, with new factors


class Empty(ValueError):
    """The polyhedron has no point. `ray` combines its rows to show that, signed as multipliers."""

    def __init__(self, ray: Floats) -> None:
        super().__init__("no point meets the bounds and the linear constraints")
        self.ray = ray


class ActiveSet(WorkingSet):
    """The solver. Its `multipliers` are numbered as `WorkingSet` says."""

    def solve(self, region: Polyhedron, slopes: Floats, errors: Floats, t: float) -> Floats:
        """The best d. There may be no cuts. `solved` is False if rounding kept it from ending."""
        self._load(region, slopes, errors, t)
        barred = np.zeros(len(self._sign), dtype=bool)
        self.solved, in_blocks, visited = False, True, set()
        d = self._reoptimise()
        for _ in range(STEPS_PER_CONSTRAINT * len(barred)):
            excess, signs = self._violations(d)
            excess[barred] = 0
            k = int(np.argmax(excess))
            if not excess[k] > 0:
                self.solved = True
                break
            crossed = np.flatnonzero(excess[: len(d)])
            if in_blocks and k < len(d) and len(crossed) >= MIN_BLOCK:
                in_blocks = self._fix_all(crossed, signs[crossed])
                d = self._reoptimise()
                in_blocks = in_blocks and bool(self._sign[crossed].any())
                continue
            if self._enter(k, signs[k], d):
                d = self._reoptimise()
            # Each step raises the dual objective, so only rounding can cycle.
            state = hash(self._sign.astype(np.int8).tobytes())
            barred[k] = state in visited or not self._sign[k]
            visited.add(state)
        return d

    def _reoptimise(self) -> Floats:
        """Move to the working set's own solution, dropping what blocks the way."""
        while True:
            if self._factors.updates > MAX_UPDATES:
                self._refactor()
            d, wanted = self._solve_working()
            wrong = np.flatnonzero(self._signed & (wanted * self._sign < 0))
            if not len(wrong):
                self.multipliers = wanted
                return d
            ratios = self.multipliers[wrong] / (self.multipliers[wrong] - wanted[wrong])
            at_zero = wrong[(ratios == 0) & (wrong < self._n)]
            if len(at_zero) >= MIN_BLOCK:
                self._sign[at_zero] = 0
                self._refactor()
            else:
                self._move(wanted - self.multipliers, ratios.min(), wrong[np.argmin(ratios)])

    def _move(self, direction: Floats, length: float, leaving: int) -> None:
        self.multipliers = self.multipliers + length * direction
        self.multipliers[self._signed & (self.multipliers * self._sign < 0)] = 0
        self.multipliers[leaving] = self._sign[leaving] = 0
        if leaving < self._n:
            self._free[leaving] = True
            self._factors.add_to_row(leaving, self._entries(leaving))
        elif leaving != self._pivot:
            self._factors.delete(self._columns.index(leaving))
            self._columns.remove(leaving)
        elif self._sign[self._first_cut :].any():
            self._refactor()

    def _terms(self, d: Floats) -> Floats:
        """The size of what is added up in each constraint's value."""
        terms = self._sizes * np.linalg.norm(d)
        if self._pivot >= 0:
            terms[self._first_cut :] += terms[self._pivot] + abs(self._upper[self._pivot])
        return terms

    def _violations(self, d: Floats) -> tuple[Floats, Floats]:
        """Each constraint's distance from d, or 0, and +1 if d is above it or −1 if below."""
        values = self._values(d)
        above, below = values - self._upper, self._lower - values
        excess = np.maximum(above, below)
        excess[(self._sign != 0) | (excess <= FEASIBILITY_TOL * self._terms(d))] = 0
        sizes = self._sizes.copy()
        if self._pivot >= 0:
            sizes[self._first_cut :] += sizes[self._pivot]
        return excess / np.where(sizes > 0, sizes, 1), np.where(above > below, 1.0, -1.0)

    def _fix_all(self, variables: Longs, signs: Floats) -> bool:
        self._sign[variables] = signs
        if self._factor():
            return True
        self._sign[variables] = 0
        self._refactor()
        return False

    def _enter(self, k: int, sign: float, d: Floats) -> bool:
        """Make constraint k a working one. False if nothing has changed."""
        moved = False
        while True:
            normal = np.eye(1, self._n, k)[0] if k < self._n else self._normals([k])[0]
            inside, rest = self._factors.split(normal * self._free)
            rest *= self._free
            room = len(self._columns) < np.count_nonzero(self._free)
            if room and np.linalg.norm(rest) > DEPENDENT * np.linalg.norm(normal * self._free):
                break
            # Shift the multipliers towards k in the way that leaves d as it is.
            is_cut = k >= self._first_cut
            own = self._slopes[k - self._first_cut] if is_cut else normal
            direction = -sign * self._complete(self._factors.solve(inside), float(is_cut), own)
            direction[k] = sign
            shares = direction * self._sign * self._sizes
            falling = shares < -DEPENDENT * abs(shares).max()
            falling[self._first_cut :] |= is_cut & (direction[self._first_cut :] < -DEPENDENT)
            blocking = np.flatnonzero(self._signed & falling)
            if not len(blocking):
                self._check_empty(k, sign, d, direction)
                if moved:
                    self._start_cold()
                return moved
            ratios = -self.multipliers[blocking] / direction[blocking]
            self._move(direction, ratios.min(), blocking[np.argmin(ratios)])
            moved = True
            if is_cut and not self._sign[self._first_cut :].any():  # k replaces the only cut
                self._sign[k] = 1
                self._refactor()
                return True
        self._sign[k] = sign
        if k < self._n:
            self._factors.add_to_row(k, -self._entries(k))
            self._free[k] = False
        else:
            self._factors.append(inside, rest)
            self._columns.append(k)
        return True

    def _check_empty(self, k: int, sign: float, d: Floats, direction: Floats) -> None:
        excess = sign * (self._values(d)[k] - (self._upper if sign > 0 else self._lower)[k])
        tol = EMPTY_TOL * abs(direction) @ (self._terms(d) + self.bound_terms)
        if self._pivot < 0 and excess > tol:
            raise Empty(direction[self._n : self._first_cut])
