"""`make test` runs these under PuLP 3, and `make test-pulp4` under PuLP 4."""

import numpy as np
import pulp
import pytest
from numpy.testing import assert_allclose

import fdipa_gpu as fd
from fdipa_gpu.interfaces.pulp import FDIPA
from reference import highs, random_problem

PULP_4 = int(pulp.__version__.split(".")[0]) >= 4


def finite(bound):
    return float(bound) if np.isfinite(bound) else None


def model_of(lp):
    model = pulp.LpProblem("model", pulp.LpMaximize if lp.maximize else pulp.LpMinimize)
    bounds = enumerate(zip(lp.col_lower, lp.col_upper, strict=True))
    x = [model.add_variable(f"x{j}", finite(low), finite(high)) for j, (low, high) in bounds]
    model += pulp.lpDot(lp.c.tolist(), x) + lp.offset
    for a, low, high in zip(lp.A.toarray().tolist(), lp.row_lower, lp.row_upper, strict=True):
        if low == high:
            model += pulp.lpDot(a, x) == float(low)
        if -np.inf < low != high:
            model += pulp.lpDot(a, x) >= float(low)
        if low != high < np.inf:
            model += pulp.lpDot(a, x) <= float(high)
    return model


def small(cat="Continuous"):
    model = pulp.LpProblem("small", pulp.LpMaximize)
    x, y = model.add_variable("x", 0, 4, cat), model.add_variable("y", 0, 4)
    model += 3 * x + y
    model += 2 * x + 2 * y <= 5, "stock"
    return model, x, y


def status_of(result):
    return result.status.name if PULP_4 else pulp.LpStatus[result]


def solved(model, **options):
    return status_of(model.solve(FDIPA(msg=False, **options)))


def figures(model):
    variables, rows = model.variables(), model.constraints()
    return {
        "objective": pulp.value(model.objective),
        "x": [v.varValue for v in variables],
        "dj": np.array([v.dj for v in variables]),
        "pi": np.array([row.pi for row in rows]),
        "slack": np.array([row.slack for row in rows]),
    }


def test_every_figure_matches_highs(lp):
    ours, theirs = model_of(lp), model_of(lp)
    assert solved(ours) == status_of(theirs.solve(pulp.HiGHS(msg=False))) == "Optimal"
    expected = figures(theirs)
    if lp.maximize and not PULP_4:  # there HiGHS reports the duals of the negated objective
        expected["pi"], expected["dj"] = -expected["pi"], -expected["dj"]
    expected["slack"] *= [
        -1 if row.sense == pulp.LpConstraintGE else 1 for row in ours.constraints()
    ]
    for name, values in figures(ours).items():
        assert_allclose(values, expected[name], atol=1e-5, err_msg=name)
        assert np.abs(values).max() > 0.1


@pytest.mark.skipif(PULP_4, reason="only PuLP 3 comes with CBC")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_sign_is_that_of_the_default_solver(lp):
    ours, theirs = model_of(lp), model_of(lp)
    assert ours.solve(FDIPA(msg=False)) == theirs.solve(pulp.PULP_CBC_CMD(msg=False))
    assert (ours.status, ours.sol_status) == (theirs.status, theirs.sol_status)
    for name, values in figures(ours).items():
        assert_allclose(values, figures(theirs)[name], atol=1e-5, err_msg=name)


@pytest.mark.parametrize("seed", range(40))
def test_random_models_of_any_status(seed):
    lp = random_problem(seed)
    model, expected = model_of(lp), highs(lp)
    assert solved(model).lower() == expected.status
    if expected.status == "optimal":
        assert pulp.value(model.objective) == pytest.approx(expected.objective, abs=1e-5)


def test_early_ends(lp, early_end):
    status, options = early_end
    model, solver = model_of(lp), FDIPA(msg=False, **options)
    result = model.solve(solver)
    assert solver.solution.status == status
    assert [v.varValue for v in model.variables()] == solver.solution.x.tolist()
    if PULP_4:
        assert status_of(result) == status.title().replace("_", "")
    else:
        assert status_of(result) == ("Undefined" if status == "numerical_error" else "Not Solved")


def test_an_early_point_counts_as_a_solution_only_if_feasible(lp):
    seen = set()
    for limit in range(fd.solve(lp).iterations):
        model = model_of(lp)
        result = model.solve(FDIPA(msg=False, max_iter=limit))
        found = result.has_solution if PULP_4 else model.sol_status > 0
        assert model.valid(1e-4) if found else not model.valid(1e-7)
        seen.add(found)
    assert seen == {False, True}


