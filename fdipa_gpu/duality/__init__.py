"""Multiplier methods and duality. See multipliers.md and relaxation.md in docs/nonlinear."""

from fdipa_gpu.duality.lagrangian.api import relax
from fdipa_gpu.duality.lagrangian.lp import relax_lp
from fdipa_gpu.duality.multipliers.api import augmented_lagrangian, multiplier_method
from fdipa_gpu.duality.multipliers.distances import BregmanDistance, QuasiDistance
from fdipa_gpu.duality.multipliers.divergences import Kernel
from fdipa_gpu.duality.multipliers.orthant import proximal_point
from fdipa_gpu.duality.sharp.dual import sharp_dual
from fdipa_gpu.duality.sharp.lagrangian import SharpLagrangian, SharpPoint
from fdipa_gpu.duality.sharp.piecewise import DCConstraint, sharp_lp
from fdipa_gpu.duality.sharp.smooth import sharp_minimize

__all__ = [
    "BregmanDistance",
    "DCConstraint",
    "Kernel",
    "QuasiDistance",
    "SharpLagrangian",
    "SharpPoint",
    "augmented_lagrangian",
    "multiplier_method",
    "proximal_point",
    "relax",
    "relax_lp",
    "sharp_dual",
    "sharp_lp",
    "sharp_minimize",
]
