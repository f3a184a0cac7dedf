import bz2
import gzip
import io
import itertools
import json
import lzma
import tracemalloc

import pytest

import fdipa_gpu as fd
from fdipa_gpu.applications.dispatch.reading import read as read_case
from fdipa_gpu.applications.transport.table import read_table
from fdipa_gpu.io.batch_results.journal import Journal
from fdipa_gpu.io.common import limits
from fdipa_gpu.io.common.files import plain_text
from fdipa_gpu.io.model_file import read_model

MIB = 2**20
PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
}
SMALL = fd.Problem([1, 2, 3], [[1, 1, 0], [0, 1, 1]], 1, None, 0, None)


class Endless(io.RawIOBase):
    def __init__(self, head, body):
        self.chunks = itertools.chain([head] * bool(head), itertools.repeat(body * 4096))
        self.taken = 0

    def read(self, size):
        chunk = next(self.chunks)
        self.taken += len(chunk)
        assert self.taken < 20 * MIB, "the reader does not stop"
        return chunk


@pytest.mark.parametrize("kind", PACKERS)
def test_a_small_file_that_expands_enormously_is_refused_in_bounded_memory(kind, read_text):
    content = PACKERS[kind](b"*\n" * (MIB // 2)) * 1024
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"more than 300 times.*set FDIPA_MAX_EXPANSION"):
            read_text(content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 128 * MIB  # of the 1024 that it holds


def test_more_expansion_can_be_allowed(monkeypatch):
    content = gzip.compress(b"*\n" * 2 * MIB) * 9
    with pytest.raises(ValueError, match="FDIPA_MAX_EXPANSION"):
        plain_text(content)
    monkeypatch.setenv("FDIPA_MAX_EXPANSION", "2000")
    assert len(plain_text(content)) == 36 * MIB


@pytest.mark.parametrize(
    ("head", "body", "cause"),
    [
        (b"", b"y\n", "line 1: this is neither MPS nor the LP format"),
        (b"", b"\0", "line 1: a zero byte"),
        (b"NAME\n", b"* more\n", "longer than 8,388,608 bytes"),
        (b"Minimize\n", b" + x", "line 2: this line is longer than 2,097,152 bytes"),
        (gzip.compress(b"NAME\n"), b"\0", "without giving any text"),
        (b"", gzip.compress(b"") + b"\0" * 100, "without giving any text"),
    ],
    ids=["no model", "zeros", "comments", "one line", "padding", "empty members"],
)
def test_endless_input_is_refused(head, body, cause, monkeypatch):
    monkeypatch.setenv("FDIPA_MAX_FILE_BYTES", "8M")
    monkeypatch.setenv("FDIPA_MAX_LINE_BYTES", "2M")
    with pytest.raises(ValueError, match=f"^pipe.*{cause}"):
        read_model(Endless(head, body), "pipe", relax=False)


@pytest.mark.parametrize("suffix", [".mps", ".lp", ".mps.xz"])
@pytest.mark.parametrize("what", ["ROWS", "COLUMNS", "ENTRIES", "FILE_BYTES", "LINE_BYTES"])
def test_a_model_at_a_limit_is_read_and_one_past_it_is_not(what, suffix, tmp_path, monkeypatch):
    fd.write(SMALL, path := tmp_path / f"model{suffix}")
    text = plain_text(path.read_bytes())
    sizes = {"ROWS": 2, "COLUMNS": 3, "ENTRIES": 4, "LINE_BYTES": max(map(len, text.split(b"\n")))}
    size = sizes.get(what, max(len(text), path.stat().st_size))
    monkeypatch.setenv(f"FDIPA_MAX_{what}", str(size))
    assert fd.read(path).shape == (2, 3)
    monkeypatch.setenv(f"FDIPA_MAX_{what}", str(size - 1))
    with pytest.raises(ValueError, match=f"model.*than {size - 1} .*set FDIPA_MAX_{what}"):
        fd.read(path)


@pytest.mark.parametrize("variable", ["FDIPA_MAX_FILE_BYTES", "FDIPA_MAX_LINE_BYTES"])
@pytest.mark.parametrize(
    ("name", "read"),
    [("t.csv", read_table), ("d.json", read_case), ("r.jsonl", lambda path: Journal(path).read())],
)
def test_other_readers_have_the_same_limits(name, read, variable, tmp_path, monkeypatch):
    (path := tmp_path / name).write_text(json.dumps({"name": "x" * 100}))
    monkeypatch.setenv(variable, "50")
    with pytest.raises(ValueError, match=f"{name}.*{variable}"):
        read(path)


def test_a_ragged_table_counts_with_its_empty_cells(tmp_path):
    (path := tmp_path / "t.csv").write_text("1," * 20_000 + "1\n" + "1\n" * 20_000)
    with pytest.raises(ValueError, match=r"t\.csv.*FDIPA_MAX_ENTRIES"):
        read_table(path, delimiter=",")


def test_a_file_past_the_limit_fails_alone_in_a_batch(tmp_path, monkeypatch):
    fd.write(SMALL, small := tmp_path / "small.mps")
    (large := tmp_path / "large.mps").write_text(small.read_text() + "*" * 2000)
    monkeypatch.setenv("FDIPA_MAX_FILE_BYTES", "1K")
    refused, solved = fd.solve_batch([large, small], workers=1)
    assert (refused.status, solved.status) == ("error", "optimal")
    assert "large.mps: the input is longer than 1,024 bytes" in refused.message


@pytest.mark.parametrize(
    ("text", "value"),
    [("7", 7), ("2e8", 2 * 10**8), ("8G", 2**33), (" 1.5 kib", 1536), ("", limits.ROWS.default)],
)
def test_spellings_of_a_limit(text, value, monkeypatch):
    monkeypatch.setenv("FDIPA_MAX_ROWS", text)
    assert limits.ROWS.value == value


@pytest.mark.parametrize("text", ["0", "-1", "many", "nan", "1e999"])
def test_a_bad_limit_is_named(text, monkeypatch, read_text):
    monkeypatch.setenv("FDIPA_MAX_FILE_BYTES", text)
    with pytest.raises(ValueError, match=r"^FDIPA_MAX_FILE_BYTES must be a positive number"):
        read_text("ROWS\nCOLUMNS\nENDATA\n")
