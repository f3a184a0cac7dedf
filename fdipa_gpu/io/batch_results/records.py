"""The record of one model in a batch's results. docs/lp/batches.md describes the fields."""

import hashlib
import math
import re
from typing import Any

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.solutions.writer import summary
from fdipa_gpu.solution import Solution, Status
from fdipa_gpu.wording import printable

Record = dict[str, Any]

FORMAT_VERSION = 1  # changes only if a field is removed or changes its meaning
# The digest has a fixed length and comes last, so a record that has it is whole.
FIELDS: dict[str, type] = {
    "format_version": int,
    "name": str,
    "file": str,
    "status": str,
    "objective": float,
    "iterations": int,
    "seconds": float,
    "primal_residual": float,
    "dual_residual": float,
    "gap": float,
    "device": str,
    "linear_solver": str,
    "message": str,
    "solution": str,
    "options": str,
    "pivots": int,
    "digest": str,
}
ADDED_FIELDS = {"pivots"}  # files of earlier releases lack these
_DIGEST_DIGITS = 32
_DIGEST = re.compile(f"sha256:[0-9a-f]{{{_DIGEST_DIGITS}}}")


def digest_of(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()[:_DIGEST_DIGITS]


def is_digest(text: str) -> bool:
    return bool(_DIGEST.fullmatch(text))


def record_of(solution: Solution, /, **about: str | None) -> Record:
    """`about` has the fields that a solution does not know: those on the model and the run."""
    own = {"format_version": FORMAT_VERSION, "seconds": round(solution.timings.total, 6)}
    known = summary(solution) | own | about | {"message": printable(solution.message)}
    return {field: known[field] for field in FIELDS}


def checked(record: Record, line: int) -> Record:
    """A record from a file, if it is whole and of our version."""
    version = record.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise FormatError(f"format_version {version} needs a newer fdipa", line)
    for field, kind in FIELDS.items():
        if field in ADDED_FIELDS:
            record.setdefault(field, None)
        if field not in record:
            raise FormatError(f"there is no {field}, so this is no result of a batch", line)
        if not _fits(record[field], kind):
            raise FormatError(f"{field} cannot be {record[field]!r}", line)
    for field, holds in {
        "format_version": version == FORMAT_VERSION,
        "file": record["file"],
        "status": record["status"] in list(Status),
        "digest": is_digest(record["digest"] or ""),
    }.items():
        if not holds:
            raise FormatError(f"{field} cannot be {record[field] or ''!r}", line)
    return record


def _fits(value: object, kind: type) -> bool:
    if isinstance(value, float):
        return (kind is float and math.isfinite(value)) or (kind is int and value.is_integer())
    return value is None or isinstance(value, str if kind is str else int)
