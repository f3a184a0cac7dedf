"""Lower bounds by weak duality, which hold for any multipliers, however they were found.

With convex weights w on the cuts and multipliers y on the rows, every feasible x + d has

    f(x + d) ≥ f(x) − error + residual·d,    residual = Σ wᵢ slopeᵢ + Aᵀy,

where error = Σ wᵢ errorᵢ + Σ yₖ boundₖ. Here errorᵢ is cut i's linearisation error at x, and boundₖ
is the bound on (A·d)ₖ that yₖ belongs to: the upper one if yₖ is positive.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lstsq

from fdipa_gpu.driver.constraints import Polyhedron
from fdipa_gpu.driver.measures import CANCELLED, SUM_ROUNDING
from fdipa_kernels.arrays import Floats, Longs

MAX_CORRECTIONS = 6
NEGLIGIBLE = 1e-9  # what a correction leaves of a multiplier that it means to remove


class Aggregate(NamedTuple):
    weights: Floats
    multipliers: Floats
    error: float
    residual: Floats
    terms: Floats  # the sizes of what is added up in the residual

    def max_decrease(self, lower: Floats, upper: Floats) -> float:
        """The most that f can fall by a feasible step between these. It may be infinite."""
        lengths = abs(np.where(self.residual > 0, lower, upper))
        lengths[(abs(self.residual) <= CANCELLED * self.terms) & (lengths == np.inf)] = 0
        decrease = self.error + abs(self.residual) @ lengths
        return float(decrease) if decrease < np.inf else np.inf  # not NaN


class CentredModel(NamedTuple):
    """The cuts and the polyhedron in terms of the step from one point."""

    slopes: Floats
    errors: Floats
    steps: Polyhedron

    def aggregate(self, weights: Floats, multipliers: Floats) -> Aggregate:
        """Entries of the wrong sign count as 0, and the rest are scaled to make weights convex."""
        A, lower, upper = self.steps[:3]
        weights, bounds = np.maximum(weights, 0), np.where(multipliers > 0, upper, lower)
        y = np.where(np.isfinite(bounds), multipliers, 0) / weights.sum()
        w = weights / weights.sum()
        error, residual, terms = w @ self.errors, w @ self.slopes, w @ abs(self.slopes)
        if y.any():
            error += y[y != 0] @ bounds[y != 0]
            residual, terms = residual + y @ A, terms + abs(y) @ abs(A)
        return Aggregate(w, y, error, residual, terms)

    def corrected(self, found: Aggregate, lower: Floats, upper: Floats) -> Aggregate:
        """A nearby aggregate whose bound does not depend on this artificial box, if one is found.

        An LP's duals leave a residual of the size of its tolerance, and along an unbounded
        variable any residual spoils the bound. Least squares removes it, changing each multiplier
        in proportion to itself so that inactive cuts stay inactive.
        """
        region = self.steps
        open_below, open_above = region.lower < lower, region.upper > upper
        loose = open_below & open_above
        for _ in range(MAX_CORRECTIONS):
            spoiling = np.where(found.residual > 0, open_below, open_above)
            spoiling &= abs(found.residual) > CANCELLED * found.terms
            if not spoiling.any():
                break
            loose |= spoiling
            try:
                found = self._least_squares(found, np.flatnonzero(loose & (found.terms > 0)))
            except (ValueError, np.linalg.LinAlgError):  # the numbers have overflowed
                break
        return found

    def _least_squares(self, found: Aggregate, variables: Longs) -> Aggregate:
        w, y, region = found.weights, found.multipliers, self.steps
        scales, matrix = abs(y), self.slopes[:, variables].T * w
        equal = region.row_lower == region.row_upper
        if len(y):
            A = region.A[:, variables].toarray().T
            sizes = abs(A).max(axis=0)
            # An equality's multiplier may take any value at no cost.
            scales += equal * found.terms.max() / np.where(sizes > 0, sizes, np.inf)
            matrix = np.hstack([matrix, A * scales])
        terms = found.terms[variables]
        system = np.vstack([matrix / terms[:, None], np.append(w, np.zeros(len(y)))])
        wanted = np.append(-found.residual[variables] / terms, 0)
        change = lstsq(system, wanted, cond=SUM_ROUNDING, lapack_driver="gelsy")[0]
        factors = 1 + change[: len(w)]
        moved = y + scales * change[len(w) :]
        moved[~equal & (moved * np.sign(y) < NEGLIGIBLE * abs(y))] = 0
        return self.aggregate(w * factors * (factors > NEGLIGIBLE), moved)
