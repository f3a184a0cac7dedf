"""Leaps across a long flat valley, such as a far start leaves, in a few evaluations."""

from fdipa_gpu.driver.measures import length
from fdipa_gpu.proximal.functions.base import Function
from fdipa_gpu.proximal.methods.forward_backward import Descent
from fdipa_gpu.proximal.stopping import ROUNDING
from fdipa_kernels.arrays import Floats

FIRST_INTERVAL = 32  # iterations
GROWTH = 4.0  # of a leap, from one trial to the next
GAIN = 0.5  # the share of the objective that shrinking x must take off


class Leaps:
    """One is tried in the iteration after `due`."""

    def __init__(self, descent: Descent, g: Function, x: Floats) -> None:
        self._descent, self._g, self._mark = descent, g, x
        self.due = self._interval = FIRST_INTERVAL

    def follow(self, iteration: int, fun: float) -> None:
        descent, x = self._descent, self._descent.point.x
        if iteration == self.due - self._interval // 2:
            self._mark = x
        elif iteration > self.due:
            _leap(descent, self._g, x - self._mark, fun)
            # A leap costs the momentum, so one that gains little makes the next wait longer.
            if not GROWTH * length(x) < length(descent.point.x):
                self._interval *= 2
            self.due += self._interval


def _leap(descent: Descent, g: Function, drift: Floats, fun: float) -> None:
    """Shrink x for as long as that pays, or else follow its recent drift."""
    origin, steps = descent.point, descent.step / descent.scale**2

    def pays(target: Floats, share: float) -> bool:
        nonlocal fun
        x, penalty = g._step(target, steps)
        point = descent.attempt(x)
        if point is None or not point.value + penalty < fun - share * abs(fun):
            return False
        fun = point.value + penalty
        descent.jump(point, fun)
        return True

    while pays(descent.point.x / GROWTH, GAIN):
        pass
    if descent.point is origin:
        while pays(origin.x + GROWTH * drift, ROUNDING):
            drift = GROWTH * drift
