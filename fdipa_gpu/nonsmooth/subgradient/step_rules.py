"""The subgradient method's rules for t in x ← x − t·slope."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from fdipa_gpu.driver.arguments import choice, positive
from fdipa_gpu.driver.measures import long_step
from fdipa_gpu.nonsmooth.certificate import BoundTracker
from fdipa_kernels.arrays import Floats

# Called with the point, its value and the length of its subgradient, which is not 0.
Rule = Callable[[BoundTracker, Floats, float, float], float]

# The power of k by which the steps fall, whether they are lengths, and the default first length
# as a share of 1 + |x0|.
SCHEDULES = {
    "constant": (0.0, False, 0.01),
    "constant-length": (0.0, True, 0.01),
    "diminishing": (0.5, True, 0.1),
    "square-summable": (1.0, True, 1.0),
}
RULES = ("target", "polyak", *SCHEDULES)
RELAXATION = {"target": 1.5, "polyak": 1.0}

# The target rule. The drop is the distance from a recent best value down to the target.
FIRST_STEP = 0.5  # of 1 + |x0|, which sets the first drop
SUFFICIENT = 0.5  # the share of the drop that counts as reaching the target
DROP_GROWTH, DROP_SHRINK = 1.5, 0.5  # after a target is reached, or given up
FIRST_STEP_LIMIT = 8  # steps before a target is given up
LEAST_DROP = 0.3  # of the target gap; a round ends here
ROUND_LENGTH = 80  # or after this many times its step limit
STEP_LIMIT_GROWTH, DROP_RESET = 3, 1e3  # factors for the next round


def step_rule(step: Any, step_size: Any, optimum: Any, relaxation: Any) -> Rule:
    if step is None:
        step = "target" if optimum is None else "polyak"
    choice("step", step, RULES)
    for name, value, applies in (
        ("step_size", step_size, step in SCHEDULES),
        ("optimum", optimum, step == "polyak"),
        ("relaxation", relaxation, step not in SCHEDULES),
    ):
        if value is not None and not applies:
            raise ValueError(f"{name} has no meaning with step={step!r}")
    if step in SCHEDULES:
        size = None if step_size is None else positive("step_size", step_size)
        return _Schedule(*SCHEDULES[step], size)
    factor = RELAXATION[step] if relaxation is None else positive("relaxation", relaxation, below=2)
    if step == "target":
        return _Target(factor)
    if isinstance(optimum, bool) or not (isinstance(optimum, Real) and math.isfinite(optimum)):
        raise ValueError(f"step='polyak' needs optimum, a finite number, not {optimum!r}")
    return _Polyak(factor, float(optimum))


class _Schedule:
    def __init__(self, power: float, is_length: bool, share: float, size: float | None) -> None:
        self._power, self._is_length, self._share, self._size = power, is_length, share, size
        self._count = 0

    def __call__(self, tracker: BoundTracker, x: Floats, value: float, norm: float) -> float:
        if self._size is None:
            self._size = self._share * long_step(x) / (1 if self._is_length else norm)
        self._count += 1
        return self._size / self._count**self._power / (norm if self._is_length else 1)


class _Target:
    """Polyak's step to a target that lies `drop` below a recent best value.

    Such targets are due to Brännlund (1993) and to Goffin and Kiwiel (1999). Giving them up early
    is fast on easy functions and stalls on hard ones, so each round allows more steps per target.
    """

    def __init__(self, relaxation: float, drop: float = 0.0) -> None:
        self._relaxation, self._drop, self._step_limit = relaxation, drop, FIRST_STEP_LIMIT
        self._reference, self._steps, self._round_steps = math.nan, 0, 0

    def __call__(self, tracker: BoundTracker, x: Floats, value: float, norm: float) -> float:
        if math.isnan(self._reference):
            self._reference = tracker.fun
            self._drop = self._drop or FIRST_STEP * long_step(x) * norm
        reached = tracker.fun <= self._reference - SUFFICIENT * self._drop
        if reached or self._steps >= self._step_limit:
            # After a fall from far above, the old drop can exceed all that is left to gain.
            most = long_step(tracker.x) * max(norm, float(np.linalg.norm(tracker.slope)))
            self._drop = min(self._drop * (DROP_GROWTH if reached else DROP_SHRINK), most)
            self._reference, self._steps = tracker.fun, 0
            spent = self._drop < LEAST_DROP * tracker.target_gap()
            if not reached and (spent or self._round_steps > ROUND_LENGTH * self._step_limit):
                self._drop, self._round_steps = self._drop * DROP_RESET, 0
                self._step_limit *= STEP_LIMIT_GROWTH
        self._steps, self._round_steps = self._steps + 1, self._round_steps + 1
        length = self._relaxation * (value - self._reference + self._drop) / norm
        return min(length, long_step(tracker.x)) / norm


class _Polyak:
    """Steps aim at the optimum. Once they are there, a lower target gathers the certificate."""

    def __init__(self, relaxation: float, optimum: float) -> None:
        self._relaxation, self._optimum = relaxation, optimum
        self._below_optimum: _Target | None = None

    def __call__(self, tracker: BoundTracker, x: Floats, value: float, norm: float) -> float:
        level = max(self._optimum, tracker.lower_bound)
        if self._below_optimum is None and tracker.fun - level <= SUFFICIENT * tracker.target_gap():
            self._below_optimum = _Target(self._relaxation, tracker.target_gap())
        if self._below_optimum is not None:
            return self._below_optimum(tracker, x, value, norm)
        return self._relaxation * (value - level) / norm / norm
