"""A basis of one LP with its factor, weights and scaling, kept in step with edits of the LP."""

from collections import defaultdict, deque

import numpy as np

from fdipa_kernels.arrays import BASIC, FREE, Bytes, Flags, Floats, Ints
from fdipa_kernels.cpu.lu.factor import new_factor
from fdipa_kernels.cpu.simplex import tuning
from fdipa_kernels.cpu.simplex.driver import advance
from fdipa_kernels.cpu.simplex.start import extend, partition, shrink
from fdipa_kernels.cpu.simplex.state import (
    CHECK,
    CROSSOVER,
    OUT_OF_ROOM,
    UNKNOWN_WEIGHT,
    Simplex,
    new_simplex,
)
from fdipa_kernels.cpu.sparse.editable import EditableLp
from fdipa_kernels.cpu.sparse.lists import MAX_CAPACITY
from fdipa_presolve.scaling import scale_factors

# Workspaces come in sizes that are powers of two. One has room for that many variables, and for
# this multiple of it in each part of the factor, which is at first this multiple of a likely basis.
ROOM, ROOM_PER_ENTRY, MIN_SIZE = 16, 8, 256
ROOM_GROWTH = 4
RESCALING_GROWTH = 2  # the LP is scaled afresh when its nonzeros have grown by this factor

# Allocating one takes longer than crossover on a small LP, so those up to this size are used again.
MAX_SPARE_SIZE, SPARES = 2**15, 4
_spares: dict[int, deque[Simplex]] = defaultdict(lambda: deque(maxlen=SPARES))


