"""Symbolic factorisations, kept for the next matrix with the same pattern."""

import threading
from collections import OrderedDict

from fdipa_kernels.arrays import Csc, Longs
from fdipa_kernels.cpu.symbolic.plan import Freedom, SymbolicFactor, analyse_pattern

MAX_FACTORS = 128
MAX_BYTES = 64 * 2**20  # over all but the newest


class SymbolicCache:
    """The symbolic factorisations used last. Threads may share it, and a copy starts empty.

    The key is the pattern that is factored, after presolve: costs and bounds can change that.
    """

    def __init__(self, most: int = MAX_FACTORS) -> None:
        self.made = self.reused = 0
        self._most, self._bytes = most, 0
        self._lock = threading.Lock()
        self._kept: OrderedDict[object, tuple[SymbolicFactor, int]] = OrderedDict()

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return SymbolicCache, (self._most,)

    def get(self, matrix: Csc, rows: int, method: str, may: Freedom, free: Longs) -> SymbolicFactor:
        start, index = matrix.start.tobytes(), matrix.index[: matrix.start[-1]].tobytes()
        key = method, may, rows, start, index, free.tobytes()
        with self._lock:
            if key in self._kept:
                self.reused += 1
                self._kept.move_to_end(key)
                return self._kept[key][0]
        # Outside the lock: two threads may analyse the same pattern, but none waits for another.
        symbolic = analyse_pattern(matrix, rows, method, may, free)
        size = 2 * len(start) + len(index) + 3 * symbolic.pattern.rows.nbytes + 64 * rows
        with self._lock:
            self.made += 1
            self._bytes += 0 if key in self._kept else size
            self._kept[key] = symbolic, size
            self._kept.move_to_end(key)
            while len(self._kept) > self._most or self._bytes - size > MAX_BYTES:
                self._bytes -= self._kept.popitem(last=False)[1][1]
        return symbolic
