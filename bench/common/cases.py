"""The problems in a folder, and what is known of their answers."""

import csv
from pathlib import Path
from typing import NamedTuple

from fdipa_gpu.benchmark.grading import Truth

_ENDINGS = (".mps", ".mps.gz", ".mps.bz2", ".mps.xz")
_STATUSES = ("optimal", "infeasible", "unbounded")


class Case(NamedTuple):
    name: str
    path: Path
    truth: Truth | None


def find_cases(folder: Path, only: list[str] | None = None) -> list[Case]:
    """The folder's MPS files and those that its expected.csv lists, or the ones named in `only`.

    expected.csv has the columns file, status and objective. A file whose status there is not
    optimal, infeasible or unbounded is left out.
    """
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder")
    known = _expected(folder / "expected.csv")
    files = {path.name for path in folder.iterdir() if path.name.lower().endswith(_ENDINGS)}
    cases = [
        Case(_name(file), folder / file, known.get(file))
        for file in sorted(files | set(known))
        if file not in known or known[file].status in _STATUSES
    ]
    if only:
        if missing := sorted(set(only) - {case.name for case in cases}):
            raise ValueError(f"{folder} has no problem named {', '.join(missing)}")
        cases = [case for case in cases if case.name in only]
    if not cases:
        raise ValueError(f"{folder} has no MPS files")
    return cases


def _name(file: str) -> str:
    return next((file[: -len(end)] for end in _ENDINGS if file.lower().endswith(end)), file)


def _expected(path: Path) -> dict[str, Truth]:
    if not path.exists():
        return {}
    with path.open(newline="", encoding="utf-8-sig") as table:
        rows = csv.DictReader(table)
        try:
            return {
                row["file"]: Truth(row["status"], _number(row.get("objective"))) for row in rows
            }
        except (KeyError, ValueError):
            raise ValueError(
                f"{path}, line {rows.line_num}: a row needs a file, a status, "
                "and an objective that is a number or empty"
            ) from None


def _number(text: str | None) -> float | None:
    return float(text) if text else None
