"""The LASSO restricted to a working set of its columns, for a dense or a sparse matrix."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from fdipa_gpu.proximal.linalg.matrices import Matrix
from fdipa_gpu.proximal.linalg.systems import MAX_DENSE, RIDGES, Solve, cholesky, without_zeros
from fdipa_gpu.proximal.regression.coordinate_descent import sweep_columns, sweep_gram
from fdipa_kernels.arrays import Csc, Flags, Floats, Longs

SWEEPS = 4  # between tests, at the least
COLUMNS_PER_SWEEP = 30  # a factorisation of order s costs about as much as s / this many sweeps
MIN_SET = 100
# The set's size over the number of nonzeros. A sparse column is cheap beside a product with A.
DENSE_GROWTH, SPARSE_GROWTH = 1.5, 3.0
SPARSE_FRACTION = 0.1  # of the columns, at the least
WHOLE_FRACTION = 0.4  # of a tall matrix's columns, beyond which all of them are quicker
CAPACITY_FACTOR = 3  # a dense set's capacity, as a multiple of the columns that it needs
MAX_ROUNDS = 30
FAST_FALL = 0.1  # sweeps that cut the violation to this fraction are followed by no Newton step
CG_STEPS, CG_FALL = 15, 1e-3
CG_ROUNDS = 8  # if these are not enough, the columns are ill-conditioned enough to factor
SHRINK, TRIALS = 0.3, 6


def violations(x: Floats, gradient: Floats, weights: Floats) -> Floats:
    """The size of each entry of the shortest subgradient; below 0 where there is room to spare."""
    return np.where(x, abs(gradient + np.copysign(weights, x)), abs(gradient) - weights)


def _breakpoints(x: Floats, signed: Flags, direction: Floats) -> Floats:
    """The step length at which each penalised variable reaches 0."""
    return np.where(signed & (x * direction < 0), -x / direction, np.inf)


def _exact_moves(x: Floats, signed: Flags, direction: Floats, solve: Solve) -> Iterator[Floats]:
    """Candidate moves: the Newton step cut off at 0; the path that fixes each variable as it
    reaches 0 and follows the Newton step of the rest, with one factor; that path's first segment.
    """
    breaks = _breakpoints(x, signed, direction)
    yield np.where(breaks <= 1, -x, direction)
    first_segment = np.where(breaks <= breaks.min(), -x, min(breaks.min(), 1) * direction)
    end, held = x.copy(), np.zeros(len(x), dtype=bool)
    corrections = np.empty((len(x), len(x)))  # of the inverse, each of rank one
    for k in range(len(x)):
        j = int(breaks.argmin())
        end += min(breaks[j], 1) * direction
        if breaks[j] >= 1:
            break
        end[j], held[j] = 0, True
        column = solve(np.eye(1, len(x), j)[0]) - corrections[:k, j] @ corrections[:k]
        if not column[j] > 0:
            break
        corrections[k] = column / np.sqrt(column[j])
        direction = direction - direction[j] / column[j] * column
        direction = (1 - breaks[j]) * np.where(held, 0, direction)
        breaks = _breakpoints(end, signed, direction)
    yield np.where(signed & (end * x < 0), 0, end) - x
    yield first_segment


class WorkingSet:
    """Coordinate descent finds the signs, and Newton steps on the nonzeros take over where it
    converges slowly (as in Wen, Yin, Goldfarb and Zhang's active-set method).
    """

    x: Floats
    _weights: Floats
    _squares: Floats

    def solve(self, x: Floats, weights: Floats, goal: float) -> Floats:
        """Iterate until each violation, divided by its column's length, is within the goal."""
        self.x, self._weights = x, weights
        lengths, before = np.sqrt(self._squares), np.inf
        for round_ in range(MAX_ROUNDS):
            gradient = self._sweep()
            worst = (violations(x, gradient, weights) / lengths).max()
            if worst <= goal:
                break
            if worst > FAST_FALL * before and len(support := np.flatnonzero(x)):
                slope = gradient[support] + np.copysign(weights[support], x[support])
                # The first move that lowers the objective is taken.
                for move in self._moves(support, slope, round_):
                    full = np.zeros(len(x))
                    full[support] = move
                    image, curvature = self._image(full)
                    if slope @ move + curvature / 2 < 0:
                        x += full
                        self._shift(image)
                        break
            before = worst
        return x

    def _moves(self, support: Longs, slope: Floats, round_: int) -> Iterator[Floats]:
        """Newton steps in which no weighted variable passes 0."""
        x, signed = self.x[support], self._weights[support] > 0
        solve = cholesky(self._block(support), RIDGES[-1] * self._squares[support])
        if solve:
            yield from _exact_moves(x, signed, -solve(slope), solve)

    def _block(self, support: Longs) -> Floats:
        """The Gram matrix of these columns."""
        raise NotImplementedError

    def _sweep(self) -> Floats:
        """Run coordinate descent, and return the gradient."""
        raise NotImplementedError

    def _image(self, move: Floats) -> tuple[Floats, float]:
        """What `_shift` takes to follow the move, and ‖A move‖²."""
        raise NotImplementedError

    def _shift(self, image: Floats) -> None:
        raise NotImplementedError


class Dense(WorkingSet):
    """Works on the Gram matrix, and computes only the part that is new to it."""

    def __init__(self, A: Matrix) -> None:
        self._A, self.chosen = A.entries, np.zeros(0, dtype=np.int64)
        self._store, self._gram = np.zeros((0, A.shape[0])), np.zeros((0, 0))

    def choose(self, chosen: Longs, gradient: Floats, residual: Floats) -> None:
        A = self._A
        if len(self.chosen) < A.shape[1]:
            if A.shape[1] <= len(A) and len(chosen) > WHOLE_FRACTION * A.shape[1]:
                self.chosen, self._store, self._gram = np.arange(A.shape[1]), A.T, A.T @ A
                # Only a column of zeros has a 0 here, and its variable then stays at 0.
                np.fill_diagonal(self._gram, without_zeros(self._gram.diagonal()))
            else:
                self._extend(chosen)
        self._squares, self._gradient = self._gram.diagonal(), gradient[self.chosen]

    def _extend(self, chosen: Longs) -> None:
        """Columns that are no longer wanted stay while there is room, since many come back."""
        wanted, A = np.zeros(self._A.shape[1], dtype=bool), self._A
        wanted[chosen] = True
        kept = np.flatnonzero(wanted[self.chosen])
        wanted[self.chosen] = False
        added = np.flatnonzero(wanted)
        if len(self.chosen) + len(added) > len(self._store):
            store = np.empty((min(CAPACITY_FACTOR * len(chosen), A.shape[1]), len(A)))
            self._store.take(kept, axis=0, out=store[: len(kept)], mode="clip")
            self._store, self.chosen = store, self.chosen[kept]
            self._gram = self._gram[kept].take(kept, axis=1)
        if len(added):
            old, size = len(self.chosen), len(self.chosen) + len(added)
            gram, new = np.empty((size, size)), self._store[old:size]
            if A.flags.f_contiguous:
                A.T.take(added, axis=0, out=new, mode="clip")  # "raise" would copy twice
            else:
                new[:] = A.take(added, axis=1).T
            gram[:old, :old], gram[old:, old:] = self._gram, new @ new.T
            gram[old:, :old] = new @ self._store[:old].T
            gram[:old, old:] = gram[old:, :old].T
            self.chosen, self._gram = np.concatenate([self.chosen, added]), gram

    def size(self, nonzeros: int) -> int:
        return max(MIN_SET, int(DENSE_GROWTH * nonzeros))

    def product(self) -> Floats:
        return self.x @ self._store[: len(self.x)]

    def _sweep(self) -> Floats:
        count = max(SWEEPS, int(np.count_nonzero(self.x)) // COLUMNS_PER_SWEEP)
        sweep_gram(self._gram, self._weights, self.x, self._gradient, count)
        return self._gradient

    def _block(self, support: Longs) -> Floats:
        return self._gram[support].take(support, axis=1)

    def _image(self, move: Floats) -> tuple[Floats, float]:
        image = self._gram @ move
        return image, float(image @ move)

    def _shift(self, image: Floats) -> None:
        self._gradient += image


class Sparse(WorkingSet):
    """Works on the columns themselves, with conjugate gradients for the Newton steps."""

    def __init__(self, A: Matrix) -> None:
        self._A, self._all_squares = A.entries, A.squares
        self._ill_conditioned = False

    def choose(self, chosen: Longs, gradient: Floats, residual: Floats) -> None:
        part = self._A[:, chosen].tocsc()
        self.chosen, self._residual, self._squares = chosen, residual, self._all_squares[chosen]
        self._part, self._transposed = part, part.T
        self._arrays = Csc(part.indptr.astype(np.int32), part.indices.astype(np.int32), part.data)

    def size(self, nonzeros: int) -> int:
        return int(max(MIN_SET, SPARSE_GROWTH * nonzeros, SPARSE_FRACTION * self._A.shape[1]))

    def product(self) -> Floats:
        return self._part @ self.x

    def _sweep(self) -> Floats:
        sweep_columns(self._arrays, self._squares, self._weights, self.x, self._residual, SWEEPS)
        return self._transposed @ self._residual

    def _moves(self, support: Longs, slope: Floats, round_: int) -> Iterator[Floats]:
        self._ill_conditioned |= round_ > CG_ROUNDS
        if self._ill_conditioned and len(support) <= MAX_DENSE:
            yield from super()._moves(support, slope, round_)
            return
        part, squares = self._part[:, support], self._squares[support]
        transposed, ridge, shape = part.T, RIDGES[-1] * squares, (len(support), len(support))
        hessian = LinearOperator(shape, lambda d: transposed @ (part @ d) + ridge * d, dtype=float)
        jacobi = LinearOperator(shape, lambda r: r / squares, dtype=float)
        direction = cg(hessian, -slope, rtol=CG_FALL, maxiter=CG_STEPS * round_, M=jacobi)[0]
        x = self.x[support]
        breaks = _breakpoints(x, self._weights[support] > 0, direction)
        for alpha in (*SHRINK ** np.arange(TRIALS), min(breaks.min(), 1)):
            yield np.where(breaks <= alpha, -x, alpha * direction)

    def _block(self, support: Longs) -> Floats:
        part = self._part[:, support]
        return (part.T @ part).toarray()

    def _image(self, move: Floats) -> tuple[Floats, float]:
        image = self._part @ move
        return image, float(image @ image)

    def _shift(self, image: Floats) -> None:
        self._residual += image
