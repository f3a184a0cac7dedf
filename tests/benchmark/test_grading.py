"""Right answers pass, whoever gives them, and wrong ones are caught."""

from dataclasses import replace

import numpy as np
import pytest

import fdipa_gpu as fd
from bench.common.cases import Case
from bench.common.measure import measure
from fdipa_gpu.benchmark.grading import Grade, Truth, grade
from fdipa_gpu.benchmark.solvers import NO_OPTIMUM, SOLVERS, Answer, Limits, is_installed
from reference import highs, random_problem

LIMITS = Limits(threads=1, seconds=60.0)
# Maximise x + y + 10 with x + 2y <= 4 and 3x + y <= 7.
LP = fd.Problem([1, 1], [[1, 2], [3, 1]], None, [4, 7], 0, None, offset=10, maximize=True)
TRUTH = Truth("optimal", 13.0)
RIGHT = Answer("optimal", 0.1, x=np.array([2.0, 1.0]), row_duals=np.array([0.4, 0.2]))


@pytest.mark.parametrize(
    ("change", "wanted"),
    [
        ({}, Grade.VERIFIED),
        ({"hedged": True}, Grade.VERIFIED),
        ({"x": np.array([2.0, 1.0 - 1e-5])}, Grade.UNPROVEN),
        ({"x": np.array([3.0, 0.0])}, Grade.UNPROVEN),  # the right objective, but infeasible
        ({"row_duals": -RIGHT.row_duals}, Grade.UNPROVEN),
        ({"row_duals": np.array([np.nan, 0.2])}, Grade.UNPROVEN),
        ({"row_duals": None}, Grade.UNPROVEN),
        ({"x": np.zeros(2)}, Grade.WRONG),
        ({"x": np.array([np.nan, 1.0])}, Grade.WRONG),
        ({"status": "infeasible"}, Grade.WRONG),
        ({"status": NO_OPTIMUM}, Grade.WRONG),
        ({"x": np.zeros(2), "hedged": True}, Grade.FAILED),
        ({"status": "numerical_error"}, Grade.FAILED),
        ({"status": "time_limit"}, Grade.TIMED_OUT),
    ],
)
def test_grades(change, wanted):
    assert grade(LP, replace(RIGHT, **change), TRUTH)[0] == wanted


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("ray", [None, np.ones(2), -np.ones(2)])
def test_a_false_status_is_never_verified(status, ray):
    assert grade(LP, replace(RIGHT, status=status, ray=ray), None)[0] == Grade.UNPROVEN


def test_without_a_known_answer_a_verified_one_exposes_the_others():
    def crash(problem, limits):
        raise MemoryError("too large")

    solvers = {
        "liar": lambda problem, limits: replace(RIGHT, x=np.zeros(2)),
        "honest": lambda problem, limits: RIGHT,
        "late": lambda problem, limits: replace(RIGHT, seconds=2 * limits.seconds),
        "crash": crash,
    }
    results = measure(Case("lp", None, None), LP, solvers, LIMITS, repeats=2).results
    grades = [result.grade for result in results.values()]
    assert grades == [Grade.WRONG, Grade.VERIFIED, Grade.TIMED_OUT, Grade.FAILED]


def test_the_fastest_run_counts_and_slow_runs_are_not_repeated():
    times = iter([0.3, 0.1, 0.7, 0.01])
    solvers = {"one": lambda problem, limits: replace(RIGHT, seconds=next(times))}
    row = measure(Case("lp", None, TRUTH), LP, solvers, LIMITS, repeats=5)
    assert row.results["one"].seconds == 0.1


@pytest.mark.parametrize("name", SOLVERS)
def test_each_solvers_signs_are_translated(name):
    """A wrong sign would fail a peer unfairly, for one sense or one kind of row."""
    if name == "hipo" and not is_installed(name, LIMITS):
        pytest.skip("HiPO needs highspy and highspy-extras of one version")
    verified = set()
    for seed in range(60):
        problem = random_problem(seed)
        known = highs(problem)
        answer = SOLVERS[name](problem, LIMITS)
        graded, reason = grade(problem, answer, Truth(known.status, known.objective))
        if known.status == "optimal" or (known.status == "infeasible" and answer.ray is not None):
            assert graded == Grade.VERIFIED, (seed, reason)
            verified.add((known.status, problem.maximize))
    assert verified >= {("optimal", True), ("optimal", False)}
