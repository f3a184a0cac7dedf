"""The sharp augmented Lagrangian, whose dual has no gap even for nonconvex constraints."""

from fdipa_gpu.duality.sharp.dual import sharp_dual

__all__ = ["sharp_dual"]  # older pickles look for it here
