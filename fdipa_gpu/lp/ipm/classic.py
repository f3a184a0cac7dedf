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

from fdipa_gpu.lp.ipm.state import MAYBE_OPTIMAL, SLOW, STALLED, Progress, Results
from fdipa_gpu.lp.verify.residuals import PROMISED_FEASIBILITY
from fdipa_kernels import fill
from fdipa_kernels.arrays import Csc, Floats, Floats2D, StandardForm, UnsignedCsc
from fdipa_kernels.cpu.kkt.interface import LinearSolver, NewtonSystem
from fdipa_kernels.cpu.kkt.matrix import arrange
from fdipa_kernels.cpu.kkt.solvers import create_solvers, statistics
from fdipa_kernels.cpu.sparse.csc import column_dot, column_dot_and_size
from fdipa_kernels.cpu.symbolic.plan import analyse_pattern
from fdipa_kernels.cpu.vectors import add, copy, dot
from fdipa_kernels.jit import Unit, entry, kernel
from fdipa_kernels.tuning import MAX_VARIABLE, TINY

XI = 0.7  # the share of d_alpha's descent that the deflected direction keeps
PHI = 1.5  # rho is at most PHI·|d_alpha|²
# Multipliers lie between MU·|d_alpha|² and CAP. The thesis's 1.2 and 2 are for its transport
# examples; the multipliers of a general LP need a wider range.
MU, CAP = 1e-2, 1e3
GAMMA = 0.9995  # the share of the way to the boundary
NEAREST = 1 - 1e-9  # longest - |d| rounds to the boundary itself once d is tiny
ACCURACY = 1e-14  # of a direction, relative to each row's magnitude
MAX_STALLED_ITERATIONS = 100
SLOW_ITERATIONS = 200  # after these the LP may have no optimum; with CAP, y would grow slowly
NEGLIGIBLE = 1e-12  # a z this small ends phase 1


class _Vectors(NamedTuple):
    columns: UnsignedCsc
    rows: UnsignedCsc
    solver: LinearSolver
    c: Floats
    y: Floats
    s: Floats
    multipliers: Floats  # λ
    theta: Floats
    rhs: Floats2D  # of the two systems: b and 0
    estimates: Floats2D  # λ_α, which is the primal point, and λ_β
    directions: Floats2D  # d_α, and d_β until it becomes d
    magnitude: Floats
    weight: Floats
    best_y: Floats
    best_estimate: Floats


class _Phase:
    """The algorithm on Aᵀy ≤ c, from a y with slacks s."""

    def __init__(
        self, A: sp.csc_array, b: Floats, c: Floats, y: Floats, s: Floats, linear_solver: str
    ) -> None:
        matrix = Csc(A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data)
        self.symbolic = analyse_pattern(matrix, len(b), linear_solver)
        m, n, order, views = len(b), len(c), self.symbolic.order, arrange(matrix, self.symbolic)
        self.vectors = _Vectors(
            columns=views[0].columns,
            rows=views[0].rows,
            solver=create_solvers(views, self.symbolic)[0],
            c=c,
            y=y[order],
            s=s,
            multipliers=np.ones(n),
            theta=np.zeros(n),
            rhs=np.array([b[order], np.zeros(m)]),
            estimates=np.zeros((2, n)),
            directions=np.zeros((2, m)),
            magnitude=np.ones(m),
            weight=np.empty(m),
            best_y=np.zeros(m),
            best_estimate=np.zeros(n),
        )


class Classic:
    """See `Variant`."""

    call_length = 1

    def __init__(self, form: StandardForm, progress: Progress, linear_solver: str = "auto") -> None:
        self._progress, self._rows, self._linear_solver = progress, len(form.b), linear_solver
        self._A, self._b, self._c, self._to_form, self._origin = _nonnegative(form)
        self._offset = progress.settings.offset + float(form.c @ self._origin)
        # Phase 1 minimises z subject to Aᵀy - z ≤ c, and ends once z is negative.
        z = 1 - self._c.min(initial=0)
        A = sp.vstack([self._A, sp.csc_array(-np.ones((1, len(self._c))))], format="csc")
        last = np.append(np.zeros(len(self._b)), 1.0)
        self._current = _Phase(A, -last, self._c, z * last, self._c + z, linear_solver)
        self.phase: str | None = "interior"
        self._inside = False
        self.work = self._current.symbolic.work
        progress.settings.offset = 0.0

    def advance(self, last: int) -> int:
        progress, now = self._progress, self._progress.results
        now.iterations = max(now.iterations, 0)
        if self.phase and self._inside:
            self._begin_phase_2()
        events = _advance(self._current.vectors, progress, last, bool(self.phase))
        if not (self.phase and events):
            return events
        # Without an interior, z only nears zero; the slacks then carry what is left of it.
        self._inside = -now.dual_objective <= progress.settings.tol
        return 0 if self._inside else STALLED

    def _begin_phase_2(self) -> None:
        settings, state, now = self._progress
        y = self._current.vectors.y[self._current.symbolic.rank][:-1]
        s = self._current.vectors.s + max(now.dual_objective, 0.0)
        self._current = _Phase(self._A, self._b, self._c, y, s, self._linear_solver)
        self.phase = None
        settings.offset, state.stalled_iterations, now.best_error = self._offset, 0, math.inf

    def current(self) -> tuple[Floats, Floats]:
        return self._point(self._current.vectors.estimates[0], self._current.vectors.y)

    def best(self) -> tuple[Floats, Floats]:
        return self._point(self._current.vectors.best_estimate, self._current.vectors.best_y)

    def dual_step(self) -> Floats:
        vectors = self._current.vectors
        return self._point(vectors.estimates[0], vectors.directions[1])[1]

    def statistics(self) -> tuple[str, int, float]:
        return statistics(self._current.vectors.solver)

    def _point(self, multipliers: Floats, y: Floats) -> tuple[Floats, Floats]:
        rank = self._current.symbolic.rank[: self._rows]
        return self._origin + self._to_form @ multipliers, y[rank]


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
def _advance(v: _Vectors, progress: Progress, last: int, interior: bool) -> int:
    now, events = progress.results, 0
    while now.iterations < last and not events:
        _step(v, now)
        events = _examine(v, progress)
        if interior:
            z = -now.dual_objective
            if z < NEGLIGIBLE:
                return MAYBE_OPTIMAL
            events &= STALLED if z < progress.settings.tol else STALLED | MAYBE_OPTIMAL
    return events


