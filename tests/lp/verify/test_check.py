import dataclasses

import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.claim import Rounding

# The optimum is (2/7, 3/7, 0), with duals (1/7, 3/7, 0).
PROBLEM = fd.Problem(
    [1, 1, 2],
    [[1, 4, 1], [2, 1, 1], [1, 1, 1]],
    [2, 1, -np.inf],
    [np.inf, np.inf, 9],
    0,
    [1e9, np.inf, 5],
    row_names=["a", "b", "cap"],
    col_names=["x", "y", "z"],
)
X, Y = np.array([2, 3, 0]) / 7, np.array([1, 3, 0]) / 7


def check(problem=PROBLEM, options=None, **changes):
    fields = {"format": "test", "status": fd.Status.OPTIMAL, "x": X, "row_duals": Y} | changes
    arrays = {k: np.array(v, dtype=float) for k, v in fields.items() if isinstance(v, list)}
    return fd.check_solution(problem, fd.Claim(**fields | arrays), **options or {})


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_either_dual_convention_is_taken_and_the_other_one_named(maximize, sign):
    sense = -1 if maximize else 1
    result = check(
        PROBLEM.replace(c=sense * PROBLEM.c, maximize=maximize), row_duals=sense * sign * Y
    )
    assert (bool(result), result.verified) == (True, "optimal")
    assert any("negated" in note for note in result.notes) == (sign < 0)


def test_violations_come_worst_first_by_name():
    result = check(x=[0.25, 0.4, -0.01])
    assert (bool(result), result.verified) == (False, None)
    found = [(one.kind, one.name, one.limit) for one in result.violations]
    assert found == [("row", "b", 1), ("row", "a", 2), ("bound", "z", 0)]
    assert result.primal_residual == pytest.approx(0.11 / 2)


def test_the_tolerance_decides():
    assert not check(x=X - 1e-5)
    assert check(x=X - 1e-5, options={"tol": 1e-4}).verified == "optimal"


def test_a_point_that_is_not_optimal_fails_only_if_it_claims_to_be():
    result = check(x=X + np.array([0, 0, 1]))
    assert (result.status, result.verified) == ("failed", "feasible")
    assert (result.violations[0].kind, result.violations[0].name) == ("column gap", "z")
    assert check(x=X + 1, status=None).status == "passed"
    relaxed = check(x=X + 1, options={"relaxed": True})
    assert (relaxed.status, relaxed.verified) == ("passed", "feasible")
    assert "Integrality was not checked" in relaxed.notes[-1]


def test_rounding_is_allowed_for_but_excuses_nothing_else():
    rounded = {"x": X.round(4), "row_duals": np.array([0.1429, 0.4286, 0])}
    coarse = {"x_rounding": Rounding(decimals=4), "dual_rounding": Rounding(decimals=4)}
    assert not check(**rounded)
    assert check(**rounded, **coarse).verified == "optimal"
    assert check(**rounded | {"x": X.round(4) - 2e-4}, **coarse).verified is None
    # The duals' rounding times the bound of 1e9 is far more than this point is off.
    assert check(**rounded | {"x": X.round(4) + 1e-3}, **coarse).verified == "feasible"


@pytest.mark.parametrize(
    ("text", "rounding", "passed"),
    [
        ("x 0.285714\ny 0.428571\nz 0", "6 digits", True),
        ("x 0.2857\ny 0.4286\nz 0.0000", "4 decimals", True),
        ("x 0.28\ny 0.43\nz 0", "all digits", False),
    ],
)
def test_the_rounding_of_a_list_is_seen_in_its_numbers(text, rounding, passed, tmp_path):
    (tmp_path / "a.sol").write_text(text)
    claim = fd.read_solution(PROBLEM, tmp_path / "a.sol")
    assert str(claim.x_rounding) == rounding
    assert bool(fd.check_solution(PROBLEM, claim, tol=1e-9)) == passed


@pytest.mark.parametrize(
    ("claimed", "passed", "noted"),
    [
        (5 / 7 + 3, True, False),
        (5 / 7, True, True),
        (5 / 7 - 3, True, True),
        (3.7143, False, False),
    ],
)
def test_the_claimed_objective(claimed, passed, noted):
    result = check(PROBLEM.replace(offset=3), objective=claimed)
    assert (bool(result), bool(result.notes), result.verified) == (passed, noted, "optimal")


def test_unknown_names_fail_and_missing_ones_are_zero(tmp_path):
    (tmp_path / "a.sol").write_text("x 1\ny 1\nw 1")
    claim = fd.read_solution(PROBLEM, tmp_path / "a.sol")
    assert (claim.unknown_columns, claim.missing_columns) == (("w",), ("z",))
    assert fd.check_solution(PROBLEM, claim).status == "failed"


def test_rays_are_verified():
    infeasible = PROBLEM.replace(row_upper=[np.inf, np.inf, 0.1])
    claim = {"status": fd.Status.INFEASIBLE, "x": None}
    assert check(infeasible, ray=[0, 1, -2], **claim).verified == "infeasible"
    assert check(infeasible, ray=[0, -1, 2], **claim).verified == "infeasible"
    assert check(PROBLEM, ray=[0, 1, -2], **claim).status == "failed"
    assert check(infeasible, **claim).status == "unverifiable"
    assert check(PROBLEM.replace(col_lower=6), **claim).verified == "infeasible"
    assert check(status=fd.Status.INFEASIBLE).status == "failed"  # its own point refutes it
    unbounded, status = PROBLEM.replace(row_upper=None, maximize=True), fd.Status.UNBOUNDED
    assert check(unbounded, status=status, ray=[0, 1, 0]).verified == "unbounded"
    assert check(unbounded, status=status, ray=[1, 0, 0]).status == "failed"
    assert check(unbounded, status=status, ray=[0, 1, 0], x=0 * X).status == "failed"


@pytest.mark.parametrize("size", [np.nan, np.inf, 1e308])
def test_what_cannot_be_computed_does_not_pass(size):
    assert not check(PROBLEM.replace(col_upper=None, row_upper=None), x=[size] * 3, row_duals=None)
    assert check(row_duals=[size] * 3).verified == "feasible"


def test_the_measures_are_the_solvers():
    solution = fd.solve(PROBLEM, max_iter=2, presolve=False)
    result = fd.check_solution(PROBLEM, solution, tol=0.9)
    for name in ("objective", "primal_residual", "dual_residual", "gap"):
        assert getattr(result, name) == pytest.approx(getattr(solution, name), abs=1e-12)
    assert result.gap > 1e-8


def test_bad_arguments():
    solution = fd.solve(PROBLEM)
    with pytest.raises(ValueError, match="tol must be"):
        fd.check_solution(PROBLEM, solution, tol=np.nan)
    with pytest.raises(ValueError, match="claim must be"):
        fd.check_solution(PROBLEM, "a.sol")
    with pytest.raises(ValueError, match="has 2 entries"):
        fd.check_solution(PROBLEM, dataclasses.replace(solution, x=np.zeros(2)))
