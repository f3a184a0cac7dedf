"""`fdipa solve`: solve one model file, report the result, and explain one without an optimum."""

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
@click.argument("file", type=PATH_OR_DASH)
@click.option("-o", "--output", type=PATH, help="Write the solution to this .sol or .json file.")
@click.option(
    "--plot", type=PATH, help="Draw the convergence and the matrix in this .png, .svg or .pdf file."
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
    file: str,
    output: Path | None,
    plot: Path | None,
    show: int,
    relax: bool,
    **options: Any,
) -> ExitCode:
    """Solve the linear program in FILE, or with - on standard input.

    It is in MPS or CPLEX LP format, and may be compressed (gz, bz2, xz). Ctrl-C stops the solve,
    and reports the best point so far.
    """
    from fdipa_gpu.io.solutions.writer import SOLUTION_FORMATS, summary
    from fdipa_gpu.lp.verify.data_ranges import scaling_warnings
    from fdipa_gpu.problem import outline

    check_together(options)
    overwrites = [(output, "solution", Path(file), "model"), (plot, "plot", Path(file), "model")]
    overwrites = [] if is_standard_stream(file) else overwrites
    check_outputs(output, SOLUTION_FORMATS, plot, overwrites, compressed=True)
    console.ignore_closed_pipe = output is not None or plot is not None
    problem = load_model(file, relax=relax)
    console.detail(f"{model_name(file)}: {outline(problem)}")
    for warning in (warnings := scaling_warnings(problem)):
        console.warn(warning)
    history: list[Iteration] = []
    log = None if console.quiet else IterationLog(console.say)

    def record(state: Iteration) -> None:
        history.append(state)
        if log is not None:
            log(state)

    solution = fd.solve(problem, callback=record if plot else log, **options)
    console.detail()
    console.summary(describe_solution(solution))
    if output is not None:  # first, so that nothing below can cost the solution
        fd.write_solution(problem, solution, output)
    explanation = _explain(problem, solution, options) if show else None
    if explanation is not None:
        console.summary("\n" + _describe_explanation(explanation, show))
    if plot is not None:
        from fdipa_gpu.cli.solve_picture import draw
        from fdipa_gpu.io.common.pictures import save_picture

        name = Path(model_name(file)).name
        save_picture(draw(name, problem, solution, history, options["tol"]), plot)
    if output or plot:
        console.detail("\nWrote " + " and ".join(str(path) for path in (output, plot) if path))
    additions = _explanation_fields(explanation) | {"scaling_warnings": warnings}
    console.answer(summary(solution) | additions)
    return ExitCode[solution.status.name]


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
