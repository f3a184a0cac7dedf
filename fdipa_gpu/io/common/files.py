"""Files in and out: reading within the limits, and atomic replacement."""

import contextlib
import errno
import io
import os
import stat
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import IO, TypeVar

from fdipa_gpu.io.common.compression import COMPRESSIONS, packer
from fdipa_gpu.io.common.text import joined, raw_pieces, text_pieces

T = TypeVar("T")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be a string or a Path, not {type(path).__name__}")
    return Path(path)


def format_suffix(path: Path) -> str:
    """The suffix that names the format: ".mps" for "model.MPS.gz"."""
    inner = path.with_suffix("") if path.suffix.lower() in COMPRESSIONS else path
    return inner.suffix.lower()


def check_suffix(path: Path | None, suffixes: Collection[str], *, compressed: bool = False) -> None:
    """Refuse a path with another suffix. With `compressed`, a compression's suffix may follow."""
    if path and (format_suffix(path) if compressed else path.suffix.lower()) not in suffixes:
        more = f" (then perhaps {', '.join(COMPRESSIONS)})" if compressed else ""
        raise ValueError(f"{path}: the name must end in {' or '.join(suffixes)}{more}")


def choose_by_suffix(path: Path, formats: Mapping[str, T]) -> T:
    """The entry for the path's `format_suffix`."""
    check_suffix(path, formats, compressed=True)
    return formats[format_suffix(path)]


def read_bytes(path: Path) -> bytes:
    """A file's content as it is, or FormatError if that is past the limit."""
    with path.open("rb") as stream:
        return joined(raw_pieces(stream))


def plain_text(content: bytes) -> bytes:
    """A file's content, unpacked, in an encoding that extends ASCII, with "\\n" for line ends."""
    return joined(text_pieces(io.BytesIO(content)))


def check_writable(path: Path) -> None:
    """Raise the OSError that `write_atomically` would, and leave nothing behind."""
    draft, stream = _open_draft(path)
    stream.close()
    draft.unlink()


def write_atomically(path: Path, text: Iterable[str]) -> None:
    """Replace `path` with the whole text in UTF-8, compressed as its suffix says, or not at all."""
    target = Path(os.path.realpath(path))  # write through a symbolic link
    draft, stream = _open_draft(path)
    try:
        with stream:
            with packer(stream, path.suffix.lower()) as packed:
                for piece in text:
                    packed.write(piece.encode())
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):  # no earlier file, or a file system without modes
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def _open_draft(path: Path) -> tuple[Path, IO[bytes]]:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EISDIR if target.is_dir() else errno.EINVAL, "Not a file", str(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    draft = target.with_name(f".fdipa-{os.urandom(8).hex()}.tmp")
    try:
        return draft, draft.open("xb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
