"""The picture of `fdipa solve --plot`: convergence, and where the matrix has entries."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter
from numpy.typing import NDArray

from fdipa_gpu.problem import Problem, outline
from fdipa_gpu.solution import Iteration, Solution
from fdipa_gpu.wording import counted

CELLS = 300  # along the longer side, at most: fewer than the panel has pixels, so that none is lost
_SIZE, _DPI = (12, 6.4), 110
_SMALLEST_ERROR = 1e-16  # where an error of zero is drawn
_MAX_NAMED_TICKS = 20  # up to so many rows or columns are labelled by name
_NAME_WIDTH = 16
_MAX_ASPECT_RATIO = 3  # a matrix of a more extreme shape is stretched
_MAX_MARKERS = 60  # up to so many iterations get a dot each
_COLOURS = LinearSegmentedColormap.from_list("ink", ["#6baed6", "#08204b"])


def draw(
    name: str, problem: Problem, solution: Solution, history: Sequence[Iteration], tol: float
) -> Figure:
    figure = Figure(figsize=_SIZE, dpi=_DPI, layout="constrained")
    value = f", objective {solution.objective:.10g}" * math.isfinite(solution.objective)
    work = [counted(solution.iterations, "iteration")] * bool(
        solution.iterations or not solution.pivots
    )
    work += [counted(solution.pivots, "pivot")] * bool(solution.pivots)
    outcome = f"{solution.status} after {' and '.join(work)}{value}"
    figure.suptitle(f"{name}: {outline(problem)}\n{outcome}", parse_math=False)
    panels = figure.subplot_mosaic([["errors", "matrix"], ["objective", "matrix"]])
    # Pivots and iterations cannot share an axis.
    history = [state for state in history if state.phase != "simplex"] or history
    if history:
        _convergence(panels["errors"], panels["objective"], history, tol)
    else:
        panels["errors"].text(0.5, 0, "The solve ended before its first iteration.", ha="center")
        panels["errors"].set_axis_off()
        panels["objective"].set_axis_off()
    _sparsity(panels["matrix"], problem)
    return figure


def _convergence(errors: Any, objective: Any, history: Sequence[Iteration], tol: float) -> None:
    curves = (
        (errors, "primal_residual", "Residual", "tab:green"),
        (errors, "gap", "Gap", "tab:purple"),
        (objective, "objective", "Objective", "tab:blue"),
        (objective, "dual_objective", "Dual objective", "tab:orange"),
    )
    marker = "." if len(history) <= _MAX_MARKERS else ""
    # Each phase has an LP of its own, so no line joins two phases.
    for number, (phase, states) in enumerate(itertools.groupby(history, lambda s: s.phase)):
        run = list(states)
        steps = [state.iteration for state in run]
        for axes, field, label, colour in curves:
            values = np.array([getattr(state, field) for state in run])
            values = np.maximum(values, _SMALLEST_ERROR) if axes is errors else values
            axes.plot(steps, values, marker=marker, color=colour, label=None if number else label)
        if number or phase not in ("main", "simplex"):
            for axes in (errors, objective):
                axes.axvline(steps[0] - 0.5, color="0.6", linewidth=0.8)
            transform = errors.get_xaxis_transform()
            errors.text(steps[0] - 0.4, 0.02, phase, transform=transform, rotation=90, color="0.35")
    errors.axhline(tol, color="0.4", linestyle="--", linewidth=1, label="Tolerance")
    errors.set(title="Convergence", ylabel="Relative error", yscale="log")
    _objective_scale(objective, history)
    objective.set(xlabel="Pivots" if history[0].phase == "simplex" else "Iteration", ylabel="Value")
    objective.sharex(errors)
    objective.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for axes in (errors, objective):
        axes.legend(fontsize="small")
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)


def _objective_scale(axes: Any, history: Sequence[Iteration]) -> None:
    """Logarithmic beyond the last objective's size, if early values would flatten the rest."""
    sizes = np.abs([(state.objective, state.dual_objective) for state in history])
    sizes = np.nan_to_num(sizes, posinf=0.0)
    linear = 10.0 ** math.ceil(math.log10(max(sizes[-1].min(), 1.0)))
    if sizes.max() > 10 * linear:
        axes.set_yscale("symlog", linthresh=linear)
        axes.yaxis.get_major_locator().set_params(numticks=9)
        axes.autoscale_view()


def _aspect(problem: Problem) -> float:
    rows, columns = problem.shape
    return min(max(rows / max(columns, 1), 1 / _MAX_ASPECT_RATIO), _MAX_ASPECT_RATIO)


def cell_counts(problem: Problem) -> tuple[NDArray[np.intp], int, int]:
    """The entries in each cell of a grid over the matrix, and a cell's rows and columns."""
    start, index, _ = problem._program.matrix
    aspect = _aspect(problem)
    most = CELLS * min(aspect, 1), CELLS * min(1 / aspect, 1)
    tall, wide = (max(math.ceil(n / m), 1) for n, m in zip(problem.shape, most, strict=True))
    rows, columns = math.ceil(problem.shape[0] / tall), math.ceil(problem.shape[1] / wide)
    across = np.repeat(np.arange(problem.shape[1]) // wide, np.diff(start))
    counts = np.bincount(index // tall * columns + across, minlength=rows * columns)
    return counts.reshape(rows, columns), tall, wide


def _sparsity(axes: Any, problem: Problem) -> None:
    (rows, columns), (counts, tall, wide) = problem.shape, cell_counts(problem)
    if not counts.any():
        axes.text(0.5, 0.5, "The matrix has no entries.", ha="center")
        axes.set_axis_off()
        return
    image = axes.imshow(
        np.ma.masked_equal(counts, 0),
        cmap=_COLOURS,
        norm=LogNorm(1, counts.max()) if counts.max() > 1 else LogNorm(0.1, 1),
        extent=(-0.5, counts.shape[1] * wide - 0.5, counts.shape[0] * tall - 0.5, -0.5),
        interpolation="nearest",
        aspect="auto",
    )
    axes.set_box_aspect(_aspect(problem))
    density = 100 * counts.sum() / (rows * columns)
    axes.set(title=f"Nonzeros: {density:.3g}% of the matrix", xlabel="Column", ylabel="Row")
    axes.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5))
    for axis, names, rotation in (
        (axes.xaxis, problem.col_names, 90),
        (axes.yaxis, problem.row_names, 0),
    ):
        if names and len(names) <= _MAX_NAMED_TICKS:
            labels = [name[:_NAME_WIDTH] + "…" * (len(name) > _NAME_WIDTH) for name in names]
            axis.set_ticks(range(len(names)), labels, rotation=rotation, parse_math=False)
            axis.set_ticks(np.arange(1, len(names)) - 0.5, minor=True)
            axis.set_tick_params(which="minor", length=0)
            axis.grid(which="minor", color="white", linewidth=2)
        else:
            axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
            axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    if counts.max() > 1:
        label = f"Nonzeros in a cell of {tall:,} × {wide:,}"
        ticks = np.unique(np.geomspace(1, counts.max(), 4).round())
        bar = axes.figure.colorbar(image, label=label, ticks=ticks, format="%d", shrink=0.6)
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
