"""The LASSO, by coordinate descent on a working set of columns."""

from fdipa_gpu.proximal.regression.api import lasso

__all__ = ["lasso"]  # older pickles look for it here
