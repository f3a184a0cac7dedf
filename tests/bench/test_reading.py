import fdipa_gpu as fd
from bench.lp import reading


def test_the_table_has_each_form(tmp_path, capsys):
    problem = fd.Problem([1, 2], [[1, 1], [1, -1]], [1, 0], None, 0, 4)
    fd.write(problem, tmp_path / "small.mps.gz")
    assert reading.main([str(tmp_path), "--repeats=1", "--no-growth"]) == 0
    assert capsys.readouterr().out.count("| small |") == 3
    assert reading.side_by_side(problem, 10).A.nnz == 40
