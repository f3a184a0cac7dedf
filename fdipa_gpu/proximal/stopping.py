"""The stopping tests of the proximal methods. See docs/nonlinear/proximal.md.

No test is relative to the start, which may be far away, or absolute in f, which may be scaled.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fdipa_gpu.driver.result import End, Proof, Reason
from fdipa_gpu.proximal.linalg.matrices import random_signs
from fdipa_kernels.arrays import Floats

REL_NOISE = 1e-14  # a relative change that a few operations' rounding can cause
LONGEST_STEP = 1e13  # times 1/curvature: beyond it, rounding swamps a quadratic's prox
ZERO_SIZE = 1e-8  # x counts as zero at this fraction of its earlier norm, or of 1
DIVERGENCE = 1e3  # growth of x, with no fall in the subgradient's norm, that suggests unboundedness
MIN_STALL_ITERATIONS = 500  # without progress
PROBES = 4  # random perturbations in `is_noise`
MIN_NOISE_TOL = 1e-10  # a tighter tol cannot be met where rounding has ended all progress
SMALL_ENTRY = 1e-6  # of the largest entry: a smaller one is perturbed as if it were that large


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.inf if part else 0.0


def residual(move: float, slope: float, size: float, fun: float, error: float = 0.0) -> float:
    """The larger of the step relative to x, and of what f could still lose relative to f.

    With a subgradient of length `slope`, no point within a radius is better by more than
    slope · radius. Ill-conditioning makes the step short, but leaves that product large; a big
    constant in f does the reverse. The radius is ‖x‖, or 1 if that is more and serves better.
    """
    return min(
        max(ratio(move, radius), ratio(slope * radius + error, abs(fun)))
        for radius in (size, max(size, 1.0))
    )


class Progress:
    """Tells convergence to within rounding error from a stall, and from divergence."""

    def __init__(self, size: float, min_stall: int = MIN_STALL_ITERATIONS) -> None:
        self._min_stall = min_stall
        self._slope = self._fun = self._move = math.inf
        self._size = self._largest = self._size_at_fall = size
        self._count = self._last_progress = 0

    def record(self, slope: float, size: float, fun: float, move: float = math.inf) -> None:
        self._count += 1
        if move < self._move / 2:
            self._move, self._last_progress = move, self._count
        if slope < self._slope / 2:
            self._slope, self._size_at_fall, self._last_progress = slope, size, self._count
        if fun + REL_NOISE * abs(fun) < self._fun:
            self._fun, self._last_progress = fun, self._count
        self._size, self._largest = size, max(self._largest, size)

    @property
    def resolution(self) -> float:
        """The smallest distance that rounding error does not hide."""
        return REL_NOISE * max(self._size, ZERO_SIZE * min(self._largest, 1.0))

    @property
    def stalled(self) -> bool:
        return self._count > 2 * self._last_progress + self._min_stall

    def check_divergence(self, slope: float) -> None:
        """For a subgradient within rounding error, which may only mean that x has grown huge."""
        if self._size > DIVERGENCE * self._size_at_fall > 0 and slope > self._slope / 2:
            raise End(
                Reason.UNBOUNDED,
                f"The objective seems unbounded below: it is {self._fun:.3g} at a point of size "
                f"{self._size:.3g}, and has fallen at a steady rate as far as rounding can show.",
            )


def is_noise(
    subgradient: Floats, gradient: Callable[[Floats], Floats], x: Floats, tol: float
) -> bool:
    """Whether a relative change of `tol` in x could account for each entry of the subgradient.

    A test of lengths alone would let one stiff variable excuse all the others.
    """
    tol = max(tol, MIN_NOISE_TOL)
    here, delta = gradient(x), tol * (abs(x) + SMALL_ENTRY * max(abs(x).max(), ZERO_SIZE))
    probes = random_signs(PROBES, len(x))
    change = np.max([abs(gradient(x + delta * s) - here) for s in probes], axis=0)
    return bool((abs(subgradient) <= change + REL_NOISE * change.max() + tol * abs(here)).all())


def converged(measure: float, tol: float, **fields: Any) -> End:
    """The end of a solve, certified by the duality gap if it is closed, or else the residual."""
    gap = ratio(fields["fun"] - fields.get("lower_bound", -math.inf), abs(fields["fun"]))
    if gap <= tol:
        message, proof = f"The relative duality gap is {max(gap, 0):.1e}.", Proof.GLOBAL
    elif measure <= tol:
        message, proof = f"The scaled optimality residual is {measure:.1e}.", Proof.LOCAL
    else:
        message, proof = "The optimality conditions hold to within rounding.", Proof.LOCAL
    return End(Reason.CONVERGED, message, proof, **fields)


def stalled(measure: float, advice: str = "Scale the variables") -> End:
    return End(
        Reason.STALLED,
        f"No more progress, with a scaled residual of {measure:.1e}. {advice}, or raise tol.",
    )
