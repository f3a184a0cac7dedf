"""`fdipa transport`: solve a transportation problem from a table of costs."""

from pathlib import Path
from typing import Any

import click

import fdipa_gpu as fd
from fdipa_gpu.cli.arguments import PATH, check_outputs, console_flag
from fdipa_gpu.cli.console import Console
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.cli.solver_options import check_together

_EPILOG = """\b
Exit codes:
  0 optimal    2 bad command line      5 time limit
  1 bad file   3 demand cannot be met  7 numerical error
"""
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}
_MARKS = {"point": ".", "comma": ","}


def _character(names: dict[str, str]) -> dict[str, Any]:
    """An option that takes a character or its name."""

    def convert(context: click.Context, option: click.Parameter, value: str | None) -> str | None:
        if value is None or value in names.values():
            return value
        return names[click.Choice(list(names)).convert(value, option, context)]

    return {"callback": convert, "metavar": f"[{'|'.join(names)}]"}


def _encoding(context: click.Context, option: click.Parameter, value: str | None) -> str | None:
    try:
        "a".encode(value or "ascii")
    except (LookupError, UnicodeError):
        raise click.BadParameter(f"{value!r} is no known encoding; try cp1252") from None
    return value


@click.command(epilog=_EPILOG, short_help="Find the cheapest shipments for a table of costs.")
@click.argument("file", metavar="TABLE", type=PATH)
@click.option("-o", "--output", type=PATH, help="Write the shipments to .csv, or all to .json.")
@click.option("--prices", type=PATH, help="Write the prices and surpluses to this .csv file.")
@console_flag("--json", "as_json", help="Print the result as one JSON object.")
@console_flag("-q", "--quiet", help="Print only the summary.")
@click.option(
    "--blank",
    type=click.Choice(["forbidden", "zero"]),
    help="What an empty cost, or a dash, stands for.",
)
@click.option(
    "--sources",
    type=click.Choice(["rows", "columns"]),
    help="Where the sources are, if the labels do not say.",
)
@click.option("--decimal", **_character(_MARKS), help="The decimal mark, if no number shows it.")
@click.option("--delimiter", **_character(_DELIMITERS), help="What separates the cells.")
@click.option(
    "--encoding", metavar="NAME", callback=_encoding, help="The code page, if it is not Unicode."
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop the solve after this long.")
@click.option("--threads", type=int, metavar="COUNT", help="Use at most this many threads.")
@click.pass_obj
def transport(
    console: Console,
    file: Path,
    output: Path | None,
    prices: Path | None,
    time_limit: float | None,
    threads: int | None,
    **dialect: str | None,
) -> ExitCode:
    """Find the cheapest shipments from sources to destinations.

    TABLE is a CSV file with the cost of one unit on each route. An x forbids a route.

    \b
               Leeds  York  Hull  Supply
      Mill       4     6     x      50
      Dock       5     3     2      40
      Demand    30    25    20
    """
    from fdipa_gpu.applications.transport import files
    from fdipa_gpu.applications.transport.table import read_table
    from fdipa_gpu.cli.transport_report import describe_plan, describe_result, describe_table
    from fdipa_gpu.io.common.files import format_suffix

    check_together({"time_limit": time_limit, "threads": threads})
    if output and prices and output.resolve() == prices.resolve():
        raise click.UsageError(f"{output}: the shipments and the prices need a file each")
    for path, suffixes in ((output, [".csv", ".json"]), (prices, [".csv"])):
        check_outputs(path, suffixes, None, [(path, "result", file, "table")], compressed=True)
    console.ignore_closed_pipe = bool(output or prices)
    table = read_table(file, **dialect)
    console.detail(describe_table(file, table) + "\n")
    result = fd.transport(
        table.cost,
        table.supply,
        table.demand,
        source_names=table.sources,
        destination_names=table.destinations,
        time_limit=time_limit,
        threads=threads,
    )
    if result.plan is not None and not (console.quiet or console.as_json):
        console.say(describe_plan(table, result) + "\n")
    console.summary(describe_result(result))
    for path, write in ((output, files.write_result), (prices, files.write_prices)):
        if path is not None and result.plan is None and format_suffix(path) != ".json":
            console.warn(f"there is no plan, so {path} was not written")
        elif path is not None:
            write(path, table, result)
            console.detail(f"Wrote {path}")
    if console.as_json:
        console.answer(files.summary(table, result))
    return ExitCode[result.status.name]
