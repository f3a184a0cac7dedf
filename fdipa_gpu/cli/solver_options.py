"""The options of `fd.solve` as command-line options, for any subcommand that solves."""

from collections.abc import Callable
from typing import Any

import click

from fdipa_gpu.cli.arguments import usage_errors
from fdipa_gpu.options import CHOICES, DEFAULT_MAX_ITER, Options, check_option

_ITERATION_LIMITS = ", ".join(f"{limit} {variant}" for variant, limit in DEFAULT_MAX_ITER.items())
# The type, placeholder and help of each option. Defaults, choices and checks come from `Options`.
_NUMBERS = {
    "tol": (float, "NUMBER", "Relative gap at which to stop."),
    "time_limit": (float, "SECONDS", "Stop the solve after this long."),
    "max_iter": (
        int,
        "COUNT",
        f"Stop after this many iterations, or with --method simplex pivots.  "
        f"[default: {_ITERATION_LIMITS}; none for pivots]",
    ),
    "threads": (int, "COUNT", "Use at most this many threads."),
}
_CHOICE_HELP = {
    "method": "Whether to run FDIPA-LP or the simplex method",
    "device": "Where to iterate",
    "linear_solver": "How to solve the Newton systems",
    "variant": "Which iteration to run",
    "scaling": "How to scale the matrix",
}


def solver_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Decorate a command, which then receives the keyword arguments of `fd.solve`."""
    options = [
        _option(name, type=kind, metavar=placeholder, help=text)
        for name, (kind, placeholder, text) in _NUMBERS.items()
    ]
    for name, choices in CHOICES.items():
        text = f"{_CHOICE_HELP[name]}: {', '.join(choices)}."
        options.append(_option(name, type=click.Choice(choices), metavar="NAME", help=text))
    options.append(_option("presolve", "/--no-presolve", help="Simplify the problem first."))
    options.append(_option("vertex", is_flag=True, help="Go on from the optimum to a vertex."))
    for option in reversed(options):
        command = option(command)
    return command


def check_together(options: dict[str, Any]) -> None:
    """Refuse options that are each valid, but do not go together."""
    with usage_errors():
        Options(**options)


def _option(name: str, opposite: str = "", **settings: Any) -> Callable[..., Any]:
    flag = "--" + name.replace("_", "-") + opposite
    default = getattr(Options, name)
    return click.option(flag, default=default, show_default=True, callback=_check, **settings)


def _check(context: click.Context, option: click.Parameter, value: Any) -> Any:
    with usage_errors():
        check_option(str(option.name), value, option.opts[0])
    return value