def test_options(lp):
    solver = FDIPA(msg=False, timeLimit=0, threads=1, gapRel=0.1, warmStart=True).copy()
    model_of(lp).solve(solver)
    assert solver.solution.status == "time_limit"
    model_of(lp).solve(solver, time_limit=None, linear_solver="pcg")
    assert (solver.solution.status, solver.solution.linear_solver) == ("optimal", "pcg")
    for options, message in [
        ({"timelimit": 1}, "no option 'timelimit'"),
        ({"timeLimit": -1}, "seconds"),
        ({"timeLimit": 1, "time_limit": 2}, "give one"),
    ]:
        with pytest.raises(ValueError, match=message):
            FDIPA(**options)


@pytest.mark.skipif(not PULP_4, reason="PuLP 3 has no public way to add a solver")
def test_the_solver_is_found_by_name():
    solver = pulp.getSolverFromDict(FDIPA(msg=False, timeLimit=5, tol=1e-6).toDict())
    assert (type(solver), solver.timeLimit, solver.optionsDict) == (FDIPA, 5, {"tol": 1e-6})


def test_the_log(lp, capsys, tmp_path):
    solved(model_of(lp), logPath=tmp_path / "log")
    assert capsys.readouterr().out == ""
    model_of(lp).solve(FDIPA())
    for text in capsys.readouterr().out, (tmp_path / "log").read_text():
        assert "Dual objective" in text
        assert "optimal" in text


def test_edits_between_solves():
    model, x, y = small()
    solver = FDIPA(msg=False)
    model.solve(solver)
    x.upBound = 1
    model.get_constraint_by_name("stock").changeRHS(6)
    assert status_of(model.resolve()) == "Optimal"
    assert (x.varValue, y.varValue) == pytest.approx((1, 2))
    model += x + y >= 4, "demand"
    assert status_of(model.resolve()) == "Infeasible"
    assert PULP_4 or x.varValue is None
    assert "demand" in str(fd.explain(solver.problem, solver.solution))


def test_objectives_in_sequence():
    model, x, y = small()
    results = model.sequentialSolve([x + y, 1 * y], [-1e-7, 0], solver=FDIPA(msg=False))
    assert [status_of(result) for result in results] == ["Optimal"] * 2
    assert (x.varValue, y.varValue) == pytest.approx((0, 2.5), abs=1e-5)


def test_degenerate_models():
    model = pulp.LpProblem("empty")
    assert solved(model) == "Optimal"
    x = model.add_variable("x", 0)
    model += x == 2
    model += x == 2
    assert (solved(model), x.varValue, model.objective) == ("Optimal", pytest.approx(2), None)
    model += pulp.lpSum([]) + 5
    assert (solved(model), pulp.value(model.objective)) == ("Optimal", 5)
    model += pulp.lpSum([]) >= 1
    assert solved(model) == "Infeasible"


@pytest.mark.parametrize(("cat", "relaxed"), [("Integer", 2.5), ("Binary", 1)])
def test_integers_are_refused_unless_relaxed_or_fixed(cat, relaxed):
    model, x, y = small(cat)
    x.upBound = 1 if cat == "Binary" else 4  # PuLP 4 lets given bounds override those of a binary
    with pytest.raises(pulp.PulpSolverError, match=r"1 integer variable: x\..*mip=False"):
        solved(model)
    assert (solved(model, mip=False), x.varValue) == ("Optimal", pytest.approx(relaxed))
    x.lowBound = x.upBound = 1
    assert (solved(model), y.varValue) == ("Optimal", pytest.approx(1.5))
    x.lowBound = x.upBound = 0.5
    with pytest.raises(ValueError, match="integer"):
        solved(model)


def test_special_ordered_sets_are_refused():
    model, x, y = small()
    if PULP_4:
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "one", {x: 1, y: 2})
    else:
        model.sos1["one"] = {x: 1, y: 2}
    with pytest.raises(pulp.PulpSolverError, match="special ordered sets"):
        solved(model)


def test_an_assignment_is_whole_unless_the_vertex_is_switched_off(assignment, choice):
    (options, whole), model = choice, model_of(assignment)
    solver = FDIPA(msg=False, **options)
    assert status_of(model.solve(solver)) == "Optimal"
    assert (set(figures(model)["x"]) == {0, 1}) == whole
    assert (solver.solution.iterations == 0) == ("method" in options)


def test_slacks_and_duals_are_exactly_complementary(lp):
    model = model_of(lp)
    assert solved(model) == "Optimal"
    found = figures(model)
    assert (found["slack"] == 0).tolist() == (found["pi"] != 0).tolist() == [True] * 4 + [False] * 2
    assert np.count_nonzero(found["dj"]) == 4
