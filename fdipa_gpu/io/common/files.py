"""Read files within the size limits, and replace them atomically."""

import contextlib
import errno
import hashlib
import io
import os
import stat
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from fdipa_gpu.io.common.compression import COMPRESSIONS, compressor
from fdipa_gpu.io.common.text import joined, raw_chunks, text_chunks

T = TypeVar("T")
_owner: ContextVar[Path | None] = ContextVar("owner", default=None)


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
        return joined(raw_chunks(stream))


def plain_text(content: bytes) -> bytes:
    """A file's content decompressed, in an encoding that extends ASCII, with "\\n" line ends."""
    return joined(text_chunks(io.BytesIO(content)))


def check_writable(path: Path) -> None:
    """Raise the OSError that `write_atomically` would. Not even a kill leaves a file behind."""
    with _creating(path) as folder:
        tempfile.TemporaryFile(dir=folder).close()


@contextlib.contextmanager
def temporaries_of(owner: Path) -> Iterator[None]:
    """In this context, the names of temporary files show that they belong to this file's writer."""
    token = _owner.set(owner)
    try:
        yield
    finally:
        _owner.reset(token)


def remove_temporaries(folder: Path) -> None:
    """Remove those that a killed writer of the present owner has left. No other may be running."""
    assert _owner.get() is not None
    for leftover in folder.glob(f"{_prefix(folder)}*.tmp"):
        with contextlib.suppress(OSError):  # another user's, in a shared folder
            leftover.unlink()


def write_atomically(path: Path, text: Iterable[str]) -> None:
    """Replace `path` with the whole text in UTF-8, compressed as its suffix says, or not at all."""
    target = Path(os.path.realpath(path))  # write through a symbolic link
    with _creating(path) as folder:
        temporary = folder / f"{_prefix(folder)}{os.urandom(8).hex()}.tmp"
        stream = temporary.open("xb")
    try:
        with stream:
            with compressor(stream, path.suffix.lower()) as packed:
                for chunk in text:
                    packed.write(chunk.encode())
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):  # no earlier file, or a file system without modes
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        temporary.replace(target)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise


def _prefix(folder: Path) -> str:
    if (owner := _owner.get()) is None:
        return ".fdipa-"
    place = os.path.realpath(owner)
    with contextlib.suppress(ValueError):  # on another drive
        place = os.path.relpath(place, os.path.realpath(folder))  # both may be moved together
    return f".fdipa-{hashlib.sha256(os.fsencode(place)).hexdigest()[:16]}-"


@contextlib.contextmanager
def _creating(path: Path) -> Iterator[Path]:
    """The folder for the temporary file of `path`. An error in the block is given that name."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EISDIR if target.is_dir() else errno.EINVAL, "Not a file", str(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    try:
        yield target.parent
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
