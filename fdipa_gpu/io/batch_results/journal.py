"""The file of a batch's results: one writer at a time, and whole after a kill at any moment.

A record is appended by one unbuffered write, so a kill leaves at worst part of a last line, which
the reader drops. Every other change replaces the file atomically.
"""

import contextlib
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from fdipa_gpu.io.batch_results.csv_file import Csv
from fdipa_gpu.io.batch_results.jsonl_file import JsonLines
from fdipa_gpu.io.batch_results.records import Record
from fdipa_gpu.io.common import files
from fdipa_gpu.io.common.errors import located
from fdipa_gpu.io.common.text import from_utf8

RESULT_FORMATS: dict[str, type[Csv | JsonLines]] = {".jsonl": JsonLines, ".csv": Csv}
SECONDS_BETWEEN_SYNCS = 1.0  # for a power cut; a sync takes longer than a small solve


class Journal:
    def __init__(self, path: Path) -> None:
        files.check_suffix(path, RESULT_FORMATS)
        self.path = path
        self._format = RESULT_FORMATS[path.suffix.lower()]()
        self._held = contextlib.ExitStack()
        self._next_sync = 0.0

    def __enter__(self) -> Self:
        files.check_writable(self.path)
        # The lock is on a file of its own, since this one gets replaced. It ends with the process.
        target = Path(os.path.realpath(self.path))
        try:
            self._held.enter_context(FileLock(target.with_name(f".{target.name}.lock"), timeout=0))
        except Timeout:
            raise ValueError(f"{self.path}: another batch is writing to this file") from None
        # With the lock held, any temporary file with this mark is from a run that has ended.
        self._held.enter_context(files.temporaries_of(target))
        files.remove_temporaries(target.parent)
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.close()

    def has_content(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

    def read(self) -> list[Record]:
        with located(self.path):
            return self._format.parse(_text(self.path)) if self.has_content() else []

    def start(self, kept: Iterable[Record]) -> None:
        """Make these the file's only records, and get ready to append."""
        files.write_atomically(self.path, [self._format.heading(), *map(self._format.line, kept)])
        self._stream = self._held.enter_context(self.path.open("ab", buffering=0))
        self._held.callback(os.fsync, self._stream.fileno())

    def append(self, record: Record) -> None:
        line = self._format.line(record).encode()
        try:
            # Writing on would lose every later result without a word.
            if not os.path.samestat(os.fstat(self._stream.fileno()), self.path.stat()):
                raise ValueError(f"{self.path} was replaced during the run; go on with --resume")
            while line:
                line = line[self._stream.write(line) :]
            if time.monotonic() >= self._next_sync:
                os.fsync(self._stream.fileno())
                self._next_sync = time.monotonic() + SECONDS_BETWEEN_SYNCS
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None


def _text(path: Path) -> str:
    content = files.read_bytes(path)
    if b"\0" not in content[:4]:  # as it is in UTF-16
        content = content.rstrip(b"\0")  # which a power cut can leave
    return from_utf8(files.plain_text(content), whole=False)  # a kill may have split a character
