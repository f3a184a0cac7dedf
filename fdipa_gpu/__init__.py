"""fdipa-gpu: a feasible-direction interior-point engine for large linear programs."""

import sys

import lazy_loader

from fdipa_gpu.moved import FormerNames

__version__ = "0.1.0"

# __init__.pyi lists the names. They load on first use: NumPy, SciPy and numba are slow to import.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [
    name
    for name in _names
    if name not in ("applications", "duality", "nonsmooth", "proximal", "smooth")
]
sys.meta_path.append(FormerNames())
