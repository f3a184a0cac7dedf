"""The arguments of one run of `fdipa batch`, and the checks that they fit together."""

import dataclasses
from pathlib import Path
from typing import Any, Self

import click

from fdipa_gpu.cli.arguments import usage_errors
from fdipa_gpu.io.batch_results.journal import Journal
from fdipa_gpu.options import Options


@dataclasses.dataclass(frozen=True, kw_only=True)
class Request:
    paths: tuple[Path, ...]
    output: Path | None
    resume: bool
    overwrite: bool
    solutions: Path | None
    solution_format: str | None
    workers: int | None
    scheduler: str | None
    relax: bool
    options: dict[str, Any]  # of `solve`

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        options = {name: value for name, value in given.items() if hasattr(Options, name)}
        return cls(options=options, **{name: given[name] for name in given.keys() - options})

    def __post_init__(self) -> None:
        if self.resume and self.overwrite:
            raise click.UsageError("--resume and --overwrite exclude each other")
        if (self.resume or self.overwrite) and self.output is None:
            flag = "--resume" if self.resume else "--overwrite"
            raise click.UsageError(f"{flag} needs the file of results: -o FILE")
        if self.solution_format and self.solutions is None:
            raise click.UsageError("--solution-format needs --solutions FOLDER")
        if self.scheduler is not None and not self.scheduler.strip():
            raise click.UsageError("--scheduler needs an address, such as tcp://HOST:8786")

    def journal(self) -> Journal | None:
        with usage_errors():
            return None if self.output is None else Journal(self.output)

    @property
    def pivots(self) -> bool:
        return bool(self.options["vertex"] or self.options["method"] == "simplex")

    def settings(self) -> str:
        """The options that are not at their defaults, as a record holds them."""
        changed = {k: v for k, v in self.options.items() if v != getattr(Options, k)}
        changed |= {"relax": True} if self.relax else {}
        return " ".join(f"{name}={changed[name]}" for name in sorted(changed))
