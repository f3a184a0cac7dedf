"""FDIPA-LP as published: Algorithm 2 of Cutipa Coaquira (2025), after Celis, with its phase 1.

The LP is written as min c·λ with A·λ = b and λ ≥ 0, and the algorithm runs on its dual,

    min -b·y  subject to  Aᵀy ≤ c,

whose slacks s = c - Aᵀy stay positive. With Θ = λ/s, the two directions solve

    A·Θ·Aᵀ·d_α = b,    λ_α = Θ·Aᵀd_α,    A·Θ·Aᵀ·d_β = -A·Θ·1.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.lp.ipm.state import CANDIDATE, DOUBT, STALLED, Progress
from fdipa_gpu.lp.verify.residuals import PROMISED_FEASIBILITY
from fdipa_kernels import fill
from fdipa_kernels.arrays import (
    Csc,
    Floats,
    Floats2D,
    StandardForm,
)
from fdipa_kernels.cpu.ipm.iterate import TINY, copy
from fdipa_kernels.cpu.kkt import normal_equations, pcg, refined_solve
from fdipa_kernels.cpu.kkt.normal_equations import NormalEquations
from fdipa_kernels.cpu.kkt.pcg import Workspace, add, dot
from fdipa_kernels.cpu.sparse.csc import column_dot, column_terms
from fdipa_kernels.jit import Unit, entry, kernel

XI = 0.7  # the share of d_alpha's descent that the deflected direction keeps
PHI = 1.5  # rho is at most PHI·|d_alpha|²
# Multipliers lie between MU·|d_alpha|² and CAP. The thesis gives 1.2 and 2 for its transport
# examples; on scaled NETLIB problems these solve nearly twice as many.
MU, CAP = 1e-2, 1e3
GAMMA = 0.9995  # the share of the way to the boundary
NEAREST = 1 - 1e-9  # reach - |d| rounds to the boundary itself once d is tiny
ACCURACY = 1e-14  # of a direction, relative to each row's terms
PATIENCE = 100  # iterations without improvement
DOUBTFUL = 200  # iterations after which the LP may have no optimum; with CAP, y would crawl on
NEGLIGIBLE = 1e-12  # a z this small ends phase 1
ENDLESS = 1e25  # a y this large ends the run


class _State(NamedTuple):
    system: NormalEquations
    work: Workspace
    c: Floats
    y: Floats
    s: Floats
    multipliers: Floats  # λ
    theta: Floats
    sides: Floats2D  # of the two systems: b and 0
    estimates: Floats2D  # λ_α, which is the primal point, and λ_β
    directions: Floats2D  # d_α, and d_β until it becomes d
    terms: Floats
    best_y: Floats
    best_estimate: Floats


class _Phase:
    """The algorithm on Aᵀy ≤ c, from a y with slacks s."""

    def __init__(
        self, A: sp.csc_array, b: Floats, c: Floats, y: Floats, s: Floats, linear_solver: str
    ) -> None:
        matrix = Csc(A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data)
        system, self.plan = normal_equations.prepare(matrix, len(b), linear_solver)
        m, n, order = len(b), len(c), self.plan.order
        self.state = _State(
            system=system,
            work=pcg.allocate(m),
            c=c,
            y=y[order],
            s=s,
            multipliers=np.ones(n),
            theta=np.zeros(n),
            sides=np.array([b[order], np.zeros(m)]),
            estimates=np.zeros((2, n)),
            directions=np.zeros((2, m)),
            terms=np.ones(m),
            best_y=np.zeros(m),
            best_estimate=np.zeros(n),
        )


class Classic:
    """See `Engine`."""

    def __init__(self, form: StandardForm, progress: Progress, linear_solver: str = "auto") -> None:
        self.progress, self._rows, self._linear_solver = progress, len(form.b), linear_solver
        self._A, self._b, self._c, self._to_form, self._origin = _nonnegative(form)
        self._offset = progress.offset + form.c @ self._origin
        # Phase 1 minimises z subject to Aᵀy - z ≤ c, and ends once z is negative.
        z = 1 - self._c.min(initial=0)
        A = sp.vstack([self._A, sp.csc_array(-np.ones((1, len(self._c))))], format="csc")
        last = np.append(np.zeros(len(self._b)), 1.0)
        self._run = _Phase(A, -last, self._c, z * last, self._c + z, linear_solver)
        self.phase: str | None = "interior"
        self._inside = False
        self.work = self._run.plan.work
        progress.offset = 0.0

    def advance(self, last: int) -> int:
        progress = self.progress
        progress.iterations = max(progress.iterations, 0)
        if self.phase and self._inside:
            self._begin_phase_2()
        events = _advance(self._run.state, progress, last, bool(self.phase))
        if not (self.phase and events):
            return events
        # Without an interior, z only nears zero; the slacks then carry what is left of it.
        self._inside = -progress.dual_objective <= progress.tol
        return 0 if self._inside else STALLED

    def _begin_phase_2(self) -> None:
        y = self._run.state.y[self._run.plan.rank][:-1]
        s = self._run.state.s + max(self.progress.dual_objective, 0.0)
        self._run, self.phase = _Phase(self._A, self._b, self._c, y, s, self._linear_solver), None
        self.progress.offset, self.progress.error, self.progress.idle = self._offset, math.inf, 0

    def current(self) -> tuple[Floats, Floats]:
        return self._point(self._run.state.estimates[0], self._run.state.y)

    def best(self) -> tuple[Floats, Floats]:
        return self._point(self._run.state.best_estimate, self._run.state.best_y)

    def dual_step(self) -> Floats:
        return self._point(self._run.state.estimates[0], self._run.state.directions[1])[1]

    def statistics(self) -> tuple[str, int, float]:
        return self._run.state.system.statistics()

    def _point(self, multipliers: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._origin + self._to_form @ multipliers, y[self._run.plan.rank][: self._rows]


def _nonnegative(form: StandardForm) -> tuple[sp.csc_array, Floats, Floats, sp.csc_array, Floats]:
    """A, b and c with free variables split and upper bounds as rows; x = origin + to_form·λ."""
    start, index, value = form.matrix
    A = sp.csc_array((value[: start[-1]], index[: start[-1]], start), (len(form.b), len(form.c)))
    free, boxed = np.isinf(form.lower), np.isfinite(form.upper)
    origin, count = np.where(free, 0.0, form.lower), np.count_nonzero(boxed)
    same = sp.eye_array(len(origin), format="csc")
    to_form = sp.hstack([same, -same[:, free], sp.csc_array((len(origin), count))], format="csc")
    slacks = sp.eye_array(count, to_form.shape[1], k=to_form.shape[1] - count)
    matrix = sp.vstack([A @ to_form, to_form[boxed] + slacks], format="csc")
    b = np.concatenate([form.b - A @ origin, (form.upper - origin)[boxed]])
    return matrix, b, to_form.T @ form.c, to_form, origin


@entry(Unit.CLASSIC)
def _advance(state: _State, progress: Progress, last: int, interior: bool) -> int:
    events = 0
    while progress.iterations < last and not events:
        _step(state, progress)
        events = _review(state, progress)
        if interior:
            z = -progress.dual_objective
            if z < NEGLIGIBLE:
                return CANDIDATE
            events &= STALLED if z < progress.tol else STALLED | CANDIDATE
    return events


@kernel
def _step(state: _State, progress: Progress) -> None:
    system, theta, b, scratch = state.system, state.theta, state.sides[0], state.estimates[1]
    d_alpha, d = state.directions[0], state.directions[1]
    for j in range(len(theta)):
        theta[j] = scratch[j] = state.multipliers[j] / state.s[j]
        state.estimates[0, j] = 0.0
    for i in range(len(d)):
        d_alpha[i] = d[i] = 0.0
    normal_equations.factor(system, theta)
    accuracy = ACCURACY * (fill.LOOSENESS if system.state[0].drop else 1.0)
    refined_solve.allow(system.team, state.sides[1], state.terms, accuracy, state.work)
    refined_solve.project(system, theta, state.sides, state.estimates, state.directions, state.work)

    rows = range(len(b))
    size, loss = dot(rows, d_alpha, d_alpha), -dot(rows, b, d)
    rho = PHI * size
    if loss > 0:
        rho = min(rho, (1 - XI) * dot(rows, b, d_alpha) / loss)
    for i in range(len(d)):
        d[i] = d_alpha[i] + rho * d[i]

    reach = math.inf
    for j in range(len(theta)):
        rise = scratch[j] = column_dot(system.columns, j, d)
        if rise > 0:
            reach = min(reach, state.s[j] / rise)
    t = min(max(GAMMA * reach, min(reach - math.sqrt(dot(rows, d, d)), NEAREST * reach)), 1.0)

    add(rows, t, d, state.y)
    add(range(len(theta)), -t, scratch, state.s)
    for j in range(len(theta)):
        state.multipliers[j] = min(max(state.estimates[0, j], MU * size, TINY), CAP)
    progress.primal_step, progress.dual_step = 1.0, t
    progress.iterations += 1


@kernel
def _review(state: _State, progress: Progress) -> int:
    b = state.sides[0]
    residual = products = extent = 0.0
    for j in range(len(state.c)):
        state.estimates[0, j] = max(state.estimates[0, j], 0.0)
        products += state.estimates[0, j] * state.s[j]
    for i in range(len(b)):
        activity, terms = column_terms(state.system.rows, i, state.estimates[0])
        state.terms[i] = 1 + terms
        residual = max(residual, abs(b[i] - activity) / state.terms[i])
        extent = max(extent, abs(state.y[i]))
    objective = dot(range(len(state.c)), state.c, state.estimates[0])
    bound = dot(range(len(b)), b, state.y)
    if not (extent < ENDLESS and math.isfinite(objective + bound + products)):
        return STALLED
    gap = max(products, abs(objective - bound)) / (1 + abs(bound + progress.offset))
    rising = bound - progress.dual_objective > progress.tol * (1 + abs(bound))
    progress.objective, progress.dual_objective = objective, bound
    progress.gap, progress.residual = gap, residual
    error = max(gap, residual / PROMISED_FEASIBILITY)
    progress.idle = 0 if rising else progress.idle + 1
    if error < progress.error:
        progress.error = error
        copy(state.estimates[0], state.best_estimate)
        copy(state.y, state.best_y)
    events = CANDIDATE if error <= progress.tol else 0
    if progress.iterations % DOUBTFUL == 0:
        events |= DOUBT
    return events | STALLED if progress.idle > PATIENCE else events
