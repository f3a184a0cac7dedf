"""One forward-backward step, with backtracking and momentum."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.measures import length
from fdipa_gpu.driver.result import End, Reason
from fdipa_gpu.driver.returns import as_pair
from fdipa_gpu.proximal.functions.base import Function
from fdipa_gpu.proximal.functions.quadratic import QuadraticBase
from fdipa_gpu.proximal.linalg.matrices import Steps
from fdipa_gpu.proximal.stopping import REL_NOISE
from fdipa_kernels.arrays import Floats

GROWTH = 1.1
FAST_GROWTH, FLAT = 4.0, 1e-3  # the faster growth is for a step · curvature below FLAT
SHRINK, MIN_SHRINK = 0.5, 1e-3
MAX_BACKTRACKS = 100
MAX_STEP = 1e300
VALUE_NOISE = 1e-11  # relative to f's terms: a smaller difference of values is rounding error


class Point(NamedTuple):
    x: Floats
    value: float  # of the smooth part
    gradient: Floats


class Descent:
    """FISTA (Beck and Teboulle) with the momentum of Scheinberg, Goldfarb and Bai, which lets the
    step grow, and O'Donoghue and Candès's gradient restart.

    Lengths are those of `scale` · x, which equalises the Hessian's diagonal where that is known
    and g allows a step for each variable.
    """

    def __init__(
        self, driver: Driver, f: Callable[..., Any], g: Function, x: Floats, accelerate: bool
    ) -> None:
        self._driver, self._f, self._g, self._accelerate = driver, f, g, accelerate
        self.quadratic = isinstance(f, QuadraticBase)
        self.fault: End | None = None  # what cut the last step short, if f was unusable there
        self.point = self._previous = self.evaluate(x)
        self.scale: Steps = 1.0
        self.step = max(length(x), 1.0) / (length(self.point.gradient) or 1.0)
        if isinstance(f, QuadraticBase) and (largest := float(f._diagonal.max())) > 0:
            self.step = 1 / largest
            if g.separable:
                self.scale = f._jacobi_scaling()
        self._metric = 1 / self.scale**2
        self._momentum, self._growth = 0.0, 1.0

    def evaluate(self, x: Floats) -> Point:
        self._driver.count()
        if isinstance(self._f, QuadraticBase):
            return Point(x, *self._f._evaluate(x))
        return Point(x, *as_pair("f", self._driver.call(self._f, x), x, "gradient"))

    def advance(self) -> tuple[float, Floats, float]:
        """Move `point`. Returns f + g there, a subgradient of it, and the length of the step."""
        step, self.fault = min(self.step * self._growth, MAX_STEP), None
        for _ in range(MAX_BACKTRACKS):
            momentum = (1 + math.sqrt(1 + 4 * self._momentum**2 * self.step / step)) / 2
            base = self._extrapolate(max(self._momentum - 1, 0) / momentum)
            steps = step * self._metric
            target = base.x - steps * base.gradient
            x, penalty = self._g._prox_value(target, steps)
            new = self.attempt(x)
            move = x - base.x
            weighted = move / self._metric
            squared = float(move @ weighted)
            ratio = math.inf if new is None else self._ratio(base, new, move, squared, step)
            if new is not None and ratio <= 1:
                break
            step *= max(SHRINK / ratio, MIN_SHRINK) if 2 < ratio < math.inf else SHRINK
        else:
            raise self.fault or End(
                Reason.STALLED, "No step is short enough. Check that f is smooth, and its gradient."
            )
        restart = not self._accelerate or weighted @ (x - self.point.x) < 0
        self._previous, self.point, self.step = self.point, new, step
        self._momentum = 1.0 if restart else momentum
        self._growth = FAST_GROWTH if ratio < FLAT else GROWTH
        return new.value + penalty, new.gradient + (target - x) / steps, math.sqrt(squared)

    def jump(self, point: Point, fun: float) -> None:
        self._driver.offer(point.x, fun)
        self.point = self._previous = point
        self._momentum = 0.0

    def attempt(self, x: Floats) -> Point | None:
        """A trial point may lie outside f's domain, so None asks for a shorter step."""
        try:
            return self.evaluate(x)
        except End as end:
            if end.reason != Reason.BAD_FUNCTION:
                raise
            self.fault = end
            return None

    def _extrapolate(self, beta: float) -> Point:
        here, before = self.point, self._previous
        if not beta:
            return here
        x = here.x + beta * (here.x - before.x)
        if self.quadratic:  # the gradient is affine, so this takes no product
            return Point(x, math.nan, here.gradient + beta * (here.gradient - before.gradient))
        if (point := self.attempt(x)) is None:
            self._momentum = 1.0
        return point or here

    def _ratio(self, base: Point, new: Point, move: Floats, squared: float, step: float) -> float:
        """The curvature along the move, times the step. Above 1, the step was too long."""
        if not squared:
            return 0.0
        size = length(self.scale * new.x) ** 2
        if self.quadratic and squared < REL_NOISE**2 * size:
            return 1.0 if step <= self.step else 2.0  # rounding hides the curvature
        if self.quadratic or squared < VALUE_NOISE * (size + step * abs(new.value)):
            return float((new.gradient - base.gradient) @ move) * step / squared
        return 2 * (new.value - base.value - float(base.gradient @ move)) * step / squared
