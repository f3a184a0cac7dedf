"""Decide which results of an earlier run are still valid, for `fdipa batch --resume`."""

import unicodedata
from collections import Counter
from pathlib import Path

import click

from fdipa_gpu.cli.batch.models import ModelPath
from fdipa_gpu.cli.batch.request import Request
from fdipa_gpu.io.batch_results.records import Record, digest_of
from fdipa_gpu.io.model_file import ModelFile
from fdipa_gpu.solution import Status

_LIMITS = {"time_limit": Status.TIME_LIMIT, "max_iter": Status.ITERATION_LIMIT}
_MAY_CHANGE = {*_LIMITS, "threads"}  # these do not affect a finished answer


def valid_records(
    records: list[Record], models: list[ModelPath], request: Request, base: Path
) -> tuple[list[Record], dict[str, int]]:
    """The records to keep, and how many are stale for each reason. Other models' records stay."""
    by_key = {model.key: model for model in models}
    # macOS and its programs may store an accent apart from its letter.
    alike = {unicodedata.normalize("NFC", model.key): model for model in models}
    latest = {}
    for record in records:
        key = record["file"]
        if model := by_key.get(key) or alike.get(unicodedata.normalize("NFC", key)):
            record = record | {"file": model.key, "name": model.name}
        latest[record["file"]] = record
    kept: list[Record] = []
    stale = Counter[str]()
    for key, record in latest.items():
        if key in by_key and (reason := _why_stale(record, by_key[key], request, base)):
            stale[reason] += 1
        else:
            kept.append(record)
    return kept, stale


def _why_stale(record: Record, model: ModelPath, request: Request, base: Path) -> str | None:
    if record["status"] in (Status.ERROR, Status.INTERRUPTED):
        return "that had an error"
    then, now = _parsed(record["options"]), _parsed(request.settings())
    # Adding --relax changes nothing for a model that could be read without it.
    may_change = _MAY_CHANGE | ({"relax"} if request.relax else set())
    if any(then.get(name) != now.get(name) for name in (then.keys() | now.keys()) - may_change):
        # Solving again would discard hours of work because an option was forgotten.
        raise click.UsageError(
            f"{request.output}: {model.path} was solved with {record['options'] or 'the defaults'}"
            f", and this run has {request.settings() or 'the defaults'}. "
            "Give the same options, or another output, or --overwrite in place of --resume"
        )
    try:
        file = ModelFile.load(model.path)
    except OSError:
        return None  # its result is all there is
    if file.refusal:
        return "whose file is too large"
    if digest_of(file.content) != record["digest"]:
        return "whose file has changed"
    for name, status in _LIMITS.items():
        if record["status"] == status and then.get(name) != now.get(name):
            return "whose limit has changed"
    if request.solutions and not (record["solution"] and (base / record["solution"]).is_file()):
        return "without a solution file"
    return None


def _parsed(settings: str | None) -> dict[str, str]:
    return dict(word.partition("=")[::2] for word in (settings or "").split())
