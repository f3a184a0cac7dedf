"""The former names of modules, classes and attributes, which pickles of earlier releases use.

A pickle names the module of each class and function in it. Importing a former name gives a module
that looks its attributes up in the present one.
"""

import importlib
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module that has become a package is not listed: that package exports its public names.
MODULES = {
    "backends.plans": "backends.symbolic_cache",
    "duality.distances": "duality.multipliers.distances",
    "duality.kernels": "duality.multipliers.divergences",
    **dict.fromkeys(["duality.proximal", "duality.relaxation", "duality.relaxation_lp"], "duality"),
    **{f"duality.sharp_{name}": "duality" for name in ("lagrangian", "piecewise", "smooth")},
    "io.errors": "io.common.errors",
    "io.sol_reader": "io.solutions.reader",
    "lp.central": "lp.ipm.central_path",
    **{f"lp.{name}": f"lp.verify.{name}" for name in ("check", "explanation", "violations")},
    "lp.claim": "claim",
    "lp.draft": "lp.model.stored",
    "lp.pipeline": "lp.api",
    "lp.warm_search": "lp.ipm.warm_start",
    **{f"proximal.{name}": "proximal" for name in ("alternating", "gradient", "point")},
    "proximal.function": "proximal.functions.base",
    **{f"proximal.{name}": f"proximal.linalg.{name}" for name in ("matrices", "systems")},
    **{
        f"proximal.{name}": f"proximal.functions.{name}"
        for name in ("maximum", "norms", "polyhedron", "quadratic", "sets")
    },
}
CLASSES = {"Memory": "History", "Plans": "SymbolicCache", "Rung": "StoredIterate"}
ATTRIBUTES = {"depth": "ratio", "presolve_rest": "presolve_pause", "rungs": "iterates"}


def set_state(instance: Any, state: dict[str, Any]) -> None:
    """The `__setstate__` of a class whose attributes have been renamed."""
    vars(instance).update({ATTRIBUTES.get(name, name): value for name, value in state.items()})


class FormerNames:
    """A finder for `sys.meta_path`, and its own loader."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        return ModuleSpec(name, self) if package == "fdipa_gpu" and inner in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = importlib.import_module(f"fdipa_gpu.{MODULES[module.__name__.partition('.')[2]]}")

        def attribute(name: str) -> Any:
            return getattr(present, CLASSES.get(name, name))

        vars(module)["__getattr__"] = attribute
