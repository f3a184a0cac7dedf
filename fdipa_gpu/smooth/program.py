"""The objective and the constraints together, evaluated only inside the inequalities."""

from functools import partial
from typing import Any

import numpy as np

from fdipa_gpu.driver.constraints import Constraints
from fdipa_gpu.driver.loop import UNBOUNDED_DISTANCE, Driver
from fdipa_gpu.driver.measures import EPSILON
from fdipa_gpu.driver.result import End, Proof, Reason, Step
from fdipa_gpu.smooth import report
from fdipa_gpu.smooth.certificate import Certificate, KktResidual, Point
from fdipa_gpu.smooth.differences import CENTRAL, COARSE, FINE, FORWARD, Scheme, differences, sizes
from fdipa_gpu.smooth.model import Model, row_norms, sqp_direction
from fdipa_gpu.smooth.objective import Objective
from fdipa_gpu.smooth.phase1 import Phase1, inside_bounds
from fdipa_gpu.smooth.region import Region
from fdipa_kernels.arrays import Floats

NEAR_STEPS = 30  # rows within this many difference steps may block a difference
INWARD_PENALTY = 1e8
CENTRAL_BELOW = 1e-4  # the optimality error at which differences turn from forward to central
PROBE_DISTANCE = 1e-5  # relative distance over which curvature is measured at a stall
GRADIENT_ULPS, VALUE_ULPS = 64, 4  # rounding assumed in the user's functions, relative to terms


