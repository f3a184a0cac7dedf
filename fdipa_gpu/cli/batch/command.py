"""The command line of `fdipa batch`."""

from typing import Any

import click

from fdipa_gpu.cli.arguments import PATH, console_flag
from fdipa_gpu.cli.console import Console
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.cli.solver_options import check_together, solver_options

_EPILOG = """\b
Exit codes:
  0 every model is optimal, infeasible or unbounded
  1 a model or the run failed    5, 6, 7 a time limit, iteration limit
  2 bad command line                     or numerical error was met
130 interrupted
"""


@click.command(epilog=_EPILOG, short_help="Solve many model files side by side.")
@click.argument("paths", metavar="FOLDER_OR_FILE...", nargs=-1, required=True, type=PATH)
@click.option(
    "-o", "--output", type=PATH, help="Add each result to this .jsonl or .csv file as it comes."
)
@click.option("--resume", is_flag=True, help="Solve only what the output has no result for.")
@click.option("--overwrite", is_flag=True, help="Discard the results that the output holds.")
@click.option("--solutions", type=PATH, metavar="FOLDER", help="Write each solution here.")
@click.option(
    "--solution-format",
    type=click.Choice(["sol", "json", "sol.gz", "json.gz"]),
    help="The format of those files.  [default: sol]",
)
@click.option(
    "-j",
    "--workers",
    type=click.IntRange(min=1),
    metavar="COUNT",
    help="Solve this many at once.  [default: one for each CPU]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster at this address.")
@console_flag("--json", "as_json", help="Print the summary as one JSON object.")
@console_flag("-q", "--quiet", help="Print only errors, warnings and the summary.")
@click.option("--relax", is_flag=True, help="Treat integer columns as continuous.")
@solver_options
@click.pass_obj
def batch(console: Console, /, **given: Any) -> ExitCode:
    """Solve MPS and LP files side by side: those named, and those in or below the folders named.

    With -o, a run that is stopped in any way keeps its results, and --resume goes on from there.
    Limits and --threads hold for each model.

    Example: fdipa batch models/ -o results.csv
    """
    from fdipa_gpu.cli.batch.request import Request
    from fdipa_gpu.cli.batch.run import run_request

    request = Request.of(given)
    check_together(request.options)
    return run_request(request, console)
