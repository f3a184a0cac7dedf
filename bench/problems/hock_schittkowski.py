"""Test problems of W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes"
(1981), under their numbers and from their starts. Derivatives come from complex steps."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

Formula = Callable[..., Any]  # takes the variables one by one

COMPLEX_STEP = 1e-40
REAL_STEP = 1e-6


class Case(NamedTuple):
    """Minimise f with ge ≥ 0 and eq = 0. `others` are the values at other local minima."""

    f: Formula
    start: Sequence[float]
    optimum: float
    ge: Formula | None = None
    eq: Formula | None = None
    lower: Any = -np.inf
    upper: Any = np.inf
    linear: LinearConstraint | None = None
    others: Sequence[float] = ()

    def arguments(self, derivatives: int = 1) -> dict[str, Any]:
        """For any `minimize`, with derivatives up to that order."""

        def given(formula: Formula) -> dict[str, Any]:
            value, slope = _of_vector(formula), _derivative(formula)
            parts = {"fun": value, "jac": slope, "hess": _hessian(slope)}
            return dict(list(parts.items())[: derivatives + 1])

        constraints = [
            NonlinearConstraint(lb=0, ub=upper, **given(formula))
            for formula, upper in ((self.ge, np.inf), (self.eq, 0))
            if formula
        ]
        x0 = np.array(self.start, float)
        return given(self.f) | {
            "x0": x0,
            "bounds": Bounds(self.lower + 0 * x0, self.upper + 0 * x0),
            "constraints": constraints + [self.linear] * bool(self.linear),
        }

    def violation(self, x: np.ndarray) -> float:
        excesses = [self.lower - x, x - self.upper]
        for one in self.arguments()["constraints"]:
            values = one.A @ x if isinstance(one, LinearConstraint) else one.fun(x)
            excesses += [one.lb - values, values - one.ub]
        return float(np.hstack([0, *excesses]).max())

    def error(self, x: np.ndarray, optimum: float | None = None) -> float:
        """The larger of the violation and the objective's error over 1 + |f*|."""
        optimum = self.optimum if optimum is None else optimum
        return max(abs(self.f(*x) - optimum) / (1 + abs(optimum)), self.violation(x))


def _of_vector(formula: Formula) -> Formula:
    return lambda x: np.array(formula(*x))[()]


def _derivative(formula: Formula) -> Formula:
    def slope(x: np.ndarray) -> np.ndarray:
        points = x + 1j * COMPLEX_STEP * np.eye(len(x))
        return np.array([formula(*point) for point in points]).imag.T / COMPLEX_STEP

    return slope


def _hessian(slope: Formula) -> Formula:
    def hessian(x: np.ndarray, weights: Any = 1.0) -> np.ndarray:
        steps = REAL_STEP * np.maximum(abs(x), 0.1)
        changes = [np.atleast_2d(slope(x + step) - slope(x - step)) for step in np.diag(steps)]
        return np.atleast_1d(weights) @ np.array(changes) / (2 * steps[:, None])

    return hessian
