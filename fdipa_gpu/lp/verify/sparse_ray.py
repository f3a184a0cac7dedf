"""Sparsify a certificate of infeasibility (towards an IIS) or of unboundedness.

The rays of an LP, scaled to an objective value of 1, form a polyhedron whose vertices have minimal
supports (Gleeson and Ryan, 1990). So the ray's 1-norm is minimised, with perturbed weights to make
the optimum a vertex, and again with the small entries weighted more (Candès, Wakin and Boyd, 2008).
A sparser ray is taken only if it passes the same check as the solver's.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.lp.api import solve
from fdipa_gpu.lp.verify.certificates import MAX_VIOLATION, farkas_ray, improving_ray
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Floats

MAX_ROUNDS = 3
SOLVE_OPTIONS: dict[str, Any] = {"tol": 1e-10, "max_iter": 100, "device": "cpu"}  # for each LP
DROP_TOLERANCES = (1e-6, 1e-9)  # entries under these shares of the largest are tried as zeros
WEIGHT_PERTURBATION = 0.1
REWEIGHTING_OFFSET = 0.1  # a weight is divided by its entry plus this share of the mean entry


def row_sizes(matrix: sp.sparray) -> Floats:
    """The largest magnitude in each row, or 1 if it is empty."""
    entries, sizes = matrix.tocoo(), np.zeros(matrix.shape[0])
    np.maximum.at(sizes, entries.row, abs(entries.data))
    return np.where(sizes > 0, sizes, 1.0)


def bound_multipliers(problem: Problem, y: Floats) -> tuple[Floats, Floats]:
    """The multipliers of the column bounds in a Farkas proof, and those bounds."""
    z = -(problem.A.T @ y)
    bounds = np.where(z > 0, problem.col_lower, problem.col_upper)
    unused = np.isinf(bounds) | (abs(z) <= MAX_VIOLATION * (abs(problem.A).T @ abs(y)))
    return np.where(unused, 0.0, z), np.where(unused, 0.0, bounds)


class RaySparsifier:
    """Makes rays sparser by solving LPs, for at most `seconds` in all. Ctrl-C ends the search."""

    def __init__(self, problem: Problem, seconds: float, threads: int | None) -> None:
        self._problem, self._seconds, self._threads = problem, seconds, threads
        self._random = np.random.default_rng(0)

    def sparsify(self, ray: Floats, *, farkas: bool) -> Floats:
        """`ray` is a Farkas ray, whose bound multipliers count as entries, or an improving ray."""
        sparser = self._sparser_farkas if farkas else self._sparser_improving

        def size(ray: Floats) -> int:
            z = bound_multipliers(self._problem, ray)[0] if farkas else 0.0
            return int(np.count_nonzero(ray) + np.count_nonzero(z))

        for number in range(MAX_ROUNDS):
            if size(ray) <= 1 or self._seconds <= 0:
                break
            candidate = sparser(ray, number > 0)
            if candidate is not None and size(candidate) < size(ray):
                ray = candidate
            elif number > 0:
                break
        return ray

    def _sparser_farkas(self, y: Floats, reweight: bool) -> Floats | None:
        """The unknowns are the multipliers of the rows, scaled to norm 1, and of the bounds."""
        problem, rows = self._problem, np.flatnonzero(y)
        units = np.sign(y[rows]) / row_sizes(problem.A)[rows]
        row_bounds = np.where(y > 0, problem.row_lower, problem.row_upper)[rows]
        block = (sp.diags_array(units) @ problem.A.tocsr()[rows]).T.tocsr()
        columns = np.flatnonzero(np.diff(block.indptr))
        z = bound_multipliers(problem, y)[0][columns]
        lower, upper = problem.col_lower[columns], problem.col_upper[columns]
        low, high = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        identity = sp.eye_array(len(columns), format="csc")
        matrix = sp.hstack([block[columns], identity[:, low], -identity[:, high]])
        objective = np.concatenate([units * row_bounds, lower[low], -upper[high]])
        known = np.concatenate([y[rows] / units, np.maximum(z[low], 0), np.maximum(-z[high], 0)])
        zeros = np.zeros(len(columns))
        for kept in self._minimise_norm(matrix, zeros, zeros, objective, known, reweight):
            ray = np.zeros(len(y))
            ray[rows] = units * kept[: len(rows)]
            if (proof := farkas_ray(problem._program, ray)) is not None:
                return proof
            # The support may be right though the values are not exact enough: solve on it alone.
            bounds = np.full((2, problem.shape[1]), [[-np.inf], [np.inf]])
            used_low, used_high = np.split(kept[len(rows) :] > 0, [len(low)])
            bounds[0, columns[low[used_low]]] = lower[low[used_low]]
            bounds[1, columns[high[used_high]]] = upper[high[used_high]]
            part = problem.replace(
                c=0 * problem.c,
                row_lower=np.where(ray > 0, problem.row_lower, -np.inf),
                row_upper=np.where(ray < 0, problem.row_upper, np.inf),
                col_lower=bounds[0],
                col_upper=bounds[1],
            )
            if (found := self._solve(part).ray) is not None:
                return farkas_ray(problem._program, found)
        return None

    def _sparser_improving(self, d: Floats, reweight: bool) -> Floats | None:
        """The unknowns are the steps of the columns, scaled to norm 1."""
        problem, columns = self._problem, np.flatnonzero(d)
        block = sp.diags_array(1 / row_sizes(problem.A)) @ problem.A[:, columns]
        units = np.sign(d[columns]) / row_sizes(block.T)
        lower = np.where(np.isfinite(problem.row_lower), 0.0, -np.inf)
        upper = np.where(np.isfinite(problem.row_upper), 0.0, np.inf)
        matrix, objective = block @ sp.diags_array(units), -problem._program.cost[columns] * units
        known = d[columns] / units
        for kept in self._minimise_norm(matrix, lower, upper, objective, known, reweight):
            ray = np.zeros(len(d))
            ray[columns] = units * kept
            if (proof := improving_ray(problem._program, ray)) is not None:
                return proof
            part = problem.replace(
                row_lower=lower,
                row_upper=upper,
                col_lower=np.where(ray < 0, -np.inf, 0.0),
                col_upper=np.where(ray > 0, np.inf, 0.0),
            )
            if (found := self._solve(part)).status == Status.UNBOUNDED and found.ray is not None:
                return improving_ray(problem._program, found.ray)
        return None

    def _minimise_norm(
        self,
        matrix: sp.sparray,
        lower: Floats,
        upper: Floats,
        objective: Floats,
        known: Floats,
        reweight: bool,
    ) -> list[Floats]:
        """The v ≥ 0 of least weighted 1-norm, once for each drop tolerance.

        It has lower ≤ matrix·v ≤ upper, and the same objective·v as the `known` ray.
        """
        known = known / known.max()
        objective = objective / abs(objective).max()
        value = [objective @ known]
        if not (value[0] > 0 and np.isfinite(matrix.data).all()):  # data at the ends of float64
            return []
        weights = 1 + WEIGHT_PERTURBATION * self._random.random(len(known))
        if reweight:
            weights /= known + REWEIGHTING_OFFSET * known[known > 0].mean()
        rows = sp.vstack([matrix, sp.csr_array(objective[None, :])])
        row_bounds = np.concatenate([lower, value]), np.concatenate([upper, value])
        v = self._solve(Problem(weights, rows, *row_bounds, 0, None)).x
        return [] if v is None else [np.where(v > t * v.max(), v, 0.0) for t in DROP_TOLERANCES]

    def _solve(self, problem: Problem) -> Solution:
        limit = max(self._seconds, 0.0)
        solution = solve(problem, time_limit=limit, threads=self._threads, **SOLVE_OPTIONS)
        stopped = solution.status == Status.INTERRUPTED
        self._seconds = 0.0 if stopped else limit - solution.timings.total
        return solution
