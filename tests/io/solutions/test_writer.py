import json

import highspy
import numpy as np
import pytest

import fdipa_gpu as fd

PROBLEM = fd.Problem(
    [1, 2, 0], [[1, 1, 0], [0, 2, 1]], 1, None, 0, None, row_names=[*"ab"], col_names=[*"xyz"]
)


def solution_with(status):
    """A solution shaped as the table in `Solution` says."""
    fields = {
        "objective": 1 / 3,
        "x": np.array([1 / 3, 1e-300, 2]),
        "row_duals": np.array([0.1, -0.0]),
        "reduced_costs": np.array([0, 0.7, 5]),
        "ray": None,
    }
    no_duals = {"row_duals": None, "reduced_costs": None}
    if status == "infeasible":
        fields |= no_duals | {"objective": np.nan, "x": None, "ray": np.array([1.0, -2])}
    if status == "unbounded":
        fields |= no_duals | {"objective": -np.inf, "ray": np.array([1.0, 0, 3])}
    errors = {"primal_residual": 0.0, "dual_residual": np.nan, "gap": np.inf}
    return fd.Solution(
        status=fd.Status(status), message="", iterations=3, timings=fd.Timings(), **errors, **fields
    )


@pytest.mark.parametrize("status", fd.Status)
def test_highs_reads_the_sol_file(status, tmp_path):
    solution, model, path = solution_with(status), tmp_path / "m.mps", tmp_path / "m.sol"
    fd.write(PROBLEM, model)
    fd.write_solution(PROBLEM, solution, path)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(model))
    outcome = solver.readSolution(str(path), 0)
    if solution.x is None:
        assert outcome == highspy.HighsStatus.kWarning  # its answer to a file without a point
        return
    assert outcome == highspy.HighsStatus.kOk
    assert solver.getSolution().col_value == solution.x.tolist()
    if solution.row_duals is not None:
        assert solver.getSolution().row_dual == solution.row_duals.tolist()
        assert solver.getSolution().col_dual == solution.reduced_costs.tolist()


@pytest.mark.parametrize(
    ("status", "ending"),
    [
        ("infeasible", "# Dual ray\n# Rows 2\na 1.0\nb -2.0\n"),
        ("unbounded", "# Primal ray\n# Columns 3\nx 1.0\ny 0.0\nz 3.0\n"),
    ],
)
def test_the_sol_file_ends_with_the_ray(status, ending, tmp_path):
    fd.write_solution(PROBLEM, solution_with(status), tmp_path / "m.sol")
    assert (tmp_path / "m.sol").read_text().endswith(ending)


@pytest.mark.parametrize("status", fd.Status)
def test_json_is_strict_and_by_name(status, tmp_path):
    solution, path = solution_with(status), tmp_path / "m.json"
    fd.write_solution(PROBLEM, solution, path)
    document = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert (document["format_version"], document["status"], document["gap"]) == (1, status, None)
    assert document["objective"] == (None if solution.ray is not None else 1 / 3)
    ray_names = "ab" if status == "infeasible" else "xyz"
    for key, names in {
        "x": "xyz",
        "row_duals": "ab",
        "reduced_costs": "xyz",
        "ray": ray_names,
    }.items():
        values = getattr(solution, key)
        assert document[key] == (None if values is None else dict(zip(names, values, strict=True)))


def test_only_json_keeps_blanks_in_names(tmp_path):
    problem, solution = PROBLEM.replace(col_names=["x 1", "y", "z"]), solution_with("optimal")
    with pytest.warns(UserWarning, match="written as 'x_1'"):
        fd.write_solution(problem, solution, tmp_path / "m.sol")
    fd.write_solution(problem, solution, tmp_path / "m.json")
    assert "\nx_1 0.333" in (tmp_path / "m.sol").read_text()
    assert "x 1" in json.loads((tmp_path / "m.json").read_text())["x"]


def test_refusals(tmp_path):
    solution = solution_with("optimal")
    with pytest.raises(ValueError, match=r"must end in \.sol or \.json"):
        fd.write_solution(PROBLEM, solution, tmp_path / "m.txt")
    with pytest.raises(ValueError, match=r"solution\.x has 3 entries, but this problem needs 1"):
        fd.write_solution(fd.Problem([1], None, None, None, 0, 1), solution, tmp_path / "m.sol")
