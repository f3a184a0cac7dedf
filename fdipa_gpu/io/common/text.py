"""From a stream of bytes to plain text, a chunk at a time and within the limits.

Plain text is decompressed, in an encoding that extends ASCII, and has "\\n" for its line ends.
"""

import codecs
import io
import itertools
import os
import stat
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from fdipa_gpu.io.common.compression import CHUNK_BYTES, decompressed
from fdipa_gpu.io.common.errors import FormatError
from fdipa_gpu.io.common.limits import FILE_BYTES, LINE_BYTES

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Without a mark, UTF-16 shows in which bytes of the first two characters are zero.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_SIGNATURE_BYTES = 8  # enough for any mark of an encoding or of a compression


def raw_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """The stream's bytes as they are."""
    FILE_BYTES.check(_known_size(stream))
    return _counted(iter(lambda: stream.read(CHUNK_BYTES), b""))


def text_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """The stream as plain text. A chunk may end anywhere in a line."""
    raw = raw_chunks(stream)
    content = _counted(decompressed(take_head(raw, _SIGNATURE_BYTES), raw))
    return _checked(_with_newlines(_ascii_compatible(content)))


def joined(chunks: Iterable[bytes]) -> bytes:
    """Unlike bytes.join, this never holds the whole twice."""
    whole = io.BytesIO()
    whole.writelines(chunks)
    return whole.getvalue()


def decoded(text: bytes) -> str:
    """As UTF-8, or failing that as Latin-1, in which any bytes are text."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def from_utf8(text: bytes, *, whole: bool = True) -> str:
    """Unless it is `whole`, the text may end in the middle of a character."""
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(text, whole)
    except UnicodeDecodeError as error:
        line = text.count(b"\n", 0, error.start) + 1
        raise FormatError("the text is not UTF-8; save the file as UTF-8", line) from None


def take_head(chunks: Iterator[bytes], size: int) -> bytes:
    """Join chunks until they have `size` bytes, and leave the rest."""
    head = bytearray()
    while len(head) < size and (chunk := next(chunks, None)) is not None:
        head += chunk
    return bytes(head)


def _known_size(stream: IO[bytes]) -> int:
    try:
        status = os.fstat(stream.fileno())
    except OSError:  # it is in memory
        return 0
    return status.st_size if stat.S_ISREG(status.st_mode) else 0


def _counted(chunks: Iterator[bytes]) -> Iterator[bytes]:
    total = 0
    for chunk in chunks:
        total += len(chunk)
        FILE_BYTES.check(total)
        yield chunk


def _ascii_compatible(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head = take_head(chunks, _SIGNATURE_BYTES)
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark))
    encoding = next(marked, None) or _ZERO_PATTERNS.get(tuple(b == 0 for b in head[:4]))
    if encoding is None:
        yield head.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    try:
        yield from map(str.encode, codecs.iterdecode(itertools.chain([head], chunks), encoding))
    except UnicodeError as error:
        cause = getattr(error, "reason", error)
        raise FormatError(f"the {encoding} text is cut off or damaged ({cause})") from None


def _with_newlines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in filter(None, chunks):
        text = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _checked(chunks: Iterator[bytes]) -> Iterator[bytes]:
    # In a part no longer than the limit, only the line that runs into it can be too long.
    step = min(LINE_BYTES.value, CHUNK_BYTES)
    parts = (chunk[at : at + step] for chunk in chunks for at in range(0, len(chunk), step))
    line, length = 1, 0
    for part in parts:
        if (zero := part.find(b"\0")) >= 0:
            line += part.count(b"\n", 0, zero)
            raise FormatError("a zero byte: the file is damaged, or is not text", line)
        end = part.find(b"\n")
        length += len(part) if end < 0 else end
        LINE_BYTES.check(length, line)
        if end >= 0:
            line += int(np.count_nonzero(np.frombuffer(part, np.uint8) == ord("\n")))
            length = len(part) - 1 - part.rfind(b"\n")
        yield part
