import csv
import json
import re
import tomllib
import tracemalloc

import numpy as np
import pytest

from bench.problems.dispatch_cases import EXAMPLE, random_case
from fdipa_gpu.applications import dispatch
from fdipa_gpu.cli.app import run

TEXT = EXAMPLE.read_text("utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("suffix", [".toml", ".JSON"])
def test_formats_and_encodings(tmp_path, suffix, encoding):
    text = TEXT.replace('"coal"', '" carbo\N{COMBINING ACUTE ACCENT}n"')
    text = text if suffix == ".toml" else json.dumps(tomllib.loads(text), ensure_ascii=False)
    path = tmp_path / f"day{suffix}"
    path.write_text(text, encoding, newline="\r\n")
    case = dispatch.read(path)
    assert case.leader.generators[0].name == "carbón"
    assert case.leader.probabilities == pytest.approx([0.25, 0.5, 0.25])
    assert case.follower.sell.price.tolist() == [40] * 24


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "", "format_version is missing"),
        ("format_version = 1", "format_version = 2\nnew = 1", "format_version is 2"),
        ("periods = 24", "periods = 23", "follower.demand has 24 values, but periods is 23"),
        ("periods = 24", "periods = 2.5", "periods must be a whole number"),
        ("ramp = 20", "rampe = 20", "generators[0].rampe is not a known key; did you mean ramp?"),
        ("cost = 42", 'cost = "42,5"', "generators[0].cost must be a number, not '42,5'"),
        ("cost = 42", "cost = 42,5", "not valid TOML"),
        ("cost = 42", "cost = nan", "cost must be a number"),
        ("cost = 42", "cost = true", "cost must be a number"),
        ("buy_limit = 70", "buy_limit = inf", "follower.buy_limit is inf"),
        ("[22, 20,", "[22, -20,", "follower.demand[1] is -20, but must be at least 0"),
        ("minimum = 60", "minimum = 200", "minimum is above the capacity in period 1"),
        ("minimum = 60", "minimum = 60\nenergy = 99", "energy is 99, but the minimum needs 1440"),
        ('"solar"', f'"solar"\nramp = 1\nminimum = {[0] * 11 + [40] * 2 + [0] * 11}', "too slow"),
        (
            "efficiency = 0.9",
            "efficiency = 90",
            "storage[0].efficiency is 90, but must be at most 1",
        ),
        ("power = 10", "power = 1\nfinal = 40", "final is 40, but charging reaches only 31.6"),
        ("probability = 0.5", "probability = 0.4", "add up to 0.9"),
        ("probability = 0.5", "", "leader.scenarios[1].probability is missing"),
        ('"hydro"', '"coal"', "generators[1].name is 'coal', and so is that of another"),
        ("[[follower.storage]]", "[follower.storage]", "head each with [[follower.storage]]"),
    ],
)
def test_errors_name_the_key_and_the_cause(tmp_path, old, new, message):
    path = tmp_path / "day.toml"
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(ValueError, match=f"day.toml.*{re.escape(message)}"):
        dispatch.read(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"[]", "the case must be a table"),
        (b'{"periods": 1, "periods": 2}', "'periods' stands twice"),
        (b'{\n"name": "carb\xf3n"}', "line 2: the text is not UTF-8"),
        (b'{\n\n"periods": }', "line 3: not valid JSON"),
    ],
)
def test_damaged_files(tmp_path, content, message):
    (path := tmp_path / "day.json").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        dispatch.read(path)


def test_a_file_past_the_limit_is_refused_before_it_is_held(tmp_path, monkeypatch):
    with (path := tmp_path / "day.toml").open("wb") as stream:
        stream.truncate(2**27)
    monkeypatch.setenv("FDIPA_MAX_FILE_BYTES", "1K")
    assert peak_bytes_of_refusal(path, r"day\.toml: .*FDIPA_MAX_FILE_BYTES") < 2**25


def test_a_short_case_of_vast_dimensions_is_refused_before_any_series_is_built():
    case = random_case(0) | {"periods": 100_000}
    case["leader"] = {"shortage_cost": 1, "scenarios": [{"demand": 1}] * 300}
    prices = ("demand", "buy_price", "buy_limit", "sell_price", "sell_limit")
    case["follower"] = dict.fromkeys(prices, 1)
    message = "100,000 periods and 300 scenarios .* 60,400,000 variables.*FDIPA_MAX_COLUMNS"
    assert peak_bytes_of_refusal(case, message) < 8 * case["periods"]


def test_the_limit_counts_the_variables_of_a_schedule(monkeypatch):
    case = random_case(2, 4)
    schedule = dispatch.solve(case, method="local").schedule
    parts = schedule.plan, schedule.follower, schedule.recourse
    count = sum(
        part[name].size for part in parts for name in part if name not in ("demand", "price")
    )
    monkeypatch.setenv("FDIPA_MAX_COLUMNS", str(count))
    dispatch.read(case)
    monkeypatch.setenv("FDIPA_MAX_COLUMNS", str(count - 1))
    with pytest.raises(ValueError, match=f"has {count} variables"):
        dispatch.read(case)


def peak_bytes_of_refusal(source, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            dispatch.read(source)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture
def file(tmp_path):
    case = random_case(2, 4) | {"name": "From $1 to $^"}
    (path := tmp_path / "case.json").write_text(json.dumps(case))
    return path


def test_the_command_shows_writes_and_draws(file, capsys):
    table, picture = file.with_name("out.csv"), file.with_name("out.png")
    assert run(["dispatch", str(file), "-o", str(table), "--plot", str(picture)]) == 0
    result, shown = dispatch.solve(file), capsys.readouterr().out
    assert "a global optimum" in shown
    assert float(re.search(r"Leader's cost +(\S+)", shown)[1]) == pytest.approx(result.fun)
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    bought = [float(row["follower buy"]) for row in rows]
    assert bought == pytest.approx(result.schedule.follower["buy"], abs=1e-4)
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert len(list(file.parent.iterdir())) == 3


def test_json_has_every_scenario_in_balance(file, capsys):
    output = file.with_name("out.json")
    assert run(["dispatch", str(file), "--json", "-q", "-o", str(output)]) == 0
    printed, written = json.loads(capsys.readouterr().out), json.loads(output.read_text())
    assert printed.items() <= written.items()
    stage, follower = written["recourse"], written["follower"]
    made = sum(np.array(rows) for name, rows in stage.items() if name.startswith("generation"))
    used = np.add(stage["demand"], follower["buy"]) - follower["sell"] + stage["surplus"]
    assert made + stage["shortage"] == pytest.approx(used, abs=1e-5)


def test_exit_codes(file, capsys):
    def code(*arguments):
        return run(["dispatch", str(file), *map(str, arguments)])

    assert code("--max-iter", 1) == 6
    assert "only a lower bound" in capsys.readouterr().out
    assert code("--local") == 0
    assert code("-o", file) == code("-o", "a.txt") == code("--tol", "nan") == 2
    assert code("--plot", file.with_name("missing") / "a.png") == 1
    case = json.loads(file.read_text())
    case["follower"]["demand"] = 1000
    file.write_text(json.dumps(case))
    assert code("-o", file.with_name("none.csv")) == 3
    assert not file.with_name("none.csv").exists()
