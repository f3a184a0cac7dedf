"""`fdipa dispatch`: solve a bilevel energy dispatch from a case file."""

import math
from pathlib import Path
from typing import Any

import click

from fdipa_gpu.cli.arguments import PATH, check_outputs, console_flag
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
@console_flag("--json", "as_json", help="Print the summary as one JSON object.")
@console_flag("-q", "--quiet", help="Print only the summary.")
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
    from fdipa_gpu.applications.dispatch.writing import FORMATS, summary
    from fdipa_gpu.cli.dispatch_report import SearchLog, describe_result, describe_schedule

    console.ignore_closed_pipe = bool(output or plot)
    check_outputs(output, FORMATS, plot, [(output, "schedule", file, "case")])
    case = application.read(file)
    console.detail(
        f"{case.name}. Periods: {case.periods}. Scenarios: {len(case.leader.scenarios)}."
    )
    given = {name: value for name, value in options.items() if value is not None}
    method, log = "local" if local else "global", None if console.quiet else SearchLog(console)
    result = application.solve(case, method=method, callback=log, **given)
    console.detail(f"\n{describe_schedule(result.schedule)}\n" if result.schedule else "")
    console.summary(describe_result(result))
    for path, save in ((output, application.write), (plot, application.plot)):
        if path is not None and result.schedule is None:
            console.warn(f"there is no schedule, so {path} was not written")
        elif path is not None:
            save(result, path)
            console.detail(f"Wrote {path}")
    console.answer(summary(result))
    return _CODES[result.reason] if result.reason in _CODES else ExitCode[result.reason.upper()]
