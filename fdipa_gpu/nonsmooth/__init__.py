"""Minimise a convex function from its values and subgradients. See docs/nonlinear/nonsmooth.md."""

from fdipa_gpu.nonsmooth.api import METHODS, minimize

__all__ = ["METHODS", "minimize"]
