"""The user's folder of compiled code: how its files are named, read, written and pruned.

A file is named by a digest of the source that it was compiled from, and of the machine. So no file
can be out of date, and every copy of the same source finds it, wherever that is installed.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
import tempfile
import time
import uuid
import zlib
from collections.abc import Iterable
from pathlib import Path

DAY = 86400.0
MAX_AGE, MAX_BYTES = 30 * DAY, 500 * 2**20  # since a file's last use, and of all files together

_IMPORT = re.compile(r"^from (fdipa_[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_OWN_FILE = re.compile(r".+-[0-9a-f]{32}(\.\w+)+")
_STARTED = time.time()


def user_folder() -> Path:
    """Raises RuntimeError if the user has no home."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "fdipa-gpu").absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fdipa-gpu").absolute()


def source_of(module: str) -> Path | None:
    # Not sys.modules[module]: the stamp must not depend on what has been imported so far.
    package, *inner = module.split(".")
    root = getattr(sys.modules.get(package), "__file__", None)
    if root is None:
        return None
    stem = Path(root).parent.joinpath(*inner)
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@functools.cache
def _scan(path: Path) -> tuple[bytes, list[Path]]:
    """A source file's digest, and the files of this project that it imports."""
    source = path.read_bytes()
    if _STARTED < path.stat().st_mtime < time.time():  # the code in memory may be the older one
        raise RuntimeError(f"{path} has changed since this program started")
    modules = []
    for module, names in _IMPORT.findall(source.decode()):
        modules.append(module)
        modules += [f"{module}.{name}" for name in re.findall(r"\b[a-z]\w*", names)]
    return hashlib.sha256(source).digest(), [p for p in map(source_of, modules) if p]


def with_imports(sources: Iterable[Path]) -> set[Path]:
    """These files, and all that they import from this project, directly or not."""
    seen, todo = set(), list(sources)
    while todo:
        if (path := todo.pop()) not in seen:
            seen.add(path)
            todo += _scan(path)[1]
    return seen


def file_for(name: str, sources: Iterable[Path], target: str) -> Path:
    """Where the code compiled from `sources` belongs. `target` is all else that it depends on."""
    digests = sorted(_scan(path)[0] for path in sources)
    stamp = hashlib.sha256(b"".join(digests) + target.encode()).hexdigest()[:32]
    return user_folder() / "kernels" / f"{re.sub(r'[<>]', '', name)}-{stamp}.bin"


def require_writable(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


def read(path: Path) -> bytes | None:
    """Reading needs neither a lock nor the right to write."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if content[:4] != _checksum(content[4:]):  # cut short by a crash or a full disk
        return None
    with contextlib.suppress(OSError):
        if path.stat().st_mtime < time.time() - DAY:
            path.touch()  # `prune` goes by this time
    return content[4:]


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
    try:
        temporary.write_bytes(_checksum(content) + content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def prune(folder: Path) -> None:
    """Delete the files that have long been unused, and the least recently used beyond the cap."""
    files, total = [], 0
    for path in folder.iterdir():
        if _OWN_FILE.fullmatch(path.name):
            with contextlib.suppress(OSError):  # another process may be pruning too
                files.append((path.stat().st_mtime, path.stat().st_size, path))
    for used, size, path in sorted(files, reverse=True):
        total += size
        if used < time.time() - MAX_AGE or (size and total > MAX_BYTES):
            with contextlib.suppress(OSError):
                path.unlink()
