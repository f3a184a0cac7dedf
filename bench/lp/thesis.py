"""Print the errors of Table V of the FDIPA-LP thesis beside ours, as a Markdown table.

The folder holds the NETLIB problems, and an expected.csv with their exact optima.
"""

import csv
import sys
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import fdipa_gpu as fd
from bench.common.arguments import folder_parser
from bench.common.cases import Case, find_cases
from bench.common.markdown import heading_lines, line
from fdipa_gpu.benchmark.grading import Grade, grade, objective_of, relative_error
from fdipa_gpu.benchmark.solvers import Limits, solve_with_fdipa
from fdipa_gpu.cli.exit_codes import ExitCode

# From M. Cutipa Coaquira, "Algoritmo de punto interior y direcciones factibles FDIPA en problemas
# de programación lineal de gran escala", Universidad Nacional de Ingeniería, 2025. The names are
# NETLIB's (it prints Ffff800 and Bored3), and a missing "E" in blend's row is restored.
_TABLE_V = Path(__file__).with_name("thesis_table.csv")
_VARIANTS = ("tuned", "classic")
_SCALE = (
    "Every error is |f - f*| / (1 + |f*|), where f* is the optimum in expected.csv. The thesis\n"
    "prints an absolute error against its dual simplex run; here that is divided by 1 + |f*|.\n"
    "Where our status is not optimal, the error is that of the best point, which may be infeasible."
)


class Printed(NamedTuple):
    """A row of Table V: two objectives, and the absolute error between them."""

    simplex: Decimal
    fdipa: Decimal
    error: Decimal

    def difference(self) -> Decimal:
        return abs(self.fdipa - self.simplex)

    def is_consistent(self) -> bool:
        """Rounding the two objectives can move their difference by one unit of the last digit."""
        unit = Decimal(10) ** int(self.simplex.as_tuple().exponent)
        return abs(self.difference() - self.error) <= unit


def table_v() -> dict[str, Printed]:
    with _TABLE_V.open(newline="") as table:
        _, *rows = csv.reader(table)
    return {name: Printed(*map(Decimal, figures)) for name, *figures in rows}


def main(argv: list[str] | None = None) -> int:
    parser = folder_parser("thesis", __doc__)
    args = parser.parse_args(argv)
    printed = table_v()
    try:
        if unknown := sorted(set(args.only or ()) - set(printed)):
            raise ValueError(f"Table V has no problem named {', '.join(unknown)}")
        cases = find_cases(args.folder, args.only or list(printed))
        optima = [_optimum(case) for case in cases]
        problems = [fd.read(case.path) for case in cases]
    except (ValueError, OSError) as error:
        parser.error(str(error))

    limits, notes = Limits(args.threads, args.time_limit), []
    ours = (title for name in _VARIANTS for title in (name.title(), "Iterations", "Error"))
    print(heading_lines(["Problem", "Thesis error", *ours]))
    for case, problem, optimum in zip(cases, problems, optima, strict=True):
        row = printed[case.name]
        cells = [case.name, f"{float(row.error) / (1 + abs(optimum)):.1e}"]
        if not row.is_consistent():
            cells[-1] += " †"
            notes.append(_note(case.name, row, optimum))
        for variant in _VARIANTS:
            cells += _our_cells(case, problem, optimum, limits, variant)
        print(line(cells), flush=True)
    print(f"\n{_SCALE}")
    if notes:
        print("\n† The thesis's objectives and its error disagree:\n", *notes, sep="\n")
    return 0


def _optimum(case: Case) -> float:
    if case.truth is None or case.truth.objective is None:
        raise ValueError(f"expected.csv must give the optimum of {case.path.name}")
    return case.truth.objective


def _our_cells(
    case: Case, problem: fd.Problem, optimum: float, limits: Limits, variant: str
) -> list[str]:
    answer = solve_with_fdipa(problem, limits, variant)
    graded, _ = grade(problem, answer, case.truth)
    remark = f" ({graded})" if graded in (Grade.UNPROVEN, Grade.WRONG) else ""
    value = objective_of(problem, answer)
    error = "-" if value is None else f"{relative_error(value, optimum):.1e}"
    return [answer.status.replace("_", " ") + remark, str(answer.iterations), error]


def _note(name: str, row: Printed, optimum: float) -> str:
    return (
        f"- {name}: the objectives differ by {float(row.difference()):.4g}, but the error is "
        f"printed as {float(row.error):.4g}. On the scale above, its FDIPA-LP objective is off by "
        f"{relative_error(float(row.fdipa), optimum):.1e}."
    )


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(ExitCode.INTERRUPTED)