@kernel
def _step(v: _Vectors, now: Results) -> None:
    theta, b, scratch = v.theta, v.rhs[0], v.estimates[1]
    d_alpha, d = v.directions[0], v.directions[1]
    for j in range(len(theta)):
        theta[j] = scratch[j] = v.multipliers[j] / v.s[j]
        v.estimates[0, j] = 0.0
    for i in range(len(d)):
        d_alpha[i] = d[i] = 0.0
    accuracy = ACCURACY * (fill.LOOSENESS if v.solver.factor(theta) else 1.0)
    for i in range(len(d)):
        v.weight[i] = 1 / (accuracy * v.magnitude[i])
    v.solver.solve(NewtonSystem(theta, v.rhs, v.estimates, v.directions, v.weight))

    rows = range(len(b))
    size, loss = dot(rows, d_alpha, d_alpha), -dot(rows, b, d)
    rho = PHI * size
    if loss > 0:
        rho = min(rho, (1 - XI) * dot(rows, b, d_alpha) / loss)
    for i in range(len(d)):
        d[i] = d_alpha[i] + rho * d[i]

    longest = math.inf
    for j in range(len(theta)):
        rise = scratch[j] = column_dot(v.columns, j, d)
        if rise > 0:
            longest = min(longest, v.s[j] / rise)
    t = min(max(GAMMA * longest, min(longest - math.sqrt(dot(rows, d, d)), NEAREST * longest)), 1.0)

    add(rows, t, d, v.y)
    add(range(len(theta)), -t, scratch, v.s)
    for j in range(len(theta)):
        v.multipliers[j] = min(max(v.estimates[0, j], MU * size, TINY), CAP)
    now.primal_step, now.dual_step = 1.0, t
    now.iterations += 1


@kernel
def _examine(v: _Vectors, progress: Progress) -> int:
    b, now = v.rhs[0], progress.results
    residual = products = y_norm = 0.0
    for j in range(len(v.c)):
        v.estimates[0, j] = max(v.estimates[0, j], 0.0)
        products += v.estimates[0, j] * v.s[j]
    for i in range(len(b)):
        activity, size = column_dot_and_size(v.rows, i, v.estimates[0])
        v.magnitude[i] = 1 + size
        residual = max(residual, abs(b[i] - activity) / v.magnitude[i])
        y_norm = max(y_norm, abs(v.y[i]))
    objective = dot(range(len(v.c)), v.c, v.estimates[0])
    bound = dot(range(len(b)), b, v.y)
    if not (y_norm < MAX_VARIABLE and math.isfinite(objective + bound + products)):
        return STALLED
    gap = max(products, abs(objective - bound)) / (1 + abs(bound + progress.settings.offset))
    rising = bound - now.dual_objective > progress.settings.tol * (1 + abs(bound))
    now.objective, now.dual_objective = objective, bound
    now.gap, now.residual = gap, residual
    error = max(gap, residual / PROMISED_FEASIBILITY)
    progress.state.stalled_iterations = 0 if rising else progress.state.stalled_iterations + 1
    if error < now.best_error:
        now.best_error = error
        copy(range(len(v.c)), v.estimates[0], v.best_estimate)
        copy(range(len(b)), v.y, v.best_y)
    events = MAYBE_OPTIMAL if error <= progress.settings.tol else 0
    if now.iterations % SLOW_ITERATIONS == 0:
        events |= SLOW
    stalled = progress.state.stalled_iterations > MAX_STALLED_ITERATIONS
    return events | STALLED if stalled else events
