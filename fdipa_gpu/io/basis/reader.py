"""`read_basis`: recognise a file that holds a basis, and match it to a problem."""

import os
import warnings

from fdipa_gpu.basis import Basis
from fdipa_gpu.io.basis.mps_format import mps_basis
from fdipa_gpu.io.common.errors import FormatError, located
from fdipa_gpu.io.common.files import as_path
from fdipa_gpu.io.solutions.listing import lines_of
from fdipa_gpu.io.solutions.matching import axes_of, basis_of
from fdipa_gpu.io.solutions.reader import known_format, text_of
from fdipa_gpu.problem import Problem, require_problem
from fdipa_gpu.wording import counted


def read_basis(problem: Problem, path: str | os.PathLike[str]) -> Basis:
    """Read a basis, for `solve(problem, basis=...)` to start from.

    Args:
        problem: the LP, to whose rows and columns the file's names are matched.
        path: an MPS basis file, as CLP, CPLEX and Gurobi write them, a basis file of HiGHS, or a
            solution file of ours, of HiGHS or of `glpsol -w`. Its content tells the format.

    A malformed file, or a name that the problem does not have, raises ValueError with the line.
    A column that the file leaves out is nonbasic, and a row that it leaves out is basic.

    >>> problem = fd.read("examples/bakery.mps")
    >>> fd.write_basis(problem, fd.solve(problem, vertex=True).basis, "bakery.bas")
    >>> fd.solve(problem, basis=fd.read_basis(problem, "bakery.bas")).pivots
    0
    """
    path = as_path(path)
    require_problem(problem)
    rows, columns = axes_of(problem)
    with located(str(path)):
        text = text_of(path, problem)
        lines = lines_of(text)
        differences = mps_basis(lines, rows, columns)
        if (listing := differences or known_format(text)) is None:
            raise lines[0].fault("a basis file, which begins with NAME, or a solution with a basis")
        if (basis := basis_of(problem, listing, rows, columns)) is None:
            raise FormatError(
                f"this solution ({listing.format}) has no basis that can be read; "
                "ours have one if they are optimal and a vertex was asked for"
            )
    remarks = differences.notes if differences else []
    for axis, table in ((columns, listing.column_status), (rows, listing.row_status)):
        if not differences and (missing := len(axis.names) - len(table or [])):
            taken = "basic" if axis is rows else "nonbasic"
            remarks.append(f"no status for {counted(missing, axis.noun)}; taken as {taken}")
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return basis
