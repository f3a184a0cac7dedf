"""`read_solution`: recognise a solution file's format, and parse it."""

import os
import re
from pathlib import Path

from fdipa_gpu.claim import Claim
from fdipa_gpu.io.common.errors import FormatError, located
from fdipa_gpu.io.common.files import as_path, plain_text, read_bytes
from fdipa_gpu.io.common.names import as_words, names_of
from fdipa_gpu.io.common.text import decoded
from fdipa_gpu.io.common.typography import plain_except_names
from fdipa_gpu.io.solutions import glpk, highs, json_xml, name_value, tabular
from fdipa_gpu.io.solutions.listing import Listing, lines_of
from fdipa_gpu.io.solutions.matching import claim_of
from fdipa_gpu.problem import Problem, require_problem

_PARSERS = (
    highs.raw,
    highs.pretty,
    highs.old_raw,
    glpk.raw,
    glpk.report,
    tabular.cbc,
    tabular.xpress_slx,
    tabular.xpress_asc,
    tabular.xpress_report,
    tabular.mosek,
    tabular.ampl,
    name_value.with_headings,
)


def read_solution(problem: Problem, path: str | os.PathLike[str]) -> Claim:
    """Read what a solver wrote about `problem`, without judging it: `check_solution` does that.

    Args:
        problem: the LP, to whose rows and columns the file's names are matched.
        path: a file of ours, of HiGHS, Gurobi, CPLEX, CBC, GLPK, SCIP, MIPLIB, Xpress, MOSEK or
            AMPL, or a list of names and values. Its content tells the format. A malformed file
            raises ValueError with the line and the cause.

    >>> problem = fd.read("examples/bakery.mps")
    >>> fd.write_solution(problem, fd.solve(problem), "bakery.sol")
    >>> fd.read_solution(problem, "bakery.sol").status_text
    'Optimal'
    """
    require_problem(problem)
    path = as_path(path)
    with located(str(path)):
        text = text_of(path, problem)
        listing = known_format(text) or name_value.pairs(lines_of(text))
        if listing.format == "AMPL":
            _name_from_ampl_files(listing, path, problem)
        return claim_of(problem, listing)


def text_of(path: Path, problem: Problem) -> str:
    """With ASCII in place of typographic characters, except in the problem's names."""
    text = decoded(plain_text(read_bytes(path)))
    if text.isascii():
        return text
    rows, columns = as_words(names := names_of(problem))
    return plain_except_names(text, {*rows, *columns, *names.rows, *names.columns})


def known_format(text: str) -> Listing | None:
    """None if the text can only be a list of names and values."""
    start = text.lstrip()
    if not start:
        raise FormatError("the file is empty")
    if re.match(r'\{\s*["}]', start):
        return json_xml.from_json(text)
    if start.startswith(("<?xml", "<CPLEX", "<!")):
        return json_xml.from_xml(text)
    lines = lines_of(text)
    return next(filter(None, (parse(lines) for parse in _PARSERS)), None)


def _name_from_ampl_files(listing: Listing, path: Path, problem: Problem) -> None:
    """AMPL's order may not be the model's, but it can list its names beside the solution."""
    for table, suffix in (("x", ".col"), ("row_duals", ".row")):
        if (entries := getattr(listing, table)) and (file := path.with_suffix(suffix)).is_file():
            names = text_of(file, problem).splitlines()
            if len(names) < len(entries):
                raise FormatError(f"{file} has only {len(names)} names for {len(entries)} values")
            pairs = zip(entries, names, strict=False)  # objectives follow the rows
            setattr(listing, table, [entry._replace(name=name.strip()) for entry, name in pairs])
            listing.notes.append(f"Names were taken from {file}.")
