"""Anderson's acceleration of a fixed-point iteration w ← w + e(w)."""

import numpy as np
from scipy.linalg.lapack import dposv

from fdipa_kernels.arrays import Floats

MEMORY = 15
RIDGE = 1e-12  # of each difference's own square
MIN_CHANGE = 1e-8  # a smaller relative change of the residual is a drift, and is not modelled


class Anderson:
    """The type II method: the combination of recent iterates whose residuals cancel best."""

    def __init__(self, size: int) -> None:
        self._memory = min(MEMORY, size + 1)
        self._changes, self._moves = np.empty((2, self._memory, size))
        self._gram = np.empty((self._memory, self._memory))
        self.reset()

    def reset(self) -> None:
        self._count = 0
        self._last: tuple[Floats, Floats] | None = None

    def propose(self, w: Floats, e: Floats) -> Floats | None:
        plain = w + e
        last, self._last = self._last, (plain, e)
        if last is None:
            return None
        change = e - last[1]
        square = change @ change
        if not square > MIN_CHANGE**2 * (e @ e):
            return None
        slot, used = self._count % self._memory, min(self._count + 1, self._memory)
        self._count += 1
        self._changes[slot], self._moves[slot] = change, plain - last[0]
        changes = self._changes[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = changes @ change
        self._gram[slot, slot] = square * (1 + RIDGE)
        _, weights, failed = dposv(self._gram[:used, :used], changes @ e)
        return None if failed else plain - weights @ self._moves[:used]
