"""fdipa-gpu: a feasible-direction interior-point engine for large linear programs."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fdipa_gpu.applications.transport import Bottleneck, TransportResult, transport
    from fdipa_gpu.claim import Claim
    from fdipa_gpu.interfaces.scipy import linprog
    from fdipa_gpu.io import read, write, write_solution
    from fdipa_gpu.io.solutions.reader import read_solution
    from fdipa_gpu.lp.api import solve
    from fdipa_gpu.lp.batch import solve_batch, solve_stream
    from fdipa_gpu.lp.ipm.central_path import CentralPoint
    from fdipa_gpu.lp.model.model import Model
    from fdipa_gpu.lp.verify.check import Check, check_solution
    from fdipa_gpu.lp.verify.explanation import Explanation, explain
    from fdipa_gpu.problem import Problem
    from fdipa_gpu.solution import Iteration, Solution, Status, Timings

__version__ = "0.1.0"
__all__ = [
    "Bottleneck",
    "CentralPoint",
    "Check",
    "Claim",
    "Explanation",
    "Iteration",
    "Model",
    "Problem",
    "Solution",
    "Status",
    "Timings",
    "TransportResult",
    "check_solution",
    "explain",
    "linprog",
    "read",
    "read_solution",
    "solve",
    "solve_batch",
    "solve_stream",
    "transport",
    "write",
    "write_solution",
]

# Loaded on first use, because NumPy, SciPy and numba take most of a second to import.
_HOMES = {
    "Bottleneck": "applications.transport",
    "CentralPoint": "lp.central",
    "Check": "lp.check",
    "Claim": "lp.claim",
    "Explanation": "lp.explanation",
    "Iteration": "solution",
    "Model": "lp.model",
    "Problem": "problem",
    "Solution": "solution",
    "Status": "solution",
    "Timings": "solution",
    "TransportResult": "applications.transport",
    "check_solution": "lp.check",
    "explain": "lp.explanation",
    "linprog": "interfaces.scipy",
    "read": "io",
    "read_solution": "io.sol_reader",
    "solve": "lp.pipeline",
    "solve_batch": "lp.batch",
    "solve_stream": "lp.batch",
    "transport": "applications.transport",
    "write": "io",
    "write_solution": "io",
}
_SUBMODULES = ("applications", "duality", "nonsmooth", "proximal", "smooth")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES, "__version__"]
