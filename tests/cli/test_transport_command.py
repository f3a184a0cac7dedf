import json
from pathlib import Path

import pytest

from bench.applications.transport import main as benchmark
from fdipa_gpu.cli import main

ROOT = Path(__file__).parents[2]
TABLE = ";=A1;007;Supply\nMAR1;1,5;x;10\nAlmería;2;3;5\nDemand;4;2,5;\n"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line="", table=TABLE):
        Path("t.csv").write_text(table, "utf-8")
        return main(["transport", "t.csv", *line.split()]), *capsys.readouterr()

    return run


def test_the_manual_shows_what_the_example_prints(run):
    code, output, _ = run(table=(ROOT / "examples" / "timber.csv").read_text("utf-8"))
    assert code == 0
    shown = output.removeprefix("t.csv").rpartition("Time")[0]
    assert shown in (ROOT / "docs/applications/transport.md").read_text("utf-8")


def test_files_keep_the_dialect_and_names_stay_text(run):
    assert run("-o plan.csv --prices prices.csv")[0] == 0
    assert Path("plan.csv").read_text("utf-8").splitlines() == [
        "\ufeffsource;destination;amount;unit_cost;cost;format_version",
        "'MAR1;'=A1;4;1,5;6;1",
        "Almería;'007;2,5;3;7,5;1",
    ]
    assert Path("prices.csv").read_text("utf-8").splitlines()[2:4] == [
        "source;Almería;5;2,5;0;1",
        "destination;'=A1;4;0;1,5;1",
    ]


def test_json(run):
    code, output, errors = run("--json -q -o all.json", TABLE.replace(";10", ";inf"))
    answer = json.loads(output, parse_constant=pytest.fail)
    assert (code, errors, answer["objective"]) == (0, "", 13.5)
    assert answer["shipments"][1]["destination"] == "007"
    assert answer["prices"][0]["amount"] is None
    assert json.loads(Path("all.json").read_text()) == answer


def test_a_shortfall(run):
    code, output, errors = run("--json -o plan.csv", TABLE.replace("2,5", "7"))
    assert code == 3
    assert json.loads(output)["bottlenecks"] == [
        {"destinations": ["007"], "sources": ["Almería"], "demand": 7, "supply": 5, "shortfall": 2}
    ]
    assert "plan.csv was not written" in errors
    assert not Path("plan.csv").exists()


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("-o t.csv", 2, "would overwrite the table"),
        ("-o a.csv --prices a.csv", 2, "a file each"),
        ("-o a.xlsx", 2, ".csv or .json"),
        ("-o none/a.csv", 1, "No such file"),
        ("--encoding klingon", 2, "no known encoding"),
        ("--decimal dot", 2, "'point', 'comma'"),
        ("--threads 0", 2, "threads must be"),
        ("--decimal point", 1, "t.csv: cell B2 ('1,5'): not a number with a decimal point"),
        ("--sources columns", 1, "omit --sources"),
        ("--delimiter ; --decimal comma --time-limit 0", 5, ""),
    ],
)
def test_failures(run, line, code, message):
    found, _, errors = run(line)
    assert found == code
    assert message in errors


def test_the_benchmark(capsys):
    assert benchmark(["--size", "30"]) == 0
    assert capsys.readouterr().out.count("| agree |") == 3