class Workspace:
    """`lp` may gain rows and columns at any time. Other edits of its matrix must be reported."""

    def __init__(self, lp: EditableLp, scaling: str, status: Bytes | None = None) -> None:
        """Without a status for each column and row, the basis is that of the slacks."""
        self.lp, self.scaling = lp, scaling
        s = self._allocate()
        s.m, s.n, s.cold = lp.m, lp.n, status is None
        if status is None:
            s.status[: s.n], s.status[s.n : s.n + s.m] = FREE, BASIC
        else:
            s.status[: len(status)] = status
        self._rescale()
        if status is None:
            s.dual_weight[s.n : s.n + s.m] = 1.0

    def _allocate(self) -> Simplex:
        lp = self.lp
        likely = lp.nonzeros * min(lp.m, lp.n) // max(lp.n, 1)
        size = 1 << (max(lp.m + lp.n, ROOM_PER_ENTRY * likely // ROOM, MIN_SIZE) - 1).bit_length()
        try:
            s = _spares[size].pop()
        except IndexError:
            s = new_simplex(size, min(ROOM * size, MAX_CAPACITY // 2))
        s.lp, s.factored, s.priced, s.cold = lp, False, False, False
        s.x[: lp.m + lp.n] = s.d[: lp.m + lp.n] = 0.0  # a limit may come before they are computed
        s.moves[: lp.m + lp.n] = s.factor.size = s.random_state = 0
        self.state, self._size = s, size
        return s

    def __del__(self) -> None:
        size = vars(self).get("_size", 0)
        if 0 < size <= MAX_SPARE_SIZE and self.state.factor.lower.capacity == ROOM * size:
            self.state.lp = EditableLp()
            _spares[size].append(self.state)

    def _rescale(self) -> None:
        lp, s = self.lp, self.state
        technique = "simplex" if self.scaling == "auto" else self.scaling
        s.row_scale[: s.m], s.scale[: s.n] = scale_factors(lp.matrix(), lp.m, technique)
        s.scale[s.n : s.n + s.m] = 1 / s.row_scale[: s.m]
        s.dual_weight[: s.n + s.m] = UNKNOWN_WEIGHT
        s.factored = s.priced = False
        self._scaled_nonzeros = lp.nonzeros

    def synchronise(self) -> None:
        """Take in the rows and columns that the LP has gained."""
        lp, s = self.lp, self.state
        s.lp = lp
        if s.m == lp.m and s.n == lp.n:
            return
        if lp.m + lp.n > self._size:
            new, total = self._allocate(), s.n + s.m
            for name in ("status", "scale", "row_scale", "dual_weight"):
                getattr(new, name)[:total] = getattr(s, name)[:total]
            new.m, new.n = s.m, s.n
        extend(self.state)

    def status(self) -> Bytes:
        self.synchronise()
        return self.state.status[: self.lp.n + self.lp.m].copy()

    def change_entries(self, columns: Ints) -> None:
        """Entries of these columns are about to change."""
        self.synchronise()
        s = self.state
        s.priced = False
        if np.count_nonzero(s.status[columns] == BASIC):
            weights = s.dual_weight[: s.n + s.m]
            s.factored, weights[:] = False, -abs(weights)  # they stay as estimates

    def keep(self, rows: Flags, columns: Flags) -> None:
        """The other rows and columns are about to be deleted."""
        self.synchronise()
        shrink(self.state, np.concatenate([columns, rows]))

    def begin(self, tolerance: float) -> None:
        """Set up a solve from the present basis."""
        self.synchronise()
        s = self.state
        if self.lp.nonzeros > RESCALING_GROWTH * self._scaled_nonzeros:
            self._rescale()
        s.phase, s.tolerance, s.careful, s.without_costs = CHECK, tolerance, False, False
        s.precise, s.diverged, s.min_pivot = False, False, tuning.MIN_PIVOT
        s.pivots = s.rounds = s.repairs = 0
        s.least_primal_tolerance = s.least_dual_tolerance = s.factor.work = 0.0

    def use_extended_precision(self) -> None:
        self.state.precise, self.state.min_pivot = True, tuning.PRECISE_PIVOT

    def begin_crossover(self, x: Floats, y: Floats, z: Floats) -> None:
        """After `begin`, from an interior optimum."""
        s = self.state
        partition(s, x, y, z, ratio := np.empty(s.n + s.m))
        chosen = np.flatnonzero(ratio > tuning.MIN_RATIO)
        if len(chosen) > s.m:
            chosen = chosen[np.argpartition(-ratio[chosen], s.m)[: s.m]]
        s.moves[chosen] = 0
        s.status[chosen] = BASIC
        s.phase, s.factored, s.priced, s.cold = CROSSOVER, False, False, False
        s.primal_tolerance = s.dual_tolerance = tuning.TOLERANCE

    def advance(self, max_work: float, max_pivots: int) -> int:
        """See `driver.advance`. The factor gets the room that it needs."""
        s = self.state
        while (code := advance(s, max_work, max_pivots)) == OUT_OF_ROOM:
            work, room = (
                s.factor.work,
                min(ROOM_GROWTH * s.factor.lower.capacity, MAX_CAPACITY // 2),
            )
            if room == s.factor.lower.capacity:
                raise MemoryError(f"the factor of the basis needs more than {room // 2:,} entries")
            s.factor = new_factor(self._size, room)
            s.factor.work = work
        return code

    def point(self) -> tuple[Floats, Floats]:
        """x and the row duals."""
        s = self.state
        m, n = s.m, s.n
        return s.x[:n] * s.scale[:n], s.d[n : n + m] * s.row_scale[:m]

    def farkas_ray(self) -> Floats:
        s, y = self.state, np.zeros(self.lp.m)
        row = s.inverse_row
        y[row.index[: row.count]] = s.ray_sign * row.value[: row.count]
        return y * s.row_scale[: s.m]

    def improving_ray(self) -> Floats:
        s, d = self.state, np.zeros(self.lp.n + self.lp.m)
        column = s.column
        d[column.index[: column.count]] = -s.ray_sign * column.value[: column.count]
        d[s.ray_variable] = s.ray_sign
        return d[: s.n] * s.scale[: s.n]
