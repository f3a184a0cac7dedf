"""`fdipa solve`: solve one model file, report the result, and explain one without an optimum."""

import itertools
import os
from pathlib import Path
from typing import Any

import click

import fdipa_gpu as fd
from fdipa_gpu.cli.arguments import (
    PATH,
    PATH_OR_DASH,
    check_outputs,
    console_flag,
    is_standard_stream,
    load_model,
    model_name,
    show_option,
    usage_errors,
)
from fdipa_gpu.cli.console import Console
from fdipa_gpu.cli.exit_codes import ExitCode
from fdipa_gpu.cli.solver_options import check_together, solver_options
from fdipa_gpu.log import IterationLog, columns, describe_solution
from fdipa_gpu.solution import Iteration, Solution, Status
from fdipa_gpu.wording import counted

_EPILOG = """\b
Exit codes:
  0 optimal              3 infeasible    6 iteration limit
  1 bad file or device   4 unbounded     7 numerical error
  2 bad command line     5 time limit  130 interrupted
"""


@click.command(epilog=_EPILOG, short_help="Solve the linear program in an MPS or LP file.")
@click.argument("file", type=PATH_OR_DASH, metavar="FILE", required=False)  # see `_sort_out`
@click.option("-o", "--output", type=PATH, help="Write the solution to this .sol or .json file.")
@click.option(
    "--plot", type=PATH, help="Draw the convergence and the matrix in this .png, .svg or .pdf file."
)
@click.option(
    "--ranging",
    is_flag=False,
    flag_value="",
    metavar="[FILE.csv]",
    help="Report how far each cost and each row's bound can move, in tables or in this file. "
    "Implies --vertex.",
)
@click.option(
    "--read-basis", type=PATH, help="Start from the basis in this basis or solution file."
)
@click.option(
    "--write-basis",
    type=PATH,
    help="Write the optimal basis to this MPS basis file. Implies --vertex.",
)
@show_option(
    "Name this many of the rows, bounds or columns that make a model infeasible or unbounded; "
    "0 skips the search for them."
)
@console_flag("--json", "as_json", help="Print the result as one JSON object.")
@console_flag("-q", "--quiet", help="Print the result without the log.")
@click.option("--relax", is_flag=True, help="Treat integer columns as continuous.")
@solver_options
@click.pass_obj
def solve(
    console: Console,
    file: str | None,
    output: Path | None,
    plot: Path | None,
    ranging: str | None,
    read_basis: Path | None,
    write_basis: Path | None,
    show: int,
    relax: bool,
    **options: Any,
) -> ExitCode:
    """Solve the linear program in FILE, or with - on standard input.

    It is in MPS or CPLEX LP format, and may be compressed (gz, bz2, xz). Ctrl-C stops the solve,
    and reports the best point so far.
    """
    from fdipa_gpu.io.solutions.writer import summary
    from fdipa_gpu.lp.verify.data_ranges import scaling_warnings
    from fdipa_gpu.problem import outline

    file, ranging_file = _sort_out(file, ranging)
    needs_basis = ranging is not None or write_basis is not None
    options["vertex"] |= needs_basis
    check_together(options)
    if read_basis is not None and options["method"] == "fdipa":
        raise click.UsageError("--method fdipa cannot start from a basis; use auto or simplex")
    outputs = {"solution": output, "basis": write_basis, "ranging": ranging_file, "plot": plot}
    _check_files(file, read_basis, outputs)
    console.ignore_closed_pipe = any(outputs.values())
    problem = load_model(file, relax=relax)
    if read_basis is not None:
        options["basis"] = fd.read_basis(problem, read_basis)
    console.detail(f"{model_name(file)}: {outline(problem)}")
    for warning in (warnings := scaling_warnings(problem)):
        console.warn(warning)
    solution, history = _run(problem, options, console, keep_history=plot is not None)
    console.summary(describe_solution(solution))
    if output is not None:  # first, so that nothing below can cost the solution
        fd.write_solution(problem, solution, output)
    ranges = None
    if solution.basis is not None:
        if write_basis is not None:
            fd.write_basis(problem, solution.basis, write_basis)
        if ranging is not None:
            ranges = _report_ranging(problem, solution, ranging_file, console)
    elif needs_basis:
        unwritten = [f"{path} is not written" for path in (write_basis, ranging_file) if path]
        lost = " and ".join(
            unwritten + ["there is no ranging"] * (ranging is not None and not ranging_file)
        )
        console.warn(f"the solve ended without an optimal basis, so {lost}")
        outputs["basis"] = outputs["ranging"] = None
    explanation = _explain(problem, solution, options) if show else None
    if explanation is not None:
        console.summary("\n" + _describe_explanation(explanation, show))
    if plot is not None:
        from fdipa_gpu.cli.solve_picture import draw
        from fdipa_gpu.io.common.pictures import save_picture

        name = Path(model_name(file)).name
        save_picture(draw(name, problem, solution, history, options["tol"]), plot)
    if any(outputs.values()):
        console.detail("\nWrote " + " and ".join(str(path) for path in outputs.values() if path))
    additions = _explanation_fields(explanation) | {"scaling_warnings": warnings, "ranging": ranges}
    console.answer(summary(solution) | additions)
    if needs_basis and solution.basis is None and solution.status == Status.OPTIMAL:
        return ExitCode.NUMERICAL_ERROR
    return ExitCode[solution.status.name]


