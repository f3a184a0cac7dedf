"""Multiplier (augmented Lagrangian) methods, and the proximal point methods behind them."""

from fdipa_gpu.duality.multipliers.api import augmented_lagrangian, multiplier_method

__all__ = ["augmented_lagrangian", "multiplier_method"]  # older pickles look for them here
