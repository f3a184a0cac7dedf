"""Long extrapolation steps, which cross a flat valley (as after a far start) in a few trials."""

from fdipa_gpu.driver.measures import length
from fdipa_gpu.proximal.functions.base import Function
from fdipa_gpu.proximal.methods.forward_backward import Descent
from fdipa_gpu.proximal.stopping import REL_NOISE
from fdipa_kernels.arrays import Floats

FIRST_INTERVAL = 32  # iterations
GROWTH = 4.0  # of the step, from one trial to the next
MIN_DECREASE = 0.5  # the relative fall of the objective that shrinking x must bring


class Extrapolation:
    """Decides when to extrapolate. The next time is in the iteration after number `due`."""

    def __init__(self, descent: Descent, g: Function, x: Floats) -> None:
        self._descent, self._g, self._earlier = descent, g, x
        self.due = self._interval = FIRST_INTERVAL

    def follow(self, iteration: int, fun: float) -> None:
        descent, x = self._descent, self._descent.point.x
        if iteration == self.due - self._interval // 2:
            self._earlier = x
        elif iteration > self.due:
            _extrapolate(descent, self._g, x - self._earlier, fun)
            # Extrapolating resets the momentum, so wait longer after a step that gained little.
            if not GROWTH * length(x) < length(descent.point.x):
                self._interval *= 2
            self.due += self._interval


def _extrapolate(descent: Descent, g: Function, drift: Floats, fun: float) -> None:
    """Shrink x for as long as that lowers the objective, or else follow its recent drift."""
    origin, steps = descent.point, descent.step / descent.scale**2

    def improves(target: Floats, least_fall: float) -> bool:
        nonlocal fun
        x, penalty = g._prox_value(target, steps)
        point = descent.attempt(x)
        if point is None or not point.value + penalty < fun - least_fall * abs(fun):
            return False
        fun = point.value + penalty
        descent.jump(point, fun)
        return True

    while improves(descent.point.x / GROWTH, MIN_DECREASE):
        pass
    if descent.point is origin:
        while improves(origin.x + GROWTH * drift, REL_NOISE):
            drift = GROWTH * drift