def _sort_out(file: str | None, ranging: str | None) -> tuple[str, Path | None]:
    """The model, and the file of --ranging. click gives a bare --ranging the word after it."""
    from fdipa_gpu.io.common.files import format_suffix

    if file is not None:
        return file, Path(ranging) if ranging else None
    if not ranging or format_suffix(Path(ranging)) == ".csv":
        raise click.UsageError("Missing argument 'FILE'.", click.get_current_context())
    return ranging, None


def _check_files(file: str, start: Path | None, outputs: dict[str, Path | None]) -> None:
    """Fail now, rather than after a long run. The keys say what each output holds."""
    from fdipa_gpu.io.common.files import check_suffix, check_writable
    from fdipa_gpu.io.solutions.writer import SOLUTION_FORMATS

    with usage_errors():
        check_suffix(outputs["ranging"], [".csv"], compressed=True)
    given = {what: path for what, path in outputs.items() if path is not None}
    for (first, one), (second, other) in itertools.combinations(given.items(), 2):
        if os.path.realpath(one) == os.path.realpath(other):
            raise click.UsageError(f"{other}: the {second} would overwrite the {first}")
    overwrites = [(path, what, Path(file), "model") for what, path in given.items()]
    overwrites = [] if is_standard_stream(file) else overwrites
    check_outputs(
        outputs["solution"], SOLUTION_FORMATS, outputs["plot"], overwrites, compressed=True
    )
    for path in filter(None, (outputs["basis"], outputs["ranging"])):
        check_writable(path)
    if start is not None:
        start.stat()


def _run(
    problem: "fd.Problem", options: dict[str, Any], console: Console, *, keep_history: bool
) -> tuple[Solution, list[Iteration]]:
    history: list[Iteration] = []
    log = None if console.quiet else IterationLog(console.say)

    def record(state: Iteration) -> None:
        history.append(state)
        if log is not None:
            log(state)

    solution = fd.solve(problem, callback=record if keep_history else log, **options)
    if log is not None:
        log.finish()
    console.detail()
    return solution, history


def _report_ranging(
    problem: "fd.Problem", solution: Solution, path: Path | None, console: Console
) -> dict[str, Any]:
    """Print or write the report, and return its fields for JSON."""
    from fdipa_gpu.cli.ranging_report import RangingReport
    from fdipa_gpu.io.common.files import write_atomically

    report = RangingReport(problem, solution)
    if path is None:
        console.summary("\n" + report.tables())
    else:
        write_atomically(path, [report.csv()])
    return report.fields()


def _explain(
    problem: "fd.Problem", solution: Solution, options: dict[str, Any]
) -> "fd.Explanation | None":
    if solution.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        return None
    from fdipa_gpu.lp.verify.explanation import default_time_limit, explain

    seconds = default_time_limit(solution)
    if options["time_limit"] is not None:
        seconds = min(seconds, max(options["time_limit"] - solution.timings.total, 0.0))
    return explain(problem, solution, time_limit=seconds, threads=options["threads"])


def _describe_explanation(explanation: "fd.Explanation", show: int) -> str:
    if conflicts := explanation.conflicts:
        rows = sum(one.kind == "row" for one in conflicts)
        counts = {"row": rows, "bound": len(conflicts) - rows}
        parts = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        title = f"These cannot all hold ({parts}), the most important first:"
        lines = [("", "Limit", "Share", "Must give way by")]
        for one in conflicts[:show]:
            limit = f"{one.name} {'>=' if one.side == 'lower' else '<='} {one.limit:.10g}"
            lines.append((one.kind, limit, f"{one.share:.1%}", f"{one.shift:.4g}"))
        advice = "Easing any one by less than that leaves the model infeasible."
    else:
        moving = explanation.columns
        title = f"These can move together without end ({counted(len(moving), 'column')}):"
        lines = [("Column", "", "Step", "Share of the gain")] + [
            (one.name, "rises" if one.step > 0 else "falls", f"{one.step:.4g}", f"{one.share:.1%}")
            for one in moving[:show]
        ]
        advice = "A bound or a row that should stop one of them may be missing."
    body, more = columns(lines, "<<>>"), len(conflicts or explanation.columns) - show
    rest = [f"and {more:,} more; --show {more + show} lists all"] if more > 0 else []
    return "\n".join([title, *(f"  {line}" for line in [*body.splitlines(), *rest]), advice])


def _explanation_fields(explanation: "fd.Explanation | None") -> dict[str, Any]:
    parts = {"conflicts": "conflicts", "unbounded_columns": "columns"}
    return {
        key: [one._asdict() for one in getattr(explanation, name, ())] or None
        for key, name in parts.items()
    }
