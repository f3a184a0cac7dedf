"""Split preconditioned conjugate gradients on Q·dy = r - A·dx, where Q = A·Θ·Aᵀ ≈ C·Cᵀ.

This is Algorithm 3 of Cutipa Coaquira (2025), with its signs corrected:

    r̂ = C⁻¹r,    p ← C⁻ᵀr̂ + β·p,    dy ← dy + α·p,    r̂ ← r̂ - α·C⁻¹Q·p,

and dx moves along by α·Θ·Aᵀ·p. The scalars stay on the device. Once a solve has ended, a flag there
makes the steps that are still queued do nothing, so the host can queue several before it waits.
The error is the largest residual of a row over that row's tolerance: at most 1 means converged.
"""

from typing import NamedTuple

import numpy as np

from fdipa_kernels.cuda.linalg.matrix import DeviceMatrix
from fdipa_kernels.cuda.linalg.preconditioner import Preconditioner
from fdipa_kernels.cuda.linalg.work_partition import block_size, blocks_for
from fdipa_kernels.cuda.runtime.device import DeviceArray

ENTRIES_PER_THREAD = 8  # of a vector, until there are MAX_BLOCKS
MAX_BLOCKS = 512  # each block of the next kernel adds up this many partial results
STATE_SIZE = 6  # `State` of pcg.cu, which starts with the fields of `Report`


class Report(NamedTuple):
    error: float
    steps: int  # since `begin`
    ended: bool  # by converging, or by refusing a step


class Unknowns(NamedTuple):
    theta: DeviceArray
    dx: DeviceArray
    dy: DeviceArray


def _grid(size: int) -> tuple[int, int]:
    threads = block_size(size / ENTRIES_PER_THREAD)
    return min(max(blocks_for(size, threads * ENTRIES_PER_THREAD), 1), MAX_BLOCKS), threads


class ConjugateGradients:
    def __init__(self, matrix: DeviceMatrix) -> None:
        device, m, n = matrix.device, matrix.row_count, matrix.column_count
        self._device, self._matrix = device, matrix
        self._rows, self._columns, self._both = _grid(m), _grid(n), _grid(max(m, n))
        self._weight, self._residual, self._split, self._search, self._work = (
            device.zeros(m) for _ in range(5)
        )
        self._dx_step, self._pending = device.zeros(n), (device.zeros(m), device.zeros(n))
        self._errors, self._rhos, self._curvatures = (device.zeros(MAX_BLOCKS) for _ in range(3))
        self._state, self._trial = device.zeros(STATE_SIZE), device.zeros(STATE_SIZE)
        self._halt = device.zeros(1, np.int32)

    def set_tolerances(
        self, r: DeviceArray, reduction: float, magnitude: DeviceArray, accuracy: float
    ) -> None:
        """Set each row's tolerance to max(reduction·‖r‖∞, accuracy·magnitude)."""
        launch, m, largest = self._device.launch, self._matrix.row_count, self._errors
        launch("cg_largest", *self._rows, m, r, largest)
        launch("cg_weights", *self._rows, m, largest, reduction, accuracy, magnitude, self._weight)

    def begin(self, r: DeviceArray, dx: DeviceArray) -> None:
        """Restart from the true residual r - A·dx."""
        launch, (blocks, threads) = self._device.launch, self._rows
        self._matrix.multiply(dx, self._work)
        vectors = (r, self._weight, self._work, self._residual, self._errors)
        launch("cg_residual", blocks, threads, self._matrix.row_count, *vectors)
        launch("cg_begin", 1, threads, blocks, self._errors, self._state, self._halt)

    def solve_directly(self, factor: Preconditioner, unknowns: Unknowns) -> None:
        """After `begin`, move dy and dx as if the factor were exact."""
        factor.forward(self._matrix.never_halt, self._work)
        factor.backward(self._matrix.never_halt, self._work)
        self.move(self._work, unknowns)

    def move(self, change: DeviceArray, unknowns: Unknowns) -> None:
        """Add `change` to dy, and Θ·Aᵀ times it to dx."""
        A, (theta, dx, dy) = self._matrix, unknowns
        A.multiply_transposed(change, self._dx_step, theta)
        self._device.launch("cg_add", *self._rows, A.row_count, change, dy)
        self._device.launch("cg_add", *self._columns, A.column_count, self._dx_step, dx)

    def step(self, factor: Preconditioner, unknowns: Unknowns, growth: float) -> None:
        """Queue a step. One that would multiply the error by `growth` ends the solve instead."""
        launch, A, halt, state = self._device.launch, self._matrix, self._halt, self._state
        m, n, (theta, dx, dy) = A.row_count, A.column_count, unknowns
        work, search, dx_step, residual = self._work, self._search, self._dx_step, self._residual
        rhos, curvatures, errors = self._rhos, self._curvatures, self._errors

        factor.forward(halt, work)
        launch("cg_split", *self._rows, halt, m, state, work, self._split, rhos)
        factor.backward(halt, work)
        launch("cg_direction", *self._rows, halt, m, state, rhos, work, search)
        A.multiply_transposed(search, dx_step, theta, halt)
        A.multiply(dx_step, work, halt)
        launch("cg_curvature", *self._columns, halt, n, theta, dx_step, curvatures)
        sums, vectors = (self._columns[0], rhos, curvatures), (residual, work, self._weight)
        launch("cg_try", *self._rows, halt, m, *sums, *vectors, errors, self._trial)
        blocks, threads = self._rows
        launch("cg_accept", 1, threads, blocks, growth, errors, self._trial, state, halt)
        moved = (*self._pending, dy, dx, residual)
        launch("cg_advance", *self._both, m, n, state, search, dx_step, work, *moved)

    def report(self) -> Report:
        """Wait for the queued steps."""
        error, steps, ended = self._device.download(self._state[: len(Report._fields)])
        return Report(float(error), int(steps), bool(ended))
