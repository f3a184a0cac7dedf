"""FDIPA as Herskovits states it: one pair of systems an iteration, and a line search.

The constants are those of Cutipa Coaquira's examples.
"""

import numpy as np

from fdipa_gpu.driver.loop import Method
from fdipa_gpu.smooth.curvature import Curvature
from fdipa_gpu.smooth.direction import Direction, direction
from fdipa_gpu.smooth.program import Program
from fdipa_gpu.smooth.search import NU

XI, ETA = 0.8, 0.4  # the share of d_α's descent that d keeps, and Armijo's constant
LEAST_MULTIPLIER = 1e-2  # times |d_α|²


def classic(program: Program) -> Method:
    if not program.kept.all():
        name = program.region.name(int(program.kept.argmin()))
        raise ValueError(f"variant='classic' needs an interior, but {name} leaves none")
    curvature = Curvature(program.objective, program.region, np.ones(len(program.point.x)))
    y, step = np.ones(len(program.kept)), None
    while True:
        old = program.point
        B = curvature.matrix(old, y)
        found = direction(B, old.jacobian, old.values, y, old.gradient, xi=XI)
        kkt = program.kkt_residual(found.lambda_alpha)
        if step is not None:
            yield program.step(kkt, step=step)
        if end := program.converged(kkt):
            return end
        step = None if program.use_central_differences(kkt.error) else _search(program, found)
        if step is not None:
            least = LEAST_MULTIPLIER * found.d_alpha @ found.d_alpha
            y = np.maximum(found.lambda_alpha, least)
            curvature.update(old, program.point, kkt.multipliers)
        elif program.point is old and not program.use_central_differences():
            end = program.at_rounding(found.lambda_alpha, found.d)
            return end or program.failure(kkt, None)


def _search(program: Program, found: Direction) -> float | None:
    """Takes the first of 1, ν, ν², … that is interior and passes Armijo's test.

    A row whose multiplier is negative must not come closer.
    """
    old, t = program.point, 1.0
    slope, leaving = old.gradient @ found.d, found.multipliers < 0
    while -np.inf < slope < 0 and not np.array_equal(x := old.x + t * found.d, old.x):
        if program.allows(x):
            values = program.region.values(x, finite=False)
            if (values <= old.values)[leaving].all():
                fun = program.trial_value(x)
                if fun - old.fun <= t * ETA * slope:
                    program.move_to(program.evaluate(x, fun, values))
                    return t
        t *= NU
    return None
