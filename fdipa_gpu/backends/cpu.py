"""The CPU back end: a tuple of arrays whose methods numba compiles into the iteration."""

from typing import Annotated, NamedTuple

import numpy as np

from fdipa_gpu.backends.interface import SLOTS, Backend
from fdipa_kernels import fill
from fdipa_kernels.arrays import Floats, Floats2D, StandardForm
from fdipa_kernels.cpu.ipm import direction, iterate, start
from fdipa_kernels.cpu.ipm.direction import Direction, Reach, Targets
from fdipa_kernels.cpu.ipm.iterate import Iterate, Measures, Residuals, copy_part
from fdipa_kernels.cpu.kkt import normal_equations, pcg, refined_solve
from fdipa_kernels.cpu.kkt.normal_equations import NormalEquations
from fdipa_kernels.cpu.kkt.pcg import Workspace
from fdipa_kernels.cpu.lowlevel.thread_team import own_columns, own_rows
from fdipa_kernels.cpu.symbolic.plan import Plan
from fdipa_kernels.jit import compile_methods, inline_kernel


class CpuBackend(NamedTuple):
    """See `Backend`. Rows and columns stand in the order of `system`."""

    form: StandardForm
    system: NormalEquations
    point: Iterate
    residuals: Residuals
    targets: Targets
    work: Workspace
    theta: Floats
    step: Floats  # the last change of y
    best_x: Floats
    best_y: Floats
    sides: Floats2D  # row 0 is `residuals.primal`; row 1 is zero
    slots_x: Annotated[Floats, lambda: np.empty((0, 0, 0))]  # dx, dzl and dzu, of each slot
    slots_y: Floats2D
    guess: Floats  # the last dy, from which PCG starts on the next

    def start(self) -> None:
        """The least-squares x near the anchor, and the y that leaves the shortest c - Aᵀy."""
        form, point, dx, dy = self.form, self.point, self.slots_x[0], self.slots_y[:2]
        leads = not self.system.team.member
        if leads:
            start.anchor(form, dx[0])
            for j in range(len(form.c)):
                self.theta[j], dx[1, j] = 1.0, -form.c[j]
            iterate.copy(form.b, self.sides[0])
        start.allow(self.system, self.sides, dx, self.work)
        normal_equations.factor(self.system, self.theta)
        refined_solve.project(self.system, self.theta, self.sides, dx, dy, self.work)
        if leads:
            iterate.copy(dx[0], point.x)
            iterate.copy(dy[1], point.y)
            iterate.copy(dy[1], self.step)
            for j in range(len(form.c)):
                self.residuals.dual[j] = -dx[1, j]
            start.push_inside(form, point, self.residuals.dual)

    def measure(self) -> Measures:
        return iterate.measure(self.system, self.form, self.point, self.step, self.residuals)

    def keep(self) -> None:
        copy_part(own_columns(self.system.team), self.point.x, self.best_x)
        copy_part(own_rows(self.system.team), self.point.y, self.best_y)

    def widen(self, share: float, factor: float, spread: float) -> None:
        iterate.widen(self.system.team, self.form, self.point, share, factor, spread)

    def factor(self, accuracy: float, damping: float) -> bool:
        iterate.weigh(self.system.team, self.point, damping, self.theta)
        normal_equations.factor(self.system, self.theta)
        accuracy *= fill.LOOSENESS if self.system.state[0].drop else 1.0
        refined_solve.allow(
            self.system.team, self.residuals.primal, self.residuals.terms, accuracy, self.work
        )
        direction.aim_at_zero(self.system.team, self.point, self.targets)
        for i in own_rows(self.system.team):
            self.guess[i] = 0.0
        return self.system.state[0].drop > 0

    def direction(self, slot: int) -> Reach:
        d, residuals = _slot(self.slots_x, self.slots_y, slot), self.residuals
        direction.particular(
            self.system.team, self.point, residuals.dual, self.theta, self.targets, d.dx
        )
        copy_part(own_rows(self.system.team), self.guess, d.dy)
        dx, dy = self.slots_x[0, slot:], self.slots_y[slot : slot + 1]
        miss = refined_solve.project(self.system, self.theta, self.sides, dx, dy, self.work)
        copy_part(own_rows(self.system.team), d.dy, self.guess)
        direction.complete(self.system.team, self.point, self.targets, d)
        return direction.ratio_test(self.system.team, self.point, residuals.primal, d, miss)

    def mean_product(self, slot: int, primal: float, dual: float) -> float:
        d = _slot(self.slots_x, self.slots_y, slot)
        return direction.mean_product(self.system.team, self.point, d, primal, dual)

    def deflect(self, slot: int, rho: float, arc: float) -> None:
        direction.deflect(
            self.system.team, _slot(self.slots_x, self.slots_y, slot), rho, arc, self.targets
        )

    def recentre(self, slot: int, primal: float, dual: float, low: float, high: float) -> None:
        d = _slot(self.slots_x, self.slots_y, slot)
        direction.recentre(self.system.team, self.point, d, primal, dual, low, high, self.targets)

    def blend(self, base: int, slot: int, share: float) -> Reach:
        for part in range(3):
            direction.mix(
                own_columns(self.system.team),
                self.slots_x[part, base],
                share,
                self.slots_x[part, slot],
            )
        direction.mix(own_rows(self.system.team), self.slots_y[base], share, self.slots_y[slot])
        d = _slot(self.slots_x, self.slots_y, slot)
        return direction.ratio_test(self.system.team, self.point, self.residuals.primal, d, 0.0)

    def move(self, slot: int, primal: float, dual: float) -> None:
        d = _slot(self.slots_x, self.slots_y, slot)
        direction.move(self.system.team, self.point, d, primal, dual, self.step)


compile_methods(CpuBackend, [name for name in vars(Backend) if not name.startswith("_")])


@inline_kernel
def _slot(slots_x: Floats, slots_y: Floats, slot: int) -> Direction:
    return Direction(slots_x[0, slot], slots_y[slot], slots_x[1, slot], slots_x[2, slot])


def load(form: StandardForm, plan: Plan, members: int = 1) -> list[CpuBackend]:
    """The back end as each member of a team sees it. Rows and columns stand in the plan's order."""
    m, n = len(plan.order), len(form.c)
    system = normal_equations.allocate(form.matrix, plan, members)
    columns = slice(None) if plan.column_order is None else plan.column_order
    x, p, q, zl, zu, floor, ceiling, dual, lifted, tl, tu, theta, best_x = np.zeros((13, n))
    (y, terms, step, best_y, guess), sides = np.zeros((5, m)), np.zeros((2, m))
    backend = CpuBackend(
        form._replace(
            b=plan.by_pivot(form.b, 0.0),
            row_scale=plan.by_pivot(form.row_scale, 1.0),
            c=form.c[columns],
            lower=form.lower[columns],
            upper=form.upper[columns],
        ),
        system,
        Iterate(x, y, p, q, zl, zu, floor, ceiling),
        Residuals(sides[0], dual, lifted, terms),
        Targets(tl, tu),
        pcg.allocate(m),
        theta,
        step,
        best_x,
        best_y,
        sides,
        np.zeros((3, SLOTS, n)),
        np.zeros((SLOTS, m)),
        guess,
    )
    if members == 1:
        return [backend]
    work = backend.work
    return [
        backend._replace(system=view, work=work._replace(energy=+work.energy, length=+work.length))
        for view in normal_equations.share(system)
    ]
