"""Check and save picture files. matplotlib is optional, so nothing here imports it."""

import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fdipa_gpu.io.common.files import check_suffix, check_writable

SUFFIXES = (".png", ".svg", ".pdf")


def check_picture(path: Path | None) -> None:
    """Raise now what drawing, and saving if there is a path, would raise later."""
    if not find_spec("matplotlib"):
        raise ValueError("a plot needs matplotlib: pip install 'fdipa-gpu[plot]'")
    if path is not None:
        check_suffix(path, SUFFIXES)
        check_writable(path)


def save_picture(figure: Any, path: Path) -> None:
    """Replace `path` whole, or not at all."""
    with tempfile.TemporaryDirectory(dir=path.resolve().parent, prefix=".fdipa-") as folder:
        figure.savefig(temporary := Path(folder, path.name))
        temporary.replace(path.resolve())
