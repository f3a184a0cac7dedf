"""What the iteration asks of a device. Only scalars cross this interface.

A back end stores the point, the targets for its complementary products, and three directions in
slots 0, 1 and 2. `fdipa_kernels.cpu.ipm.iterate` and `.direction` define the symbols.
"""

from typing import Protocol

from fdipa_kernels.cpu.ipm.direction import Reach
from fdipa_kernels.cpu.ipm.iterate import Measures

SLOTS = 3


class Backend(Protocol):
    def start(self) -> None:
        """Set the point to a cold start."""

    def measure(self) -> Measures:
        """Refresh the residuals of the point, and describe it."""

    def keep(self) -> None:
        """Remember the point as the best so far."""

    def widen(self, share: float, factor: float, spread: float) -> None:
        """Multiply by `factor` each artificial box of which more than `share` is used.

        The others grow to `spread` times the largest variable, if they are smaller.
        """

    def factor(self, accuracy: float, damping: float) -> bool:
        """Prepare to solve Newton systems at the point, and aim every product at zero.

        A direction may miss a row by `accuracy` of that row's terms. `damping` is added to Θ⁻¹.
        Returns whether the factor is incomplete, so that each direction costs a run of CG.
        """

    def direction(self, slot: int) -> Reach:
        """Solve for the present targets."""

    def mean_product(self, slot: int, primal: float, dual: float) -> float:
        """The mean complementary product after these steps."""

    def deflect(self, slot: int, rho: float, arc: float) -> None:
        """Raise the targets by rho, less `arc` times the slot's second-order term."""

    def recentre(self, slot: int, primal: float, dual: float, low: float, high: float) -> None:
        """Shift the targets so as to pull into [low, high] the products after these steps."""

    def blend(self, base: int, slot: int, share: float) -> Reach:
        """Keep only `share` of the slot's difference from `base`."""

    def move(self, slot: int, primal: float, dual: float) -> None:
        """Take these steps."""
