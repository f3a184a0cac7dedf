"""The options of `solve`, with their defaults and checks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from fdipa_gpu.solution import Iteration

CHOICES = {
    "method": ("auto", "fdipa", "simplex"),
    "device": ("auto", "cpu", "cuda", "cuda-emulator"),
    "linear_solver": ("auto", "cholesky", "augmented", "pcg"),
    "variant": ("tuned", "classic"),
    "scaling": (
        "auto",
        "none",
        "arithmetic",
        "buchet-1",
        "buchet-2",
        "buchet-inf",
        "entropy",
        "equilibration",
        "geometric",
        "ruiz",
    ),
}
DEFAULT_TOL = 1e-8
DEFAULT_MAX_ITER = {"tuned": 1000, "classic": 5000}


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `fdipa_gpu.solve`."""

    tol: float = DEFAULT_TOL
    time_limit: float | None = None
    max_iter: int | None = None
    threads: int | None = None
    device: str = "auto"
    linear_solver: str = "auto"
    variant: str = "tuned"
    presolve: bool = True
    scaling: str = "auto"
    callback: Callable[[Iteration], object] | None = None
    method: str = "auto"
    vertex: bool = False

    def __post_init__(self) -> None:
        self._require("tol", _is(self.tol, Real) and 0 < self.tol < 1, "above 0 and below 1")
        self._require_at_least("time_limit", Real, 0, "a number of seconds")
        self._require_at_least("max_iter", Integral, 0, "a whole number")
        self._require_at_least("threads", Integral, 1, "a whole number")
        for name in ("presolve", "vertex"):
            self._require(name, isinstance(getattr(self, name), bool | np.bool_), "True or False")
        self._require("callback", self.callback is None or callable(self.callback), "callable")
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if not (isinstance(value, str) and value in choices):
                self._require(name, False, "one of " + ", ".join(map(repr, choices)))
        if self.variant == "classic" and self.device not in ("auto", "cpu"):
            raise ValueError(f"the classic variant runs only on the CPU, not on {self.device!r}")
        if self.method == "simplex" and self.device not in ("auto", "cpu"):
            raise ValueError(f"the simplex method runs only on the CPU, not on {self.device!r}")
        if self.linear_solver == "augmented" and self.device not in ("auto", "cpu"):
            raise ValueError(
                f"linear_solver 'augmented' runs only on the CPU, not on {self.device!r}"
            )
        if self.linear_solver == "augmented" and self.variant == "classic":
            raise ValueError("the classic variant has no linear_solver 'augmented'")

    def updated(self, changes: dict[str, Any]) -> "Options":
        if not changes:
            return self
        for name in changes.keys() - vars(self).keys():
            raise ValueError(f"there is no option {name!r}; there are {', '.join(vars(self))}")
        return replace(self, **changes)

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise ValueError(f"{name} must be {wanted}, not {getattr(self, name)!r}")

    def _require_at_least(self, name: str, kind: type, least: int, wanted: str) -> None:
        value = getattr(self, name)
        if value is not None:
            self._require(name, _is(value, kind) and value >= least, f"{wanted}, {least} or more")


def check_option(name: str, value: Any, called: str) -> None:
    """Check one option, which the message calls by another interface's name for it."""
    try:
        Options(**{name: value})
    except ValueError as error:
        raise ValueError(called + str(error).removeprefix(name)) from None


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
