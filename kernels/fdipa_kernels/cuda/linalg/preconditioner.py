"""The preconditioner of A·Θ·Aᵀ, complete or not, and the choice of its pattern as Θ changes."""

import numpy as np

from fdipa_kernels import fill
from fdipa_kernels.arrays import Csc
from fdipa_kernels.cpu.factor.incomplete import choose_pattern
from fdipa_kernels.cpu.sparse.csc import transposed, unsigned
from fdipa_kernels.cpu.symbolic.analysis import Analysis
from fdipa_kernels.cpu.symbolic.cost_model import SCATTER_COST
from fdipa_kernels.cpu.symbolic.factor_pattern import Pattern, complete_pattern
from fdipa_kernels.cuda.linalg.factor import Factor
from fdipa_kernels.cuda.linalg.matrix import DeviceMatrix
from fdipa_kernels.cuda.linalg.pattern import require_addressable
from fdipa_kernels.cuda.linalg.product_form import ProductForm
from fdipa_kernels.cuda.linalg.work_partition import blocks_for
from fdipa_kernels.cuda.runtime.device import MAX_THREADS, DeviceArray

NEARLY_FULL = 0.5  # with this share of the cap in use, a smaller drop tolerance would not fit


class Preconditioner:
    """C·Cᵀ ≈ A·Θ·Aᵀ, where C is the sparse factor times the product form of the dense columns.

    An incomplete pattern is kept while CG is quick. When it slows, the pattern is chosen again
    for the present Θ, with more fill if it was not merely stale.
    """

    def __init__(
        self, matrix: DeviceMatrix, columns: Csc, analysis: Analysis, linear_solver: str
    ) -> None:
        self._matrix, self._columns, self._analysis = matrix, columns, analysis
        device, nonzeros = matrix.device, len(columns.value)
        is_dense = np.zeros(matrix.column_count, np.int32)
        is_dense[analysis.dense] = 1
        self._is_dense, self._root_theta = device.upload(is_dense), device.empty(len(is_dense))
        self._product_form = ProductForm(matrix, analysis.dense) if len(analysis.dense) else None

        forced = linear_solver == "pcg"
        preferred = linear_solver == "auto" and fill.prefers_pcg(analysis.work, nonzeros)
        self.iterative = matrix.row_count > 0 and (forced or preferred)
        self.drop = fill.FIRST_DROP if self.iterative else 0.0  # 0 with the complete pattern
        self._capped = False  # whether the fill can grow no more
        self._fresh = False  # whether the pattern was chosen for the last Θ
        self._slow = False  # whether CG has been slow since the last factorisation
        self._complete_entries = int(analysis.tree.length.sum())
        self._max_entries = min(self._complete_entries, fill.entry_cap(nonzeros))
        self._budget, self._work = fill.work_budget(analysis.work, forced), 0.0
        self._factor: Factor | None = None

    @property
    def factor(self) -> Factor:
        if self._factor is None:
            raise RuntimeError("nothing has been factored yet")
        return self._factor

    @property
    def share(self) -> float:
        """The factor's entries over those of the complete one."""
        if not self.drop:
            return 1.0
        return self._factor.entries / self._complete_entries if self._factor else 0.0

    @property
    def improvable(self) -> bool:
        """Whether a new pattern could do better for the last Θ."""
        return self.drop > 0 and not (self._capped and self._fresh)

    def record(self, steps: int, converged: bool) -> None:
        """Take note of a round of CG."""
        entries, nonzeros = self.factor.entries, len(self._columns.value)
        # A new pattern is made on the host, so a stale one is kept up to the larger step limit.
        growing = self._fresh and not self._capped
        slow = fill.is_slow(steps, entries, nonzeros) if growing else steps > fill.SLOW_STEPS
        self._slow |= slow or not converged
        self._work += SCATTER_COST * steps * 2 * (nonzeros + entries)

    def factorise(self, theta: DeviceArray) -> None:
        completable = self._max_entries == self._complete_entries
        slow = self.drop > 0 and self._slow
        costly = self.drop > 0 and completable and self._work > self._budget
        if costly:
            self.drop = 0.0
        elif slow and self._fresh and not self._capped:
            drop = fill.next_drop(self.drop, self.share)
            full = not drop or self.factor.entries > NEARLY_FULL * self._max_entries
            self._capped = full and not completable
            self.drop = self.drop if self._capped else drop
        self._slow, self._work = False, 0.0
        self._fresh = self._factor is None or slow or costly
        if self._fresh:
            self._factor = None  # so that the device never holds two
            self._factor = Factor(self._matrix, self._pattern(theta), self.drop)

        count = self._matrix.column_count
        blocks, vectors = blocks_for(count, MAX_THREADS), (theta, self._is_dense, self._root_theta)
        self._matrix.device.launch("factor_roots", blocks, MAX_THREADS, count, *vectors)
        # A dense column may yet fill a zero pivot, so that row must pass through the solves.
        self.factor.factorise(theta, self._root_theta, 1.0 if self._product_form else 0.0)
        if self._product_form:
            self._product_form.factorise(self.factor, theta)

    def _pattern(self, theta: DeviceArray) -> Pattern:
        graph, tree, dense = self._analysis[:3]
        if not self.drop:
            require_addressable(self._complete_entries)
            return complete_pattern(graph, tree)
        columns = unsigned(self._columns)
        rows = unsigned(transposed(self._columns, self._matrix.row_count))
        weights = self._matrix.device.download(theta)
        return Pattern(*choose_pattern(columns, rows, dense, weights, self.drop, self._max_entries))

    def forward(self, halt: DeviceArray, v: DeviceArray) -> None:
        """v ← C⁻¹·v, unless `halt` is set. `backward` applies C⁻ᵀ."""
        self.factor.forward(halt, v)
        if self._product_form:
            self._product_form.solve(halt, False, v)

    def backward(self, halt: DeviceArray, v: DeviceArray) -> None:
        if self._product_form:
            self._product_form.solve(halt, True, v)
        self.factor.backward(halt, v)
