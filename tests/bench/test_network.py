import numpy as np

from bench.lp import network


def test_the_flow_is_balanced_and_has_no_loops():
    problem = network.min_cost_flow(50)
    assert problem.shape == (50, 400)
    assert problem.A.nnz == 800
    assert not np.any(problem.A.sum(axis=0))
    assert problem.row_lower.sum() == 0


def test_every_solver_gets_a_verified_row(capsys):
    assert network.main(["--nodes", "60", "--peers", "simplex"]) == 0
    ours, peer = capsys.readouterr().out.splitlines()[-2:]
    assert "| fdipa | 60 |" in ours
    assert "| verified | cholesky" in ours
    assert "| simplex | 60 |" in peer
    assert "| verified |" in peer
