import csv
import io
import re

import pytest

import fdipa_gpu as fd
from fdipa_gpu.io.batch_results.journal import Journal
from fdipa_gpu.io.batch_results.records import digest_of, record_of

NAMES = ["007", '=größe,"1";@2', "MAR1"]


@pytest.fixture(scope="module")
def records(family):
    about = {"solution": None, "options": "tol=1e-06", "digest": digest_of(b"")}
    solutions = fd.solve_batch([*family(2), None])
    return [
        record_of(solution, name=name, file=f"{name}.mps", **about)
        for name, solution in zip(NAMES, solutions, strict=True)
    ]


def written(path, records):
    with Journal(path) as journal:
        journal.start(records[:1])
        for record in records[1:]:
            journal.append(record)
    return path.read_bytes()


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def saved(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


@pytest.mark.parametrize("name", ["r.csv", "r.jsonl"])
def test_a_cut_at_any_byte_loses_only_the_record_it_tears(tmp_path, records, name):
    path = tmp_path / name
    heading, content = len(written(path, [])), written(path, records)
    ends = [match.start() for match in re.finditer(b"\n", content) if match.start() >= heading]
    for cut in range(heading, len(content) + 1):
        path.write_bytes(content[:cut])
        assert Journal(path).read() == records[: sum(end <= cut for end in ends)]
    path.write_bytes(content[:-9] + bytes(50))
    assert Journal(path).read() == records[:-1]


def decimal_commas(rows):
    return [[re.sub(r"^(-?\d+)\.(\d)", r"\1,\2", cell) for cell in row] for row in rows]


RESAVED = {
    "semicolons": lambda rows: saved(decimal_commas(rows), delimiter=";"),
    "unicode text": lambda rows: saved(rows, "utf-16", delimiter="\t"),
    "quoted": lambda rows: saved(rows, quoting=csv.QUOTE_ALL),
    "no last line end": lambda rows: saved(rows).rstrip(),
    "title and gaps": lambda rows: saved([["Run 1"], [], *rows, [""] * 16]),
    "columns moved": lambda rows: saved([row[::-1] for row in rows]),
}


@pytest.mark.parametrize("change", RESAVED)
def test_a_csv_that_a_spreadsheet_saved_is_read(tmp_path, records, change):
    path = tmp_path / "r.csv"
    path.write_bytes(RESAVED[change](rows_of(written(path, records))))
    assert Journal(path).read() == records


def test_added_columns_survive(tmp_path, records):
    path = tmp_path / "r.csv"
    rows = rows_of(written(path, records[:1]))
    path.write_bytes(saved([[*rows[0], "Notes"], [*rows[1], "ask Kim"]]))
    with Journal(path) as journal:
        journal.start(journal.read())
        journal.append(records[1])
    assert [record["Notes"] for record in Journal(path).read()] == ["ask Kim", None]


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("r.csv", lambda _: b"a,b\n1,2", "line 1: the heading"),
        ("r.csv", lambda text: text.replace(b",digest", b""), "0 columns 'digest'"),
        ("r.csv", lambda text: text.replace(b"\n1,", b"\n2,"), "line 2: .* newer fdipa"),
        ("r.csv", lambda text: text.replace(b"optimal", b"fine"), "line 2: status"),
        ("r.csv", lambda text: text.replace(b",error,", b',error,"1,234"'), "line 4: objective"),
        ("r.csv", lambda text: text[3:].decode().encode("cp1252"), "line 3: .* not UTF-8"),
        ("r.jsonl", lambda _: b"my notes", "line 1: this line is not"),
        ("r.jsonl", lambda _: b'{"a": 1}', "line 1: there is no format_version"),
        ("r.jsonl", lambda text: text.replace(b"}", b"", 1), "line 1: this line is not"),
    ],
)
def test_other_damage_is_named(tmp_path, records, name, change, cause):
    path = tmp_path / name
    path.write_bytes(change(written(path, records)))
    with pytest.raises(ValueError, match=f"{name}, .*{cause}"):
        Journal(path).read()


def test_a_file_saved_over_during_the_run_is_noticed(tmp_path, records):
    path, copy = tmp_path / "r.csv", tmp_path / "copy.csv"
    with Journal(path) as journal:
        journal.start([])
        copy.write_bytes(path.read_bytes())
        copy.replace(path)
        with pytest.raises(ValueError, match="replaced during the run"):
            journal.append(records[0])
