"""`fdipa check`: verify any solver's solution file on the model's data."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import fdipa_gpu as fd
from fdipa_gpu.cli.arguments import (
    PATH,
    PATH_OR_DASH,
    console_flag,
    load_model,
    model_name,
    show_option,
)
from fdipa_gpu.cli.console import Console
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.log import columns, residuals, table
from fdipa_gpu.solution import CHECK_TOL
from fdipa_gpu.wording import counted, first_few, quoted

if TYPE_CHECKING:
    from fdipa_gpu.lp.verify.violations import Violation

_EPILOG = """\b
Exit codes:
  0 passed             8 failed
  1 bad file           9 the file holds nothing that can be verified
  2 bad command line
"""
_CODES = {
    "passed": ExitCode.OPTIMAL,
    "failed": ExitCode.CHECK_FAILED,
    "unverifiable": ExitCode.UNVERIFIABLE,
}
_VERIFIED = {
    "optimal": "the point is feasible, and the duals prove it optimal",
    "feasible": "the point is feasible",
    "infeasible": "the model is infeasible",
    "unbounded": "the point is feasible, and the ray proves the model unbounded",
    None: "nothing",
}
_VIOLATIONS = {
    "row": "row {name} is {value:.10g}, {side} {limit:.10g}",
    "bound": "column {name} is {value:.10g}, {side} {limit:.10g}",
    "reduced cost": "column {name} has reduced cost {value:.4g}, and no bound to hold it",
    "row gap": "row {name} is {value:.10g}, but its dual needs it at {limit:.10g}",
    "column gap": "column {name} is {value:.10g}, but its reduced cost needs it at {limit:.10g}",
}
_NAMES_SHOWN = 5


def _tolerance(context: click.Context, option: click.Parameter, value: float) -> float:
    if not 0 < value < 1:
        raise click.UsageError(f"--tol must be above 0 and below 1, not {value}", context)
    return value


@click.command(epilog=_EPILOG, short_help="Verify a solution file from any solver.")
@click.argument("model", type=PATH_OR_DASH)
@click.argument("solution", type=PATH)
@click.option(
    "--tol",
    default=CHECK_TOL,
    show_default=True,
    callback=_tolerance,
    metavar="NUMBER",
    help="The relative error that still passes.",
)
@click.option("--relax", is_flag=True, help="Accept an integer model; integrality is not checked.")
@show_option("List this many of the worst violations.")
@console_flag("--json", "as_json", help="Print the result as one JSON object.")
@click.pass_obj
def check(
    console: Console, model: str, solution: Path, tol: float, relax: bool, show: int
) -> ExitCode:
    """Verify SOLUTION on the data of MODEL, an MPS or LP file (- for standard input).

    SOLUTION may come from fdipa, HiGHS, Gurobi, CPLEX, CBC, GLPK, SCIP, MIPLIB, Xpress, MOSEK or
    AMPL, or be a list of names and values. Its point is checked for feasibility, its duals for
    optimality, and its ray for infeasibility or unboundedness. Nothing is solved.
    """
    from fdipa_gpu.problem import outline

    solution.stat()  # a missing file is reported before a long read
    problem = load_model(model, relax=relax)
    claim = fd.read_solution(problem, solution)
    result = fd.check_solution(problem, claim, tol=tol, relaxed=relax)
    console.say(f"{model_name(model)}: {outline(problem)}")
    says = f", with status {claim.status_text!r}" if claim.status_text else ""
    console.say(f"{solution}: read as {claim.format}{says}\n")
    console.say(_describe(claim, result, tol, show))
    console.answer(_fields(claim, result, tol, show))
    return _CODES[result.status]


def _describe(claim: "fd.Claim", result: "fd.Check", tol: float, show: int) -> str:
    objective = "" if math.isnan(result.objective) else f"{result.objective:.10g}"
    if objective and claim.objective is not None:
        objective += f" (the file says {claim.objective:.10g})"
    errors = residuals(result.primal_residual, result.dual_residual, result.gap)
    unknown = _some("column", claim.unknown_columns), _some("row", claim.unknown_rows)
    missing = _some("column", claim.missing_columns)
    worst = [(f"{one.error:.1e}", _violation(one)) for one in result.violations[:show]]
    if more := len(result.violations) - len(worst):
        worst.append(("", f"and {more:,} more" if worst else f"{more:,}"))
    return table(
        {
            "Check": "\n".join([result.status, *result.faults]),
            "Verified": _VERIFIED[result.verified],
            "Objective": objective,
            "Residuals": errors and f"{errors} (tolerance {tol:g})",
            "Violations": columns(worst, "<<"),
            "Unknown": "\n".join(filter(None, unknown)),
            "Missing": missing and f"{missing}; read as 0",
            "Notes": "\n".join(result.notes),
        }
    )


def _violation(one: "Violation") -> str:
    side = "above" if one.value > one.limit else "below"
    return _VIOLATIONS[one.kind].format(side=side, **one._asdict())


def _some(noun: str, names: tuple[str, ...]) -> str:
    if not names:
        return ""
    return f"{counted(len(names), noun)}: {first_few(list(map(quoted, names)), _NAMES_SHOWN)}"


def _fields(claim: "fd.Claim", result: "fd.Check", tol: float, show: int) -> dict[str, Any]:
    figures = ("objective", "primal_residual", "dual_residual", "gap")
    return {
        "status": result.status,
        "verified": result.verified,
        **{name: getattr(result, name) for name in figures},
        "tol": tol,
        "format": claim.format,
        "claimed_status": claim.status_text or None,
        "claimed_objective": claim.objective,
        "faults": result.faults,
        "notes": result.notes,
        "violation_count": len(result.violations),
        "violations": [one._asdict() for one in result.violations[:show]],
        "unknown_columns": claim.unknown_columns,
        "unknown_rows": claim.unknown_rows,
        "missing_columns": claim.missing_columns,
    }
