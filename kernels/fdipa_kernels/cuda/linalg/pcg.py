"""Split preconditioned conjugate gradients on Q·dy = r - A·dx, where Q = A·Θ·Aᵀ ≈ C·Cᵀ.

This is Algorithm 3 of Cutipa Coaquira (2025), with its signs corrected:

    r̂ = C⁻¹r,    p ← C⁻ᵀr̂ + β·p,    dy ← dy + α·p,    r̂ ← r̂ - α·C⁻¹Q·p,

and dx moves along by α·Θ·Aᵀ·p. The scalars stay on the device. Once a solve has ended, a flag
there idles the steps that are still queued, so the host can queue several before it looks.
"""

from typing import NamedTuple, Protocol

import numpy as np

from fdipa_kernels.cuda.linalg.matrix import DeviceMatrix
from fdipa_kernels.cuda.linalg.work_partition import block_size, blocks_for
from fdipa_kernels.cuda.runtime.device import DeviceArray

PER_THREAD = 8  # entries of a vector, until there are MOST_BLOCKS
MOST_BLOCKS = 512  # each block of the next kernel adds up this many partial results
STATE_SIZE = 6  # `State` of pcg.cu, which starts with the fields of `Report`


class Preconditioner(Protocol):
    def forward(self, halt: DeviceArray, v: DeviceArray) -> None:
        """v ← C⁻¹·v, unless `halt` is set."""

    def backward(self, halt: DeviceArray, v: DeviceArray) -> None:
        """Likewise for C⁻ᵀ."""


class Report(NamedTuple):
    miss: float  # of the worst row, in units of what `allow` permits
    steps: int  # since `begin`
    ended: bool  # by meeting every row, or by refusing a step


class Unknowns(NamedTuple):
    theta: DeviceArray
    dx: DeviceArray
    dy: DeviceArray


def _grid(size: int) -> tuple[int, int]:
    threads = block_size(size / PER_THREAD)
    return min(max(blocks_for(size, threads * PER_THREAD), 1), MOST_BLOCKS), threads


class ConjugateGradients:
    def __init__(self, matrix: DeviceMatrix) -> None:
        device, m, n = matrix.device, matrix.row_count, matrix.column_count
        self._device, self._matrix = device, matrix
        self._rows, self._columns, self._both = _grid(m), _grid(n), _grid(max(m, n))
        self._weight, self._left, self._split, self._search, self._image = (
            device.zeros(m) for _ in range(5)
        )
        self._lifted, self._held = device.zeros(n), (device.zeros(m), device.zeros(n))
        self._misses, self._energies, self._curvatures = (
            device.zeros(MOST_BLOCKS) for _ in range(3)
        )
        self._state, self._trial = device.zeros(STATE_SIZE), device.zeros(STATE_SIZE)
        self._halt = device.zeros(1, np.int32)

    def allow(self, r: DeviceArray, reduction: float, terms: DeviceArray, accuracy: float) -> None:
        """Let each row miss by `reduction` of the largest of r, or by `accuracy` of its terms."""
        launch, m, largest = self._device.launch, self._matrix.row_count, self._misses
        launch("cg_largest", *self._rows, m, r, largest)
        launch("cg_allow", *self._rows, m, largest, reduction, accuracy, terms, self._weight)

    def begin(self, r: DeviceArray, dx: DeviceArray) -> None:
        """Start afresh from what dx really leaves of r."""
        launch, (blocks, threads) = self._device.launch, self._rows
        self._matrix.multiply(dx, self._image)
        vectors = (r, self._weight, self._image, self._left, self._misses)
        launch("cg_residual", blocks, threads, self._matrix.row_count, *vectors)
        launch("cg_begin", 1, threads, blocks, self._misses, self._state, self._halt)

    def solve_directly(self, factor: Preconditioner, unknowns: Unknowns) -> None:
        """After `begin`, move dy and dx as if the factor were exact."""
        factor.forward(self._matrix.go, self._image)
        factor.backward(self._matrix.go, self._image)
        self.move(self._image, unknowns)

    def move(self, change: DeviceArray, unknowns: Unknowns) -> None:
        """Add `change` to dy, and Θ·Aᵀ times it to dx."""
        A, (theta, dx, dy) = self._matrix, unknowns
        A.multiply_transposed(change, self._lifted, theta)
        self._device.launch("cg_add", *self._rows, A.row_count, change, dy)
        self._device.launch("cg_add", *self._columns, A.column_count, self._lifted, dx)

    def step(self, factor: Preconditioner, unknowns: Unknowns, growth: float) -> None:
        """Queue a step. One that would multiply the miss by `growth` ends the solve instead."""
        launch, A, halt, state = self._device.launch, self._matrix, self._halt, self._state
        m, n, (theta, dx, dy) = A.row_count, A.column_count, unknowns
        image, search, lifted, left = self._image, self._search, self._lifted, self._left
        energies, curvatures, misses = self._energies, self._curvatures, self._misses

        factor.forward(halt, image)
        launch("cg_split", *self._rows, halt, m, state, image, self._split, energies)
        factor.backward(halt, image)
        launch("cg_turn", *self._rows, halt, m, state, energies, image, search)
        A.multiply_transposed(search, lifted, theta, halt)
        A.multiply(lifted, image, halt)
        launch("cg_curvature", *self._columns, halt, n, theta, lifted, curvatures)
        sums, vectors = (self._columns[0], energies, curvatures), (left, image, self._weight)
        launch("cg_try", *self._rows, halt, m, *sums, *vectors, misses, self._trial)
        blocks, threads = self._rows
        launch("cg_judge", 1, threads, blocks, growth, misses, self._trial, state, halt)
        moved = (*self._held, dy, dx, left)
        launch("cg_advance", *self._both, m, n, state, search, lifted, image, *moved)

    def report(self) -> Report:
        """Wait for the queued steps."""
        miss, steps, ended = self._device.download(self._state[: len(Report._fields)])
        return Report(float(miss), int(steps), bool(ended))
