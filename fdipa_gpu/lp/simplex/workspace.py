"""A basis of one LP with its factor, weights and scaling, kept in step with edits of the LP."""

import numpy as np

from fdipa_kernels.arrays import BASIC, FREE, Bytes, Flags, Floats, Ints
from fdipa_kernels.cpu.simplex import tuning
from fdipa_kernels.cpu.simplex.driver import advance
from fdipa_kernels.cpu.simplex.start import extend, partition
from fdipa_kernels.cpu.simplex.state import (
    CHECK,
    CROSSOVER,
    OUT_OF_ROOM,
    UNKNOWN_WEIGHT,
    Simplex,
    clear_candidates,
    new_simplex,
)
from fdipa_kernels.cpu.sparse.editable import SPARE, EditableLp, new_indices
from fdipa_kernels.cpu.sparse.lists import MAX_CAPACITY
from fdipa_presolve.scaling import scale_factors

# The first room for a factor, in entries: for each row, for each entry of a likely basis, and more.
ROOM_PER_ROW, ROOM_PER_ENTRY, MIN_ROOM = 20, 8, 4096
ROOM_GROWTH = 4
RESCALING_GROWTH = 2  # the LP is scaled afresh when its nonzeros have grown by this factor


class Workspace:
    """`lp` may gain rows and columns at any time. Other edits of its matrix must be reported."""

    def __init__(self, lp: EditableLp, scaling: str, status: Bytes | None = None) -> None:
        """Without a status for each column and row, the basis is that of the slacks."""
        self.lp, self.scaling = lp, scaling
        s = self.state = self._allocate(lp.m, lp.m + lp.n, 0)
        s.m, s.n, s.cold = lp.m, lp.n, status is None
        if status is None:
            s.status[: s.n], s.status[s.n : s.n + s.m] = FREE, BASIC
        else:
            s.status[: len(status)] = status
        self._rescale()
        if status is None:
            s.dual_weight[s.n : s.n + s.m] = 1.0

    def _allocate(self, rows: int, variables: int, room: int) -> Simplex:
        lp, self._rows, self._variables = self.lp, rows, variables
        likely = lp.nonzeros * min(lp.m, lp.n) // max(lp.n, 1)
        room = max(room, ROOM_PER_ROW * rows + ROOM_PER_ENTRY * likely + MIN_ROOM)
        if room > MAX_CAPACITY // 2:
            raise MemoryError(
                f"the factor of the basis needs more than {MAX_CAPACITY // 2:,} entries"
            )
        state = new_simplex(rows, variables, room)
        state.lp = lp
        return state

    def _rescale(self) -> None:
        lp, s = self.lp, self.state
        s.row_scale[: s.m], s.scale[: s.n] = scale_factors(lp.matrix(), lp.m, self.scaling)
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
        if lp.m > self._rows or lp.m + lp.n > self._variables:
            new = self._allocate(
                2 * lp.m + SPARE, 2 * (lp.m + lp.n) + SPARE, s.factor.lower.capacity
            )
            for name in ("status", "scale", "row_scale", "dual_weight"):
                getattr(new, name)[: s.n + s.m] = getattr(s, name)[: s.n + s.m]
            new.m, new.n = s.m, s.n
            self.state = new
        extend(self.state)

    def status(self) -> Bytes:
        self.synchronise()
        return self.state.status[: self.lp.n + self.lp.m].copy()

    def change_entries(self, columns: Ints) -> None:
        """Entries of these columns are about to change."""
        self.synchronise()
        s = self.state
        s.priced = False
        if (s.status[columns] == BASIC).any():
            self._lose_factor()

    def _lose_factor(self) -> None:
        """The weights stay as estimates."""
        s = self.state
        s.factored, s.dual_weight[:] = False, -abs(s.dual_weight)

    def keep(self, rows: Flags, columns: Flags) -> None:
        """The other rows and columns are about to be deleted.

        If that leaves too many basic variables, or too few, the next factorisation mends it.
        """
        self.synchronise()
        s, kept = self.state, np.concatenate([columns, rows])
        m, total, basic = np.count_nonzero(rows), np.count_nonzero(kept), s.status == BASIC
        clear_candidates(s)
        if basic[: s.n][~columns].any() or not basic[s.n : s.n + s.m][~rows].all():
            self._lose_factor()
            s.priced = False
        s.factored &= m == s.m
        for vector in (s.status, s.moves, s.scale, s.cost, s.d, s.dual_weight, s.factor.position):
            vector[:total] = vector[: len(kept)][kept]
        s.row_scale[:m] = s.row_scale[: s.m][rows]
        if s.factored:  # a retired position may name a column that goes
            variables = s.factor.variable[: s.factor.size]
            variables[:] = np.maximum(new_indices(kept)[variables], 0)
        else:
            s.factor.size = 0
        s.m, s.n = int(m), int(total - m)

    def begin(self, tolerance: float) -> None:
        """Set up a solve from the present basis."""
        self.synchronise()
        s = self.state
        if self.lp.nonzeros > RESCALING_GROWTH * self._scaled_nonzeros:
            self._rescale()
        s.phase, s.tolerance, s.careful, s.without_costs = CHECK, tolerance, False, False
        s.pivots = s.rounds = s.repairs = 0
        s.least_primal_tolerance = s.least_dual_tolerance = s.factor.work = 0.0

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
        s.primal_tolerance = s.dual_tolerance = tuning.PUSH_TOLERANCE

    def advance(self, max_work: float, max_pivots: int) -> int:
        """See `driver.advance`. The factor gets the room that it needs."""
        s = self.state
        while (code := advance(s, max_work, max_pivots)) == OUT_OF_ROOM:
            work, room = s.factor.work, ROOM_GROWTH * s.factor.lower.capacity
            s.factor = self._allocate(self._rows, self._variables, room).factor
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
