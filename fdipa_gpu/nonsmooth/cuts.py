"""The store of cutting planes that all the nonsmooth methods use.

Cut i is ℓᵢ(x) = values[i] + slopes[i]·(x − points[i]). Each method decides for itself which cuts
to drop or aggregate, and how far a cut may pass above f before f counts as nonconvex.
"""

from collections.abc import Sequence

import numpy as np

from fdipa_gpu.driver.measures import SUM_ROUNDING
from fdipa_kernels.arrays import Floats, Longs


class Cuts:
    """An original cut has a label, such as its oracle call's index. An aggregate has label −1.

    `spreads` says how far an aggregate's sources lie from its point, as its method measures that.
    The arrays change in place.
    """

    def __init__(self, size: int) -> None:
        self.reorderings = 0  # while this stays the same, cuts keep their indices
        self._label_count = 0
        self._buffers: list[np.ndarray] = [np.zeros((0, size)), np.zeros((0, size))]
        self._buffers += [np.zeros(0, kind) for kind in (float, float, int, object)]
        self._resize(0)

    def __len__(self) -> int:
        return len(self.values)

    def put(
        self,
        k: int,
        x: Floats,
        value: float,
        slope: Floats,
        source: int | Floats,
        spread: float = 0,
    ) -> None:
        """Replace cut k, or append. `source` is a label, or an aggregate's weights of the cuts."""
        label, shares = (source, None) if isinstance(source, int) else (-1, self.trace(source))
        self._resize(max(len(self), k + 1))
        self.points[k], self.values[k], self.slopes[k], self.spreads[k] = x, value, slope, spread
        self.labels[k], self._shares[k] = label, shares
        self._label_count = max(self._label_count, label + 1)

    def keep(self, indices: Longs) -> None:
        """Keep only these cuts, in this order."""
        for buffer in self._buffers:
            buffer[: len(indices)] = buffer[indices]
        self._resize(len(indices))
        self.reorderings += 1

    def trace(self, weights: Floats) -> Floats:
        """The weight of each label in the combination of cuts with these weights."""
        weights, labels = weights[: len(self)], self.labels[: len(weights)]
        original = labels >= 0
        total = np.bincount(labels[original], weights[original], self._label_count).astype(float)
        for k in np.flatnonzero(~original & (weights != 0)):
            total[: len(self._shares[k])] += weights[k] * self._shares[k]
        return total

    def evaluate(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """For each cut: the step from its point to x, its rise over it, and Σ|terms| of ℓᵢ(x)."""
        steps = x - self.points
        rises = self.slopes * steps
        return steps, rises.sum(axis=1), abs(self.values) + abs(rises).sum(axis=1)

    def errors(self, x: Floats, value: float) -> Floats:
        """The linearisation errors at x, where f is `value`. Rounding can only enlarge them."""
        _, rises, terms = self.evaluate(x)
        return abs(value - self.values - rises) + SUM_ROUNDING * terms

    def aggregate(self, kept: Longs, combinations: Sequence[Floats], x: Floats, fun: float) -> None:
        """Leave one aggregate at x for each vector of weights, followed by the cuts `kept`."""
        count = len(self)
        weights = np.array([one / one.sum() for one in combinations]).reshape(-1, count)
        values, slopes = fun - weights @ self.errors(x, fun), weights @ self.slopes
        for value, slope, source in zip(values, slopes, weights, strict=True):
            self.put(len(self), x, value, slope, source)
        self.keep(np.append(np.arange(count, len(self)), kept))

    def _resize(self, count: int) -> None:
        if count > len(self._buffers[0]):  # doubling saves copying all the cuts for each new one
            self._buffers = [np.resize(old, (2 * count, *old.shape[1:])) for old in self._buffers]
        used = [buffer[:count] for buffer in self._buffers]
        self.points, self.slopes, self.values, self.spreads, self.labels, self._shares = used