class Program:
    """Runs phase 1, then holds the current `point`. `kept` marks the rows that hold strictly."""

    def __init__(
        self, driver: Driver, objective: Objective, constraints: Constraints, x0: Floats, tol: float
    ) -> None:
        self.objective, self.tol, self._driver = objective, tol, driver
        x = inside_bounds(x0, constraints.polyhedron.lower, constraints.polyhedron.upper)
        self.region = region = Region(constraints, x, driver)
        self.certificate, self._phase1 = Certificate(region, tol), Phase1(region, driver, tol)
        self._differenced = objective.differenced or region.differenced
        x, self.kept = self._phase1.interior(x)
        region.scheme = FORWARD
        fun, values = objective.value(x), region.values(x)
        if objective.differenced:
            self.kept = self.kept & ~self._too_narrow(x, values)
        self._offer(x, fun, values, not region.violations(values).any())
        self.move_to(self.evaluate(x, fun, values))
        self._unbounded_level = -UNBOUNDED_DISTANCE * (abs(fun) + self.certificate.variation)

    @property
    def forward_differences(self) -> bool:
        """Whether derivatives are forward differences, which certify nothing."""
        return self._differenced and self.region.scheme == FORWARD

    def gradient_scale(self) -> float:
        """The change of f over a unit step along its steepest free axis."""
        x, _, gradient, _, _ = self.point
        return float(abs(gradient * sizes(x))[self.region.free].max(initial=0))

    def trial_value(self, x: Floats) -> float:
        fun = self.objective.value(x, finite=False)
        if fun == -np.inf:
            raise report.unbounded(fun)
        return fun

    def evaluate(self, x: Floats, fun: float, values: Floats) -> Point:
        jacobian = self.region.jacobian(x)
        if not self.objective.differenced:
            return Point(x, fun, self.objective.gradient(x), values, jacobian)
        return Point(x, fun, self._estimate_gradient(x, fun, values, jacobian), values, jacobian)

    def allows(self, x: Floats) -> bool:
        region = self.region
        return region.within_bounds(x) and bool((region.values(x, False)[self.kept] < 0).all())

    def move_to(self, point: Point) -> None:
        self.point = point
        self.certificate.measure(point)
        allowed = self.region.tolerances(point.x, point.jacobian, self.tol)
        self.feasible = bool((self.region.violations(point.values) <= allowed).all())
        self._offer(point.x, point.fun, point.values, self.feasible)

    def restore(self) -> None:
        """Feasibility restoration: move to a point that meets the equalities too."""
        x = self._phase1.feasible(self.point.x, self.kept)
        self.move_to(self.evaluate(x, self.objective.value(x), self.region.values(x)))

    def kkt_residual(self, y: Floats) -> KktResidual:
        """The KKT residual at the current iterate, with these multipliers."""
        kkt = self.certificate.kkt_residual(self.point, y)
        if np.array_equal(self._driver.x, self.point.x):
            self._driver.fields.update(self._fields(kkt))
        return kkt

    def step(self, kkt: KktResidual, **figures: Any) -> Step:
        x, fun, _, values, _ = self.point
        maxcv = float(self.region.violations(values).max(initial=0))
        return Step(x, fun, optimality=kkt.error, maxcv=maxcv, **figures)

    def use_central_differences(self, error: float = 0.0) -> bool:
        """Switch from forward differences if the optimality error is small. True if it did."""
        needed = self.forward_differences and error <= max(CENTRAL_BELOW, self.tol)
        return needed and self._use(CENTRAL)

    def shorten_differences(self) -> bool:
        """The last resort: the slope of f may change over much less than the size of x."""
        if not (self._differenced and self.region.scheme == CENTRAL):
            return False
        coarse = self.point.gradient
        self._use(FINE)
        # A slope that vanishes shows a function with too few digits for such steps.
        return not (coarse[self.point.gradient == 0]).any()

    def converged(self, kkt: KktResidual) -> End | None:
        if not (self.feasible and kkt.error <= self.tol) or self.forward_differences:
            return None
        message = "The first-order optimality conditions hold."
        fields = {"x": self.point.x, "fun": self.point.fun, **self._fields(kkt)}
        return End(Reason.CONVERGED, message, Proof.LOCAL, **fields)

    def at_rounding(self, y: Floats, d: Floats) -> End | None:
        """Success after a stall, if rounding in the gradient accounts for the error left."""
        x, fun = self.point.x, self.point.fun
        length = abs(d / sizes(x)).max()
        if length > 0 and self.allows(near := x + d * (PROBE_DISTANCE / length) * self.region.free):
            value = self.objective.value(near, finite=False)
            if np.isfinite(value):
                self.certificate.remember(self.evaluate(near, value, self.region.values(near)))
                self.certificate.measure(self.point)
        curvature = self.certificate.curvature
        noise = GRADIENT_ULPS * EPSILON * curvature
        if self._differenced:
            noise = VALUE_ULPS * EPSILON * (abs(fun) + curvature) / CENTRAL.step
        return self.converged(self.certificate.kkt_residual(self.point, y, noise))

    def failure(self, kkt: KktResidual, undefined: Floats | None) -> End:
        """Why no step was found. `undefined` is a trial point with a value that was not finite."""
        if self.point.fun < self._unbounded_level < 0:
            return report.unbounded(self.point.fun)
        if undefined is not None:  # evaluated again, now to raise the fault
            self.region.values(undefined)
            self.objective.value(undefined)
        return End(
            Reason.STALLED,
            f"No step makes progress, and the optimality error is {kkt.error:.1e}. Check that "
            "the derivatives are right and the functions smooth, or raise tol.",
        )

    def _estimate_gradient(self, x: Floats, fun: float, values: Floats, jacobian: Floats) -> Floats:
        """By differences, from points inside the rows that are kept."""
        region, inward, seen = self.region, partial(self._inward, x, values, jacobian), {fun}

        def probe(point: Floats) -> float | None:
            found = self.objective.value(point, finite=False) if self.allows(point) else np.nan
            seen.add(found)
            return found if np.isfinite(found) else None

        self._driver.fields["njev"] += 1
        gradient = differences("the objective", probe, x, fun, region.free, region.scheme, inward)
        if region.scheme == CENTRAL and seen == {fun}:  # flat, or computed with few digits
            return differences("the objective", probe, x, fun, region.free, COARSE, inward)
        return gradient

    def _use(self, scheme: Scheme) -> bool:
        self.region.scheme = scheme
        self.move_to(self.evaluate(self.point.x, self.point.fun, self.point.values))
        return True

    def _offer(self, x: Floats, fun: float, values: Floats, feasible: bool) -> None:
        driver, known = self._driver, report.fields(self.region, values)
        try:
            driver.offer(x, fun, 0.0 if feasible else known["maxcv"])
        finally:
            if np.array_equal(driver.x, x):
                driver.fields.update(known)

    def _fields(self, kkt: KktResidual) -> dict[str, Any]:
        _, _, gradient, values, jacobian = self.point
        fixed, y = ~self.region.free, kkt.multipliers
        known = report.fields(self.region, values, gradient.copy(), kkt)
        # Differences never move a fixed variable, so they tell nothing about it.
        rest = np.nan if self._differenced else (gradient + y @ jacobian)[fixed]
        known["bound_multipliers"][fixed] += rest
        if self.objective.differenced:
            known["jac"][fixed] = np.nan
        return known

    def _too_narrow(self, x: Floats, values: Floats) -> np.ndarray:
        """Rows that leave no room between them for a difference step. Bounds are never given up."""
        jacobian = self.region.jacobian(x) * self.region.free
        near = self._near(x, values, jacobian) & ~self.region.bound
        fall = -jacobian @ self._inward(x, values, jacobian)
        return near & (fall < row_norms(jacobian, sizes(x)) / 2)

    def _near(self, x: Floats, values: Floats, jacobian: Floats) -> np.ndarray:
        margin = NEAR_STEPS * self.region.scheme.step * row_norms(jacobian, sizes(x))
        return self.kept & (-values < margin)

    def _inward(self, x: Floats, values: Floats, jacobian: Floats) -> Floats:
        """The shortest step that lowers each nearby row by as much as any axis can raise it."""
        size, jacobian = sizes(x), jacobian * self.region.free
        norms, near = row_norms(jacobian, size), self._near(x, values, jacobian)
        count = int(near.sum())
        rows, penalties = jacobian[near] / norms[near, None], np.full(count, INWARD_PENALTY)
        B, equality = np.diag(size**-2), np.zeros(count, bool)
        model = Model(B, np.zeros(len(x)), rows, np.ones(count), equality, penalties, size)
        return sqp_direction(model).d * self.region.free
