"""Translate the `method` and `options` of SciPy's `linprog` into the options of `solve`."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from fdipa_gpu.interfaces.linprog_arguments import WrongType
from fdipa_gpu.lp.verify.residuals import PROMISED_FEASIBILITY
from fdipa_gpu.options import DEFAULT_TOL, Options, check_option

_SIMPLEX = {"method": "simplex", "vertex": True}
# What each of SciPy's names runs, unless `options` say otherwise.
METHODS: dict[str, dict[str, Any]] = {
    "highs": {"vertex": True},
    "highs-ds": _SIMPLEX,
    "highs-ipm": {"vertex": True},
    "interior-point": {"vertex": False},  # SciPy's has no crossover
    "revised simplex": _SIMPLEX,
    "simplex": _SIMPLEX,
}
_FEASIBILITY_TOLERANCES = ("primal_feasibility_tolerance", "dual_feasibility_tolerance")
_GAP_TOLERANCES = ("tol", "ipm_optimality_tolerance")
# The option of `solve` whose check each key must pass.
_MEANINGS = {
    **{field.name: field.name for field in fields(Options) if field.name != "callback"},
    **dict.fromkeys(_FEASIBILITY_TOLERANCES + _GAP_TOLERANCES, "tol"),
    "maxiter": "max_iter",
}
# These steer the inner workings of SciPy's methods, and mean nothing here.
_IGNORED = frozenset(
    {"simplex_dual_edge_weight_strategy", "mip_max_nodes", "mip_rel_gap"}
    | {"autoscale", "rr", "rr_method", "bland", "mast", "maxupdate", "pivot"}
    | {"alpha0", "beta", "cholesky", "ip", "lstsq", "pc", "permc_spec", "sparse", "sym_pos"}
)


class Settings(NamedTuple):
    options: dict[str, Any]  # of `solve`
    display: bool
    unknown: dict[str, Any]


def translate(options: Mapping[str, Any] | None) -> Settings:
    if options is None:
        return Settings({}, False, {})
    if not isinstance(options, Mapping):
        raise WrongType(f"options must be a dict, not {type(options).__name__}")
    given, unknown = {}, {}
    for key, value in options.items():
        if key in _MEANINGS:
            if value is not None:
                given[key] = _checked(key, value)
        elif key != "disp" and key not in _IGNORED:
            unknown[key] = value
    if "maxiter" in given and "max_iter" in given:
        raise ValueError("options has both 'maxiter' and 'max_iter': give one")
    ours = {_MEANINGS[key]: value for key, value in given.items()} | {"tol": _tolerance(given)}
    return Settings(ours, bool(options.get("disp")), unknown)


def options_for(method: str, given: dict[str, Any]) -> Options:
    """The options of `solve` for one of SciPy's names. Those that the user gave come first."""
    options = Options(**given)
    asks_for_fdipa = (
        options.device not in ("auto", "cpu")
        or options.linear_solver != "auto"
        or options.variant == "classic"
        or not given.get("vertex", True)
    )
    implied = METHODS[method] | {"method": "auto"} if asks_for_fdipa else METHODS[method]
    return options.updated(implied | given)


def _checked(key: str, value: Any) -> Any:
    name = _MEANINGS[key]
    if name == "max_iter" and isinstance(value, float) and value.is_integer():
        value = int(value)
    elif name in ("presolve", "vertex") and isinstance(value, int):
        value = bool(value)
    check_option(name, value, f"options[{key!r}]")
    return value


def _tolerance(given: dict[str, Any]) -> float:
    """The one `tol` that meets every tolerance given."""
    gap = min((given[key] for key in _GAP_TOLERANCES if key in given), default=DEFAULT_TOL)
    implied = (given[key] / PROMISED_FEASIBILITY for key in _FEASIBILITY_TOLERANCES if key in given)
    return min([gap, *implied])
