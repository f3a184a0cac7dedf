"""Read and write models, solutions and bases. docs/formats/files.md describes the formats."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from fdipa_gpu.basis import Basis, joined_basis, split_basis
from fdipa_gpu.claim import check_sizes
from fdipa_gpu.io.basis.writer import basis_text
from fdipa_gpu.io.common.files import as_path, choose_by_suffix, write_atomically
from fdipa_gpu.io.model_file import read_model
from fdipa_gpu.io.model_formats import MODEL_FORMATS
from fdipa_gpu.io.solutions.writer import SOLUTION_FORMATS
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution
from fdipa_gpu.validation import require_type

__all__ = ["read", "write", "write_basis", "write_solution"]


def read(path: str | os.PathLike[str], *, relax: bool = False) -> Problem:
    """Read a model in MPS or the CPLEX LP format, plain or compressed with gzip, bzip2 or xz.

    Args:
        path: the file. Its content tells the format, whatever the name.
        relax: read a model with integer columns, which is otherwise refused, as its LP relaxation.

    A malformed file raises ValueError with the line and the cause. Where solvers differ on the
    meaning of a file, a warning says how it was read.

    >>> fd.read("examples/bakery.mps").maximize
    True
    """
    path = as_path(path)
    with path.open("rb") as stream:
        problem, remarks = read_model(stream, str(path), relax=relax)
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    return problem


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a model file, from which `read` gives the same numbers and names back.

    Args:
        problem: the LP. What the format cannot hold exactly gives a warning, and what it cannot
            hold at all raises ValueError.
        path: ends in .mps or .lp, then perhaps in .gz, .bz2 or .xz. It is replaced atomically.

    >>> fd.write(fd.read("examples/bakery.mps"), "bakery.lp.gz")
    """
    require_type("problem", problem, Problem)
    path = as_path(path)
    _save(path, *choose_by_suffix(path, MODEL_FORMATS).write(problem))


def write_solution(problem: Problem, solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write a solution of any status, under the problem's names.

    Args:
        problem, solution: the LP, and what `solve` returned for it.
        path: as for `write`, but with .sol (HiGHS's layout) or .json for the format.

    >>> problem = fd.read("examples/bakery.mps")
    >>> fd.write_solution(problem, fd.solve(problem), "bakery.sol")
    """
    require_type("problem", problem, Problem)
    require_type("solution", solution, Solution)
    check_sizes(problem, solution)
    path = as_path(path)
    _save(path, *choose_by_suffix(path, SOLUTION_FORMATS)(problem, solution))


def write_basis(problem: Problem, basis: Basis, path: str | os.PathLike[str]) -> None:
    """Write an MPS basis file, which CLP, CPLEX and Gurobi read too.

    Args:
        problem: the LP. The names are those that `write` gives in MPS, less their blanks.
        basis: such as that of `solve(problem, vertex=True)`.
        path: any name, usually NAME.bas, then perhaps .gz, .bz2 or .xz. It is replaced atomically.

    >>> problem = fd.read("examples/bakery.mps")
    >>> fd.write_basis(problem, fd.solve(problem, vertex=True).basis, "bakery.bas")
    """
    require_type("problem", problem, Problem)
    if basis is None:
        raise ValueError("basis is None: only an optimum found with vertex=True has one")
    checked = split_basis(joined_basis(basis, problem.shape), problem.shape[1])
    _save(as_path(path), *basis_text(problem, checked))


def _save(path: Path, text: Iterable[str], remarks: list[str]) -> None:
    for remark in remarks:  # first, so that a warning turned into an error leaves no file
        warnings.warn(f"{path}: {remark}", stacklevel=3)
    write_atomically(path, text)
