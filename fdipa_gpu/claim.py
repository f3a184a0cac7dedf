"""`Claim`: what a solution file says about a problem, before any of it is verified."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fdipa_gpu.basis import Basis, joined_basis
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.arrays import Floats

VECTORS = ("x", "row_duals", "reduced_costs", "ray")


class Rounding(NamedTuple):
    """How numbers were printed; by default in full."""

    digits: int | None = None  # significant ones
    decimals: int | None = None
    zero: float = 0.0  # what is smaller than this was printed as 0

    def error(self, values: Floats) -> Floats:
        """Half a unit in the last place printed."""
        errors = np.where(values == 0, self.zero, 0.0)
        if self.decimals is not None:
            errors = np.maximum(errors, 0.5 * 10.0**-self.decimals)
        if self.digits is not None:
            with np.errstate(divide="ignore", under="ignore"):
                exponents = np.floor(np.log10(abs(values)))
                errors = np.maximum(errors, 5 * 10 ** (exponents - self.digits))
        return errors

    def __str__(self) -> str:
        words = ("{} digits", "{} decimals", "0 below {:g}")
        parts = [word.format(size) for word, size in zip(words, self, strict=True) if size]
        return ", ".join(parts) or "all digits"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Claim:
    """The result of `read_solution`: vectors in the problem's order, None where the file has none.

    Args:
        format, notes: the file's format, and remarks on how it was read.
        status, status_text: the second has the file's words. The first is None unless they say
            optimal, infeasible or unbounded, or the file is our own JSON.
        objective, x, row_duals, reduced_costs, ray: signed as in the file. The ray runs over the
            rows if the status is infeasible, and else over the columns.
        basis, pivots: as in a `Solution`, from the formats that `read_basis` takes.
        unknown_columns, unknown_rows: names in the file, but not in the problem.
        missing_columns: names in the problem, but not in the file. Their values are read as 0.
        details: the other fields of our own JSON.
        x_rounding, dual_rounding, objective_rounding: how many digits were printed.

    >>> fd.Claim(format="by hand", x=np.array([2.0, 6.0]))
    <Claim: by hand, no status; has x>
    """

    format: str
    status: Status | None = None
    status_text: str = ""
    objective: float | None = None
    x: Floats | None = None
    row_duals: Floats | None = None
    reduced_costs: Floats | None = None
    ray: Floats | None = None
    basis: Basis | None = None
    pivots: int | None = None
    unknown_columns: tuple[str, ...] = ()
    unknown_rows: tuple[str, ...] = ()
    missing_columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    x_rounding: Rounding = field(default_factory=Rounding)
    dual_rounding: Rounding = field(default_factory=Rounding)
    objective_rounding: Rounding = field(default_factory=Rounding)

    def __repr__(self) -> str:
        held = ", ".join(name for name in (*VECTORS, "basis") if getattr(self, name) is not None)
        objective = "" if self.objective is None else f", objective {self.objective:.10g}"
        status = self.status_text or "no status"
        return f"<Claim: {self.format}, {status}{objective}; has {held or 'no values'}>"


def check_sizes(problem: Problem, solution: Solution | Claim) -> None:
    """Raise ValueError if a vector or the basis has the wrong length for this problem."""
    rows, columns = problem.shape
    ray = rows if solution.status == Status.INFEASIBLE else columns
    for name, size in zip(VECTORS, (columns, rows, columns, ray), strict=True):
        values = getattr(solution, name)
        if values is not None and len(values) != size:
            raise ValueError(
                f"solution.{name} has {len(values)} entries, but this problem needs {size}"
            )
    if solution.basis is not None:
        joined_basis(solution.basis, problem.shape)
