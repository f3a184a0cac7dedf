"""Find the model files of a batch, and give each a key that is the same from any directory."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from fdipa_gpu.io.common.files import format_suffix
from fdipa_gpu.io.model_formats import MODEL_FORMATS
from fdipa_gpu.lp.batch.tasks import file_size
from fdipa_gpu.wording import printable


class ModelPath(NamedTuple):
    path: Path  # as the user gave it
    key: str  # its path from the folder of the results

    @property
    def name(self) -> str:
        """The file's name without the suffixes of its format and compression."""
        if format_suffix(self.path) not in MODEL_FORMATS:
            return printable(self.path.name)
        is_plain = self.path.suffix.lower() in MODEL_FORMATS
        return printable(self.path.stem if is_plain else Path(self.path.stem).stem)


def find_models(paths: Iterable[Path], base: Path) -> list[ModelPath]:
    """Each file once, the largest first, so that none is left to run alone at the end."""
    found: dict[str, ModelPath] = {}
    for path in paths:
        path.stat()  # a misspelt name stops the run before it begins
        files = list(_below(path)) if path.is_dir() else [path]
        if not files:
            raise ValueError(
                f"{path}: no .mps files or .lp files, plain or compressed, in this folder"
            )
        for file in files:
            key = key_of(file, base)
            found.setdefault(key, ModelPath(file, key))
    return sorted(found.values(), key=lambda model: -_size(model.path))


def key_of(file: Path, base: Path) -> str:
    # The name itself is not resolved: two links to one file are two models.
    absolute = os.path.join(os.path.realpath(file.parent), file.name)
    try:
        return printable(Path(os.path.relpath(absolute, base)).as_posix())
    except ValueError:  # on another drive
        return printable(Path(absolute).as_posix())


def _below(top: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    seen = set()
    for folder, folders, files in os.walk(top, onerror=fail, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:  # links may form a loop
            folders.clear()
            continue
        seen.add(real)
        # Hidden files are backups, or the "._" companions that macOS makes.
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(files):
            if format_suffix(Path(name)) in MODEL_FORMATS and not name.startswith("."):
                yield Path(folder, name)


def _size(path: Path) -> int:
    try:
        return file_size(path.name, path.stat().st_size)
    except OSError:  # a broken link, which gets its error when it is read
        return 0
