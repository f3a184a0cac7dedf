"""What the iteration asks of a device. Only scalars cross this interface.

A back end stores the point, the right-hand side of the complementarity equations, and three
directions in buffers 0, 1 and 2. `fdipa_kernels.cpu.ipm` defines the symbols.
"""

from typing import Protocol

from fdipa_kernels.cpu.ipm.direction import StepLengths
from fdipa_kernels.cpu.ipm.iterate import Measures


class Backend(Protocol):
    def start(self) -> None:
        """Set the point to a cold start."""

    def measure(self) -> Measures:
        """Refresh the residuals of the point, and describe it."""

    def store_best(self) -> None:
        """Remember the point as the best so far."""

    def enlarge_bounds(self, share: float, factor: float, big_m_ratio: float) -> None:
        """Multiply by `factor` each artificial bound that x has gone over `share` of the way to.

        The others grow to `big_m_ratio` times the largest variable, if they are smaller.
        """

    def factor(self, accuracy: float, regularisation: float) -> bool:
        """Factor the Newton system at the point, and set the affine-scaling right-hand side.

        A row's residual may be `accuracy` times its magnitude. `regularisation` is added to Θ⁻¹.
        Returns whether the factor is incomplete, so that each direction costs a run of CG.
        """

    def direction(self, buffer: int) -> StepLengths:
        """Solve for the present right-hand side, and make the ratio test."""

    def mean_product(self, buffer: int, primal: float, dual: float) -> float:
        """The mean complementary product after these steps."""

    def deflect(self, buffer: int, rho: float, weight: float) -> None:
        """Add rho to the right-hand side, less `weight` times the direction's second-order term."""

    def correct_centrality(
        self, buffer: int, primal: float, dual: float, low: float, high: float
    ) -> None:
        """Change the right-hand side to pull into [low, high] the products after these steps."""

    def interpolate(self, base: int, buffer: int, share: float) -> StepLengths:
        """Keep only `share` of the direction's difference from `base`, and make the ratio test."""

    def take_step(self, buffer: int, primal: float, dual: float) -> None:
        """Move the point by these steps."""
