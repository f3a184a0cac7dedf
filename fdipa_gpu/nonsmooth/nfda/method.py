"""NFDA, the nonsmooth feasible direction method, after Cernades Gómez (2021), 5.2 and 5.4.

docs/nonlinear/nfda.md lists the departures.
"""

import numpy as np

from fdipa_gpu.driver.arguments import positive, whole
from fdipa_gpu.driver.loop import Method
from fdipa_gpu.driver.result import End, Proof, Reason, Step
from fdipa_gpu.nonsmooth.nfda.iteration import EpigraphDescent, Overflow, Settings
from fdipa_gpu.nonsmooth.nfda.model import Sample
from fdipa_gpu.nonsmooth.nfda.phase1 import inside_nonlinear, inside_rows
from fdipa_gpu.nonsmooth.nfda.region import ConstraintFunction, Region
from fdipa_gpu.nonsmooth.task import Task
from fdipa_kernels.arrays import Floats

TOL = 1e-4
NONLINEAR = True

CUTS, CUTS_PER_VARIABLE, FEWEST_CUTS = 20, 4, 4
# This share of the first slope replaces the 1 of 1 + |f| if less, so that a small f is solved too.
UNIT_PER_SLOPE = 1e-4


def iterate(
    task: Task, *, max_cuts: int | None = None, step_fraction: float = 0.75, reach: float = 1e3
) -> Method:
    """`max_cuts` limits each bundle, and `step_fraction` is the thesis's μ.

    The certificate covers the points within reach·(1 + |x|) of the answer.
    """
    if max_cuts is None:
        max_cuts = CUTS + CUTS_PER_VARIABLE * len(task.x0)
    settings = Settings(
        whole("max_cuts", max_cuts, FEWEST_CUTS),
        positive("step_fraction", step_fraction, below=1),
        positive("reach", reach),
    )
    region, constraint = Region(task.polyhedron), None
    x = inside_rows(region, task.x0, settings, task.driver)
    if task.nonlinear:
        pieces = ConstraintFunction(task.nonlinear, task.driver, x)
        if len(pieces.scales):
            constraint = pieces
            x = yield from inside_nonlinear(constraint, region, x, settings)

    def objective(y: Floats) -> Sample:
        answer = task.attempt(y) if task.driver.nfev else task.oracle(y)
        if answer is None:
            raise Overflow
        value, slope = answer
        if constraint and value <= task.driver.fun:
            task.driver.fields["maxcv"] = constraint.violation(y)
        return Sample(np.array([value]), slope[None], task.last_call)

    descent = EpigraphDescent(objective, x, region, settings, constraint)
    unit, stepped = min(1.0, UNIT_PER_SLOPE * descent.first_slope) or 1.0, False
    while True:
        stalled = descent.stalled
        goal = task.tol * ((1.0 if stalled else unit) + abs(descent.best))
        gap = _certify(task, descent, goal, stalled)
        if stepped:
            figures = {"z": descent.z, "serious": descent.serious, "cuts": len(descent.cuts)}
            yield Step(descent.x, descent.value, phase=2, gap=gap, **figures)
        if gap <= goal:
            return _converged(descent, gap)
        if stalled:
            advice = "Check the subgradients, or raise tol or max_cuts."
            message = f"No more progress, and no certificate; x is the best point so far. {advice}"
            return End(Reason.STALLED, message)
        descent.step(goal)
        stepped = True


def _certify(task: Task, descent: EpigraphDescent, goal: float, always: bool) -> float:
    """Put the best aggregate in the result, and return the decrease that it still allows."""
    certificate, gap = descent.certify(goal, always)
    task.set_weights(descent.cuts.trace(certificate.weights))
    task.driver.fields.update(
        subgradient=certificate.slope,
        linearization_error=descent.best - certificate.value,
        radius=descent.radius,
        gap=gap,
        nonconvex=descent.nonconvex,
    )
    return gap


def _converged(descent: EpigraphDescent, gap: float) -> End:
    if descent.nonconvex:
        message = (
            "x is nearly stationary, but may be only a local minimum: a function was seen below "
            "one of its cuts, so it is not convex or its subgradients are inexact."
        )
    else:
        message = (
            f"If the problem is convex, no feasible point within {descent.radius:.3g} of x is "
            f"better by more than {max(gap, 0):.2g}."
        )
    return End(Reason.CONVERGED, message, Proof.LOCAL)
