from pathlib import Path

from bench.lp import re_solves


def test_each_kind_of_change_gets_a_row(capsys):
    examples = Path(__file__).parents[2] / "examples"
    assert re_solves.main([str(examples), "--sizes", "4", "--cuts", "5"]) == 0
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[2:4] for row in rows] == [["5", "0"]] * 2 + [["3", "0"]] * 3
