"""The iteration log, the summary of a solve and plain text tables, for the command and adapters."""

import math
from collections.abc import Callable, Sequence

from fdipa_gpu.solution import Iteration, Solution, Status

_FIGURES = f"{'Objective':>16} {'Dual objective':>16} {'Residual':>9} {'Gap':>8}"
_HEADING = f"{'Iter':>4} {_FIGURES} {'Steps (p, d)':>13} {'Seconds':>8}"
_PIVOT_HEADING = f"{'Pivots':>8} {_FIGURES} {'Seconds':>8}"
SECONDS_BETWEEN_PIVOT_LINES = 1.0
_PHASES = {
    "main": "Solving the problem",
    "subset": "Solving on a growing subset of the rows",
    "retry": "Solving the problem again, set up another way",
    "feasibility": "Looking for a feasible point, or a proof that there is none",
    "ray": "Looking for a direction of unbounded improvement",
    "interior": "Looking for an interior point",
    "simplex": "Pivoting by the simplex method",
}
_LABEL_WIDTH = 12


class IterationLog:
    """A callback that prints a line for each iteration, and a heading for each phase.

    Pivots get a line each second. Call `finish` after the solve, to print their last.
    """

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._phase: str | None = None
        self._next_line = 0.0  # in the solve's seconds
        self._held_back: str | None = None

    def __call__(self, state: Iteration) -> None:
        pivoting = state.phase == "simplex"
        if state.phase != self._phase:
            self.finish()
            usual = self._phase is None and state.phase == "main"
            title = "" if usual else _PHASES.get(state.phase, state.phase) + "\n"
            self._say(f"\n{title}{_PIVOT_HEADING if pivoting else _HEADING}")
            self._phase, self._next_line = state.phase, 0.0
        figures = (
            f"{state.objective:16.8e} {state.dual_objective:16.8e} "
            f"{state.primal_residual:9.1e} {state.gap:8.1e}"
        )
        if not pivoting:
            steps = f"{state.primal_step:7.3f} {state.dual_step:5.3f}"
            self._say(f"{state.iteration:4} {figures} {steps} {state.seconds:8.2f}")
            return
        self._held_back = f"{state.iteration:8} {figures} {state.seconds:8.2f}"
        if state.seconds >= self._next_line:
            self._next_line = state.seconds + SECONDS_BETWEEN_PIVOT_LINES
            self.finish()

    def finish(self) -> None:
        """Print the line that was held back, if there is one."""
        line, self._held_back = self._held_back, None
        if line is not None:
            self._say(line)


def residuals(primal: float, dual: float, gap: float) -> str:
    errors = {"primal": primal, "dual": dual, "gap": gap}
    return ", ".join(f"{name} {size:.1e}" for name, size in errors.items() if not math.isnan(size))


def describe_solution(solution: Solution) -> str:
    """The summary, without the figures that this status does not have."""
    pcg = f"{solution.cg_steps:,} steps, with {100 * solution.fill:.3g}% of the complete factor"
    remarks = solution.message.partition(". ")[2]  # an optimum's first sentence says only that
    rows = {
        "Status": str(solution.status),
        "": remarks if solution.status == Status.OPTIMAL else solution.message,
        "Objective": "" if math.isnan(solution.objective) else f"{solution.objective:.10g}",
        "Residuals": residuals(solution.primal_residual, solution.dual_residual, solution.gap),
        "Iterations": str(solution.iterations),
        "Pivots": str(solution.pivots) if solution.pivots or solution.basis is not None else "",
        "Device": "" if solution.device == "cpu" else solution.device,
        "PCG": pcg if solution.linear_solver == "pcg" else "",
        "Time": f"{solution.timings.total:.3f} s",
    }
    return table(rows)


def table(rows: dict[str, str]) -> str:
    """Labels and texts in two columns. A row without text is left out."""
    lines = []
    for label, text in rows.items():
        for index, line in enumerate(text.splitlines()):
            lines.append(f"{'' if index else label:{_LABEL_WIDTH}}{line}")
    return "\n".join(lines)


def columns(lines: Sequence[Sequence[str]], alignments: str, width_of: Callable = len) -> str:
    """Cells in columns, each aligned left ("<") or right (">")."""
    widths = [max(1, *map(width_of, cells)) for cells in zip(*lines, strict=True)]

    def padded(cell: str, alignment: str, width: int) -> str:
        blanks = " " * (width - width_of(cell))
        return cell + blanks if alignment == "<" else blanks + cell

    return "\n".join("  ".join(map(padded, cells, alignments, widths)).rstrip() for cells in lines)
