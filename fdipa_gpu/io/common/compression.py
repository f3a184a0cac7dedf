"""gzip, bzip2 and xz, decompressed a chunk at a time so that the limits can stop them early."""

import contextlib
import importlib
import itertools
import zlib
from collections.abc import Iterator
from typing import IO, Any

from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.limits import EXPANSION, FREE_EXPANSION_BYTES

CHUNK_BYTES = 2**18
# Each suffix's module and magic number. The import waits: some builds of Python lack bz2 or lzma.
COMPRESSIONS = {
    ".gz": ("gzip", b"\x1f\x8b"),
    ".bz2": ("bz2", b"BZh"),
    ".xz": ("lzma", b"\xfd7zXZ\x00"),
}
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
_GZIP_LEVEL = 6  # level 9 takes several times as long on MPS text and gains little
_GZIP_WINDOW = zlib.MAX_WBITS | 16  # with gzip's header and checksum
_XZ_MEMORY = 2**31  # the largest dictionary that xz writes is 1.5 GiB
_MAX_IDLE_INPUT_BYTES = 2**22  # of input that gives no output; a block of bzip2 has under 1 MB
_PADDING = b"\0\r\n"


def decompressed(first: bytes, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """`first` and then the other chunks, decompressed if `first` begins with a magic number."""
    chunks = itertools.chain([first], chunks)
    for magic, kind in _OTHER_ARCHIVES.items():
        if first.startswith(magic):
            raise FormatError(f"this is a {kind} archive; unpack it, or use gz, bz2 or xz")
    for suffix, (_, magic) in COMPRESSIONS.items():
        if first.startswith(magic):
            return _expanded(chunks, suffix)
    return chunks


def _expanded(chunks: Iterator[bytes], suffix: str) -> Iterator[bytes]:
    members, taken, given = _Members(suffix), 0, 0
    for chunk in chunks:
        taken += len(chunk)
        for output in members.feed(chunk):
            given += len(output)
            if given > FREE_EXPANSION_BYTES:
                EXPANSION.check(given / taken)
            yield output
        if taken > _MAX_IDLE_INPUT_BYTES + 2 * given:
            raise members.damaged("they go on without giving any text")
    if members.is_open:
        raise members.damaged("they end too soon")


class _Members:
    """A compressed file is one or more members, as `cat` and parallel packers make them."""

    def __init__(self, suffix: str) -> None:
        self._suffix = suffix
        self._module = _module(suffix)
        self._faults = (EOFError, OSError, getattr(self._module, "LZMAError", zlib.error))
        self._member: Any = None

    @property
    def is_open(self) -> bool:
        return self._member is not None

    def damaged(self, cause: object) -> FormatError:
        return FormatError(f"the {self._suffix} data are cut off or damaged ({cause})")

    def feed(self, data: bytes) -> Iterator[bytes]:
        while self.is_open or (data := data.lstrip(_PADDING)):
            self._member = member = self._member or self._new_member()
            try:
                output = member.decompress(data, CHUNK_BYTES)
            except self._faults as error:
                raise self.damaged(error) from None
            if output:
                yield output
            if member.eof:
                data, self._member = member.unused_data, None
            elif output:
                data = getattr(member, "unconsumed_tail", b"")  # only zlib hands its input back
            else:
                return

    def _new_member(self) -> Any:
        if self._suffix == ".gz":
            return zlib.decompressobj(_GZIP_WINDOW)
        if self._suffix == ".bz2":
            return self._module.BZ2Decompressor()
        return self._module.LZMADecompressor(self._module.FORMAT_XZ, _XZ_MEMORY)


def compressor(stream: IO[bytes], suffix: str) -> Any:
    """A context whose stream compresses as the suffix says, if at all, and leaves `stream` open."""
    if suffix not in COMPRESSIONS:
        return contextlib.nullcontext(stream)
    if suffix == ".gz":
        # No name and no time in the header, so that equal text gives equal files.
        return _module(suffix).GzipFile("", "wb", _GZIP_LEVEL, stream, mtime=0)
    return _module(suffix).open(stream, "wb")


def _module(suffix: str) -> Any:
    name, _ = COMPRESSIONS[suffix]
    try:
        return importlib.import_module(name)
    except ImportError:
        raise FormatError(f"{suffix} needs the module {name}, which this Python lacks") from None
