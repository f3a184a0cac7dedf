"""`fdipa dispatch`."""

import math
from pathlib import Path
from typing import Any

import click

from fdipa_gpu.cli.arguments import PATH, refuse_overwrite, usage_errors
from fdipa_gpu.cli.console import Console
from fdipa_gpu.cli.exit_codes import ExitCode

_EPILOG = """\b
Exit codes:
  0 proved as asked    3 infeasible       7 numerical error
  1 bad file           5 time limit     130 interrupted
  2 bad command line   6 iteration limit
"""
_CODES = {"converged": ExitCode.OPTIMAL, "stalled": ExitCode.NUMERICAL_ERROR}


def _positive(_context: Any, _option: Any, value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise click.BadParameter(f"{value} is not a finite number above 0")
    return value


@click.command(epilog=_EPILOG, short_help="Plan a utility's day around a smart grid's response.")
@click.argument("file", type=PATH)
@click.option("-o", "--output", type=PATH, help="Write the schedule to this .csv or .json file.")
@click.option("--plot", type=PATH, help="Draw the schedule in this .png, .svg or .pdf file.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
@click.option("-q", "--quiet", is_flag=True, help="Print only the summary.")
@click.option("--local", is_flag=True, help="Stop at the first proved local optimum.")
@click.option("--tol", type=float, callback=_positive, help="The relative gap.  [default: 1e-6]")
@click.option("--max-iter", type=int, callback=_positive, help="Search steps.  [default: 2000]")
@click.option("--time-limit", type=float, callback=_positive, help="In seconds.")
@click.pass_obj
def dispatch(
    console: Console,
    file: Path,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    quiet: bool,
    local: bool,
    **options: Any,
) -> ExitCode:
    """Solve the bilevel energy dispatch in FILE, a .toml or .json file.

    A leader plans peak shaving and generation under uncertain demand; a follower's smart grid then
    buys, sells, generates and stores at its own least cost.
    docs/applications/dispatch.md describes the file.

    Ctrl-C or a limit stops the search, and reports the best schedule so far.
    """
    from fdipa_gpu.applications import dispatch as application
    from fdipa_gpu.applications.dispatch.writing import summary
    from fdipa_gpu.cli.dispatch_report import SearchLog, describe_result, describe_schedule

    console.as_json, console.outlives_reader = as_json, bool(output or plot)
    _check_outputs(file, output, plot)
    case = application.read(file)
    if not quiet:
        console.say(
            f"{case.name}. Periods: {case.periods}. Scenarios: {len(case.leader.scenarios)}."
        )
    given = {name: value for name, value in options.items() if value is not None}
    method, log = "local" if local else "global", None if quiet else SearchLog(console)
    result = application.solve(case, method=method, callback=log, **given)
    if not quiet:
        console.say(f"\n{describe_schedule(result.schedule)}\n" if result.schedule else "")
    if not (quiet and as_json):
        console.say(describe_result(result))
    for path, save in ((output, application.write), (plot, application.plot)):
        if path is not None and result.schedule is None:
            console.warn(f"there is no schedule, so {path} was not written")
        elif path is not None:
            save(result, path)
            if not quiet:
                console.say(f"Wrote {path}")
    console.answer(summary(result))
    return _CODES[result.reason] if result.reason in _CODES else ExitCode[result.reason.upper()]


def _check_outputs(file: Path, output: Path | None, plot: Path | None) -> None:
    """Fail now rather than after a long search."""
    from fdipa_gpu.applications.dispatch.writing import FORMATS
    from fdipa_gpu.io.common.files import check_suffix, check_writable
    from fdipa_gpu.io.common.pictures import SUFFIXES, check_picture

    with usage_errors():
        check_suffix(output, FORMATS)
        check_suffix(plot, SUFFIXES)
    refuse_overwrite(output, "schedule", file, "case")
    if output is not None:
        check_writable(output)
    if plot is not None:
        check_picture(plot)
