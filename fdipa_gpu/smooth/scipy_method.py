"""Translates the options that `scipy.optimize.minimize` passes to a custom `method`."""

import inspect
import warnings
from typing import Any

import numpy as np
from scipy.optimize import HessianUpdateStrategy, OptimizeWarning

from fdipa_gpu.driver.arguments import function
from fdipa_gpu.smooth.objective import DIFFERENCES

SYNONYMS = {
    "maxiter": "max_iter",
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "ftol": "tol",
    "gtol": "tol",
}


def translate(ours: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Our settings, overridden by SciPy's `options`, plus `disp`."""
    settings = ours | {"disp": False}
    through_scipy = "hessp" in options  # which it always passes, if only as None
    for name, value in options.items():
        if name in SYNONYMS or name == "disp":
            if name.startswith("max") and isinstance(value, float) and value.is_integer():
                value = int(value)  # as in maxiter=1e4
            if value is not None:
                settings[SYNONYMS.get(name, name)] = value
        elif not through_scipy:
            raise ValueError(f"unknown option {name!r}")
        elif name != "hessp" and value is not None:
            warnings.warn(f"Unknown solver options: {name}", OptimizeWarning, stacklevel=4)
    hess = settings["hess"]
    if isinstance(hess, HessianUpdateStrategy) or (isinstance(hess, str) and hess in DIFFERENCES):
        settings["hess"] = None
    if hess is None and options.get("hessp") is not None:
        product = function("hessp", options["hessp"])
        settings["hess"] = lambda x, *args: [product(x, axis, *args) for axis in np.eye(len(x))]
    if through_scipy and settings["callback"] is not None:
        settings["callback"] = _callback(function("callback", settings["callback"]))
    return settings


def _callback(callback: Any) -> Any:
    """SciPy gives the state to a parameter named `intermediate_result`, and else only x."""
    try:
        names = set(inspect.signature(callback).parameters)
    except ValueError:  # some built-in functions have no signature
        names = set()
    if names == {"intermediate_result"}:
        return lambda state: callback(intermediate_result=state)
    return lambda state: callback(state.x)
