"""Solutions as text: HiGHS's .sol layout, and JSON."""

import dataclasses
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fdipa_gpu.io.common.names import as_words, describe_changes, names_of
from fdipa_gpu.io.common.writing import finite_or_none
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Bytes, Floats

FORMAT_VERSION = 1  # changes only if a field is removed or changes its meaning
_HIGHS_STATUS = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.TIME_LIMIT: "Time limit reached",
    Status.ITERATION_LIMIT: "Iteration limit reached",
    Status.INTERRUPTED: "Interrupted by user",
    Status.NUMERICAL_ERROR: "Solve error",
    Status.ERROR: "Solve error",
}


def summary(solution: Solution) -> dict[str, Any]:
    """Everything but the vectors, ready for strict JSON."""
    return {
        "format_version": FORMAT_VERSION,
        "status": str(solution.status),
        "objective": finite_or_none(solution.objective),
        "message": solution.message,
        "iterations": int(solution.iterations),
        "pivots": int(solution.pivots),
        "primal_residual": finite_or_none(solution.primal_residual),
        "dual_residual": finite_or_none(solution.dual_residual),
        "gap": finite_or_none(solution.gap),
        "device": solution.device,
        "linear_solver": solution.linear_solver,
        "cg_steps": int(solution.cg_steps),
        "fill": finite_or_none(solution.fill),
        "timings": dataclasses.asdict(solution.timings),
    }


def json_text(problem: Problem, solution: Solution) -> tuple[Iterable[str], list[str]]:
    rows, columns = names_of(problem)
    document = summary(solution) | {
        "x": _by_name(columns, solution.x),
        "row_values": _by_name(rows, None if solution.x is None else problem.A @ solution.x),
        "row_duals": _by_name(rows, solution.row_duals),
        "reduced_costs": _by_name(columns, solution.reduced_costs),
        "ray": _by_name(rows if solution.status == Status.INFEASIBLE else columns, solution.ray),
        "basis": None,
    }
    if (basis := solution.basis) is not None:
        document["basis"] = {
            "columns": dict(zip(columns, basis.columns.tolist(), strict=True)),
            "rows": dict(zip(rows, basis.rows.tolist(), strict=True)),
        }
    return [json.dumps(document, indent=2, allow_nan=False), "\n"], []


def _by_name(names: Sequence[str], values: Floats | None) -> dict[str, float | None] | None:
    if values is None:
        return None
    return dict(zip(names, map(finite_or_none, values.tolist()), strict=True))


def sol_text(problem: Problem, solution: Solution) -> tuple[Iterable[str], list[str]]:
    given = names_of(problem)
    names = as_words(given)
    return _sol_chunks(problem, solution, *names), describe_changes(given, names)


def _sol_chunks(
    problem: Problem, solution: Solution, rows: Sequence[str], columns: Sequence[str]
) -> Iterator[str]:
    status, x = solution.status, solution.x
    yield f"Model status\n{_HIGHS_STATUS[status]}\n\n# Primal solution values\n"
    if x is None:
        yield "None\n"
    else:
        yield _feasibility_line(status in (Status.OPTIMAL, Status.UNBOUNDED))
        unbounded = status == Status.UNBOUNDED  # then the objective is that of the feasible point
        objective = problem.c @ x + problem.offset if unbounded else solution.objective
        yield f"Objective {float(objective)!r}\n"
        yield _block("Columns", columns, x) + _block("Rows", rows, problem.A @ x)
    yield "\n# Dual solution values\n"
    if solution.row_duals is None or solution.reduced_costs is None:
        yield "None\n"
    else:
        yield _feasibility_line(status == Status.OPTIMAL)
        yield _block("Columns", columns, solution.reduced_costs)
        yield _block("Rows", rows, solution.row_duals)
    yield "\n# Basis\nHiGHS_basis_file v2\n"
    if (basis := solution.basis) is None:
        yield "None\n"
    else:
        yield "Valid\n" + _block("Columns", columns, basis.columns)
        yield _block("Rows", rows, basis.rows)
    # HiGHS stops reading at the basis, so what follows does not disturb it.
    if solution.ray is not None and status == Status.INFEASIBLE:
        yield "\n# Dual ray\n" + _block("Rows", rows, solution.ray)
    elif solution.ray is not None:
        yield "\n# Primal ray\n" + _block("Columns", columns, solution.ray)
    if solution.basis is not None or solution.pivots:
        yield f"\n# Pivots {solution.pivots}\n"


def _feasibility_line(verified: bool) -> str:
    return "Feasible\n" if verified else "Infeasible\n"


def _block(title: str, names: Sequence[str], values: Floats | Bytes) -> str:
    lines = (f"{name} {value!r}\n" for name, value in zip(names, values.tolist(), strict=True))
    return f"# {title} {len(names)}\n" + "".join(lines)


SOLUTION_FORMATS = {".sol": sol_text, ".json": json_text}
