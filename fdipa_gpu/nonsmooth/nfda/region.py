"""The feasible set: linear rows, their affine hull, and the nonlinear constraints."""

import numpy as np
from scipy.optimize import NonlinearConstraint

from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.driver.loop import Driver
from fdipa_gpu.driver.measures import SUM_ROUNDING
from fdipa_gpu.nonsmooth.nfda.model import Sample
from fdipa_gpu.smooth.equalities import DEPENDENT, Equalities
from fdipa_gpu.smooth.region import NonlinearRows
from fdipa_kernels.arrays import Floats


class Region:
    """rows·x ≤ limits, on the affine set of the equalities. Rows have length 1."""

    def __init__(self, polyhedron: Polyhedron) -> None:
        self._box = polyhedron.lower, polyhedron.upper
        rows = np.vstack([polyhedron.A.toarray(), np.eye(len(polyhedron.lower))])
        norms = np.linalg.norm(rows, axis=1)
        used = norms > 0
        rows = rows[used] / norms[used, None]
        lower = np.append(polyhedron.row_lower, polyhedron.lower)[used] / norms[used]
        upper = np.append(polyhedron.row_upper, polyhedron.upper)[used] / norms[used]
        limits, unequal = np.append(upper, -lower), np.tile(lower < upper, 2)
        finite = np.isfinite(limits) & unequal
        self.rows, self.limits = np.vstack([rows, -rows])[finite], limits[finite]
        self.null: Floats | None = None
        self._equalities, self._rhs = rows[:0], limits[:0]
        self.add_equalities(rows[lower == upper], upper[lower == upper])

    def add_equalities(self, rows: Floats, rhs: Floats) -> None:
        """Add equalities, and forget the inequalities that they make constant."""
        if not len(rows):
            return
        self._equalities, self._rhs = np.vstack([self._equalities, rows]), np.append(self._rhs, rhs)
        equalities = Equalities(self._equalities)
        self.null, self._inverse = equalities.null, equalities.inverse
        varying = np.linalg.norm(self.rows @ self.null, axis=1) > DEPENDENT * len(self._equalities)
        self.rows, self.limits = self.rows[varying], self.limits[varying]

    def project(self, x: Floats) -> Floats:
        """On the equalities, from which rounding makes x drift."""
        if self.null is not None:
            x = x - self._inverse @ (self._equalities @ x - self._rhs)
        return x

    def clip(self, x: Floats) -> Floats:
        return np.clip(x, *self._box)

    def values(self, x: Floats) -> Floats:
        """Below 0 inside, and where only rounding says otherwise."""
        rounding = SUM_ROUNDING * (abs(self.rows) @ abs(x) + abs(self.limits))
        return np.minimum(self.rows @ x - self.limits, -rounding)


class ConstraintFunction:
    """The user's constraints as one function of x, whose pieces must stay below 0.

    Each piece is divided by its slope at the start, so that none hides the others.
    """

    def __init__(self, given: dict[int, NonlinearConstraint], driver: Driver, x0: Floats) -> None:
        self._driver = driver
        self._latest: tuple[Floats, Floats, Floats] | None = None
        self.allowance = 0.0  # by which the pieces are relaxed
        for k, constraint in given.items():
            if not callable(constraint.jac):
                raise ValueError(
                    f"constraints[{k}] needs a callable jac that returns subgradients: "
                    "finite differences do not give them at a kink"
                )
        self._parts = [NonlinearRows(k, one, x0, driver) for k, one in given.items()]
        self._signs, self._limits = np.hstack([_upper_bounds(part) for part in self._parts])
        driver.fields["ncev"] = 0
        values, slopes = self._evaluate(x0)
        norms = np.linalg.norm(slopes, axis=1)
        self.scales = np.where(norms > 0, norms, np.where(values != 0, abs(values), 1.0))

    def __call__(self, x: Floats) -> Sample:
        values, slopes = self._evaluate(x)
        scaled = values / self.scales - self.allowance
        return Sample(scaled, slopes / self.scales[:, None])

    def violation(self, x: Floats) -> float:
        """The greatest, in the user's units."""
        return float(self._evaluate(x)[0].max(initial=0))

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        if self._latest is None or not np.array_equal(x, self._latest[0]):
            self._driver.fields["ncev"] += 1
            pairs = [(part.values(x, True), part.given_jacobian(x, "jac")) for part in self._parts]
            values, slopes = map(np.concatenate, zip(*pairs, strict=True))
            signs, used = self._signs, np.isfinite(self._limits)
            self._latest = x, (signs * values - self._limits)[used], (signs[:, None] * slopes)[used]
        return self._latest[1:]


def _upper_bounds(part: NonlinearRows) -> tuple[Floats, Floats]:
    """The constraint as signs·c(x) ≤ limits."""
    name, lower, upper = part.name, part.lower, part.upper
    below = np.isfinite(lower)
    if (both := below & np.isfinite(upper)).any():
        raise ValueError(
            f"{name} has a finite lb and ub in entry {both.argmax()}, which is not convex. Give a "
            "convex function only ub, a concave one only lb, and a linear one as a LinearConstraint"
        )
    return np.where(below, -1.0, 1.0), np.where(below, -lower, upper)
