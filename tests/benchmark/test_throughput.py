"""The parts of the throughput benchmark, and the scripts built on them."""

import multiprocessing
import sys
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import fdipa_gpu as fd
from bench.lp import memory_growth, throughput
from fdipa_gpu.benchmark.batches import Batch, perturbed
from fdipa_gpu.benchmark.families import FAMILIES
from fdipa_gpu.benchmark.grading import BatchGrader, grade
from fdipa_gpu.benchmark.names import FAMILY_NAMES
from fdipa_gpu.benchmark.peers import HotSimplex, choose_peers
from fdipa_gpu.benchmark.results import Entry, Row, Run
from fdipa_gpu.benchmark.solvers import NO_OPTIMUM, Answer, Limits, solve_with_scipy
from fdipa_gpu.benchmark.tables import cells
from fdipa_gpu.benchmark.worker_pool import WorkerPool
from reference import highs, random_problem

LIMITS = Limits(threads=1, seconds=60.0)


def copies(problem, count):
    return list(islice(perturbed([problem], 0.01, 0), count))


def test_the_command_can_name_every_family():
    assert tuple(FAMILIES) == FAMILY_NAMES


@pytest.mark.parametrize("family", FAMILIES.values())
def test_a_family_is_seeded_scalable_and_has_optima(family):
    for nonzeros in (1, 50, 2000):
        for seed in range(3):
            assert highs(family(nonzeros, seed)).status == "optimal"
    assert family(2000, 0).A.nnz == pytest.approx(2000, rel=0.1)
    assert np.array_equal(family(200, 1).c, family(200, 1).c)
    assert not np.array_equal(family(200, 1).c, family(200, 2).c)


def test_only_costs_are_perturbed_and_only_such_a_batch_starts_hot():
    problem = FAMILIES["dense"](200, 0)
    first, second = copies(problem, 2)
    assert 0.005 < abs(first.c / problem.c - 1).max() <= 0.01
    assert not np.array_equal(first.c, second.c)
    assert Batch("", [first, second]).differs_only_in_costs()
    assert not Batch("", [first]).differs_only_in_costs()
    for change in ({"col_upper": 2}, {"A": 2 * problem.A}, {"maximize": True}):
        assert not Batch("", [first, second.replace(**change)]).differs_only_in_costs()


def test_hot_simplex_keeps_its_basis_and_takes_the_new_costs():
    problem, solver = FAMILIES["sparse"](1000, 0), HotSimplex()
    problems = [problem, *copies(problem, 2), problem.replace(c=-problem.c)]
    answers = [solver(one, LIMITS) for one in problems]
    assert {grade(*pair, None)[0] for pair in zip(problems, answers, strict=True)} == {"verified"}
    assert answers[2].iterations < answers[0].iterations / 5


def test_scipy_stands_in_for_highspy(monkeypatch):
    assert "scipy" not in choose_peers(None)
    monkeypatch.setitem(sys.modules, "highspy", None)
    assert choose_peers(None) == ["clarabel", "scipy"]
    problems = [one for one in map(random_problem, range(60)) if fd.solve(one).status == "optimal"]
    assert {grade(one, solve_with_scipy(one, LIMITS), None)[0] for one in problems} == {"verified"}


def test_an_answer_counts_only_with_a_proof_or_beside_one():
    problem = fd.Problem([1, 1], [[1, 1]], 1, None, 0, None)
    right = Answer("optimal", 0.1, x=np.array([0.5, 0.5]), row_duals=np.array([1.0]))
    rough, grader = replace(right, x=np.array([0.5, 0.50002])), BatchGrader([problem])
    assert grader.outcome(0, rough, is_peer=True) == "unproven"
    assert grader.outcome(0, right, is_peer=False) == "verified"
    assert grader.outcome(0, rough, is_peer=False) == "unproven"
    for answer, outcome in [
        (rough, "agreed"),
        (replace(right, x=np.array([1.0, 1.0])), "wrong"),
        (replace(right, x=np.array([2.0, -1.0])), "unproven"),  # the right value, but infeasible
        (replace(right, x=np.full(2, np.nan)), "wrong"),
        (Answer(NO_OPTIMUM, 0.1), "wrong"),
        (Answer("time_limit", 0.1), "timed out"),
        (Answer("error", 0.1), "failed"),
    ]:
        assert grader.outcome(0, answer, is_peer=True) == outcome


def test_answers_that_do_not_count_lower_the_rate_and_are_shown():
    run = Run(2.0, Counter(verified=5, agreed=1, wrong=4), [0.2] * 10, Counter())
    shown = cells(Row(Entry("ipx", 2), [run]))
    assert shown == [
        "HiGHS IPX",
        "2",
        "3.00",
        "-",
        "200",
        "200",
        "200",
        "6/10",
        "1 agreed, 4 wrong",
    ]


def test_the_pool_answers_in_order_and_outlives_a_crash():
    problems = [FAMILIES["sparse"](size, 0) for size in (100, 400, 200, 300)]
    before = set(multiprocessing.active_children())
    with WorkerPool() as pool:
        answers, seconds = pool.solve("simplex", problems, 2, LIMITS)
        assert [len(answer.x) for answer in answers] == [len(one.c) for one in problems]
        total = sum(answer.seconds for answer in answers)
        assert total / 2 <= seconds <= total * (1 + 1e-12)  # the busier worker's share
        victim = (set(multiprocessing.active_children()) - before).pop()
        victim.kill()
        victim.join()
        assert pool.solve("simplex", problems, 2, LIMITS)[0][0].status == "its process died"
        assert pool.solve("simplex", problems, 1, LIMITS)[0][0].status == "optimal"
    assert set(multiprocessing.active_children()) == before


def test_the_script_takes_small_problems_by_size(tmp_path, capsys):
    for size in (50, 100, 800):
        fd.write(FAMILIES["dense"](size, 0), tmp_path / f"dense{size}.mps")
    fd.write(fd.Problem([-1, -1], [[1, -1]], None, 1, 0, None), tmp_path / "unbounded.mps")
    assert throughput.main([str(tmp_path), "--count=6", "--nonzeros=500", "--peers=ipx"]) == 0
    printed = capsys.readouterr().out
    assert "3 problems of at most 500 nonzeros, costs ±1%: 6 LPs" in printed
    assert "dense50, costs ±1%: 6 LPs" in printed
    assert printed.count("| 6/6 |") == 8
    assert printed.count("fastest peer (HiGHS IPX)") == 2
    assert printed.count("fastest peer (HiGHS simplex, hot start)") == 2
    assert printed.count("Two workers give") == 2


@pytest.mark.skipif(sys.platform != "linux", reason="resident memory is read from /proc")
@pytest.mark.parametrize("load", ["stream", "model"])
def test_memory_is_read_along_the_way(load, capsys):
    assert memory_growth.main(["--count=50", "--nonzeros=300", "--only", load]) == 0
    name, *sizes, _, optimal = capsys.readouterr().out.splitlines()[-1].strip("| ").split(" | ")
    assert (name, len(sizes), optimal) == (load, memory_growth.READINGS, "50")
    assert min(map(float, sizes)) > 0
