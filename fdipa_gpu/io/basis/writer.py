"""Write a basis in the MPS basis format."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fdipa_gpu.basis import Basis
from fdipa_gpu.io.basis.mps_format import CLP_NO_ROW
from fdipa_gpu.io.common.names import Names, describe_changes, names_of
from fdipa_gpu.io.common.writing import in_chunks
from fdipa_gpu.io.mps.writer import mps_names
from fdipa_gpu.problem import Problem
from fdipa_gpu.wording import counted


def basis_text(problem: Problem, basis: Basis) -> tuple[Iterable[str], list[str]]:
    """The text in chunks, and a remark on any names that it changes."""
    basic = sum(int(np.sum(part == Basis.BASIC)) for part in (basis.columns, basis.rows))
    if basic != len(basis.rows):
        raise ValueError(
            f"the basis has {counted(basic, 'basic variable')} for "
            f"{counted(len(basis.rows), 'row')}, but a basis file needs as many of each"
        )
    names = Names(*map(_without_blanks, mps_names(problem)))
    return in_chunks(_lines(basis, names)), describe_changes(names_of(problem), names)


def _without_blanks(names: Sequence[str]) -> Sequence[str]:
    """CLP drops the blanks from a model's names, but not from those in a basis file."""
    joined = [name.replace(" ", "") for name in names]
    return joined if len(set(joined)) == len(joined) else names


def _lines(basis: Basis, names: Names) -> Iterator[str]:
    """A line is in fixed form if its names are short enough, and else in free form."""
    rows = zip(names.rows, basis.rows.tolist(), strict=True)
    nonbasic = ((name, status) for name, status in rows if status != Basis.BASIC)
    yield "NAME          LP\n"
    for column, status in zip(names.columns, basis.columns.tolist(), strict=True):
        if status == Basis.BASIC:
            row, side = next(nonbasic)
            yield f" {'XU' if side == Basis.UPPER else 'XL'} {column:8}  {row}\n"
        elif status == Basis.UPPER:
            yield f" UL {column:8}  {CLP_NO_ROW}\n"  # without that word, CLP may skip the line
    yield "ENDATA\n"
