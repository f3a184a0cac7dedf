"""FDIPA for smooth nonlinear programs. See docs/nonlinear/smooth.md."""

from fdipa_gpu.smooth.solver import minimize

__all__ = ["minimize"]
