"""Proximal methods, and functions with known operators. See docs/nonlinear/proximal.md."""

from fdipa_gpu.proximal.functions.base import Function
from fdipa_gpu.proximal.functions.maximum import Maximum
from fdipa_gpu.proximal.functions.norms import L1Norm, L2Norm, LinfNorm
from fdipa_gpu.proximal.functions.polyhedron import Polyhedron
from fdipa_gpu.proximal.functions.quadratic import LeastSquares, Quadratic
from fdipa_gpu.proximal.functions.sets import Ball, Box, Simplex
from fdipa_gpu.proximal.methods.gradient import proximal_gradient
from fdipa_gpu.proximal.methods.point import proximal_point
from fdipa_gpu.proximal.regression.api import lasso
from fdipa_gpu.proximal.splitting.api import admm

__all__ = [
    "Ball",
    "Box",
    "Function",
    "L1Norm",
    "L2Norm",
    "LeastSquares",
    "LinfNorm",
    "Maximum",
    "Polyhedron",
    "Quadratic",
    "Simplex",
    "admm",
    "lasso",
    "proximal_gradient",
    "proximal_point",
]
