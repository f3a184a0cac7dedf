"""The interface between `minimize` and its methods.

A method is a module with

    TOL                          its default tolerance
    NONLINEAR = True             only if it takes `task.nonlinear`
    iterate(task, *, options)    a `Method`; the keyword-only parameters are the user's options

A method that keeps cuts calls `task.set_weights` with each new aggregate, so that the result has
`weights` however the solve ends: entry k is the convex weight of the k-th oracle call.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdipa_gpu.driver.constraints import Constraints
from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.returns import as_number, as_pair, fault, is_tuple
from fdipa_kernels.arrays import Floats

FEASIBILITY_TOL = 1e-9  # a violation, relative to its row's or bound's terms, that counts as none
MAX_VALUE = 1e150  # the square of more would overflow
MAX_OVERFLOWS = 60  # in a row, before the oracle is at fault


class Task:
    """One solve. The oracle's calls are counted and checked, and their points go to the driver."""

    def __init__(
        self, driver: Driver, oracle: Callable[..., Any], x0: Floats, sets: Constraints, tol: float
    ) -> None:
        self.driver, self.x0, self.tol = driver, x0, tol  # x0 is in the polyhedron
        self.polyhedron, self.nonlinear = sets.polyhedron, sets.nonlinear
        self._function, self._overflows = oracle, 0

    def oracle(self, x: Floats) -> tuple[float, Floats]:
        self.driver.count()
        return self._accept(x, self.driver.call(self._function, x))

    def attempt(self, x: Floats) -> tuple[float, Floats] | None:
        """A call that gives None where f overflows, so that the method can try a shorter step."""
        self.driver.count()
        try:
            answer = self.driver.call(self._function, x)
        except OverflowError:
            answer = np.inf, None
        value = answer[0] if is_tuple(answer, 2) else 0.0  # `_accept` refuses any other form
        if not as_number("the oracle's value", value, x, finite=False) > MAX_VALUE:
            self._overflows = 0
            return self._accept(x, answer)
        self._overflows += 1
        if self._overflows >= MAX_OVERFLOWS:
            raise fault("the oracle's value is inf, or too large to work with", x)
        return None

    def _accept(self, x: Floats, answer: Any) -> tuple[float, Floats]:
        value, slope = as_pair("the oracle", answer, x)
        outside = self.polyhedron.violation(x)
        self.driver.offer(x, value, outside if outside > FEASIBILITY_TOL else 0.0)
        return value, slope

    @property
    def last_call(self) -> int:
        """The latest call's index in `weights`."""
        return self.driver.nfev - 1

    def set_weights(self, weights: Floats) -> None:
        """Put the weights of the oracle's calls in the result, at least 0 and with a sum of 1."""
        shares = np.maximum(weights, 0)
        if 0 < (total := shares.sum()) < np.inf:
            self.driver.fields["weights"] = shares / total
