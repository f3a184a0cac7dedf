import signal

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdipa_gpu as fd
from fdipa_gpu.interfaces.cvxpy import FDIPA
from reference import highs, random_problem


def model_of(lp):
    x = cp.Variable(len(lp.c), bounds=[np.array(lp.col_lower), np.array(lp.col_upper)])
    A, lower, upper = lp.A.toarray(), lp.row_lower, lp.row_upper
    equal = lower == upper
    below, above = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    rows = [A[below] @ x <= upper[below]] if below.any() else []
    rows += [A[equal] @ x == upper[equal]] if equal.any() else []
    rows += [A[above] @ x >= lower[above]] if above.any() else []
    return cp.Problem((cp.Maximize if lp.maximize else cp.Minimize)(lp.c @ x + lp.offset), rows)


def assert_as_highs(model):
    def figures(solver):
        model.solve(solver=solver)
        assert model.status == cp.OPTIMAL
        values = [model.value, model.solution.opt_val, *(x.value for x in model.variables())]
        return [np.array(one) for one in (*values, *(c.dual_value for c in model.constraints))]

    # Ours first, so that nothing that HiGHS left can pass for it.
    for ours, theirs in zip(figures(FDIPA()), figures(cp.HIGHS), strict=True):
        assert ours.shape == theirs.shape
        assert_allclose(ours, theirs, atol=1e-5)


def test_values_and_duals_match_highs(lp):
    model = model_of(lp)
    assert_as_highs(model)
    assert all(abs(row.dual_value).max() > 0.1 for row in model.constraints)


def test_bounds_stay_bounds_and_statistics_are_filled(lp):
    model = model_of(lp)
    model.solve(solver=FDIPA())
    stats = model.solver_stats
    assert (stats.solver_name, stats.num_iters) == ("FDIPA", stats.extra_stats.iterations)
    assert len(stats.extra_stats.row_duals) == lp.A.shape[0]
    sense = -1 if lp.maximize else 1
    assert_allclose(sense * stats.extra_stats.reduced_costs, fd.solve(lp).reduced_costs, atol=1e-6)


def test_matrix_variables_and_piecewise_linear_atoms():
    rng = np.random.default_rng(0)
    X, t = cp.Variable((2, 3), nonneg=True), cp.Variable(nonpos=True)
    cost = cp.sum(cp.multiply(rng.random((2, 3)), X)) + cp.norm1(X[0] - rng.random(3)) - t / 7
    rows = [cp.sum(X, axis=0) == [1, 2, 3], 1.5 + rng.random((2, 3)) >= X, cp.max(X[1]) <= 9 + t]
    assert_as_highs(cp.Problem(cp.Minimize(cost), rows))


@pytest.mark.parametrize("seed", range(40))
def test_random_models_of_any_status(seed):
    lp = random_problem(seed)
    model, expected = model_of(lp), highs(lp)
    value = model.solve(solver=FDIPA())
    assert model.status == expected.status
    if expected.status == "optimal":
        assert value == pytest.approx(expected.objective, abs=1e-5)
    else:
        assert value == (np.inf if lp.maximize == (model.status == "unbounded") else -np.inf)


def test_parameters_change_without_a_new_compilation():
    price, stock, cap = cp.Parameter(2), cp.Parameter(), cp.Parameter()
    x = cp.Variable(2, nonneg=True)
    model = cp.Problem(cp.Maximize(price @ x + stock), [cp.sum(x) <= stock, x <= cap])
    chains = []
    for price.value, stock.value, cap.value, best in [([3, 1], 5, 4, 18), ([1, 2], 3, 2, 8)]:
        assert model.solve(solver=FDIPA(), enforce_dpp=True) == pytest.approx(best)
        assert model.constraints[0].dual_value == pytest.approx(1)
        chains.append(model.get_problem_data(FDIPA())[1])
    assert chains[0] is chains[1]


def test_a_parameter_as_a_bound():
    cap = cp.Parameter()
    model = cp.Problem(cp.Maximize(cp.sum(cp.Variable(2, bounds=[0, cap]))))
    for cap.value in 4, 2:
        assert model.solve(solver=FDIPA()) == pytest.approx(2 * cap.value)


def test_the_duals_of_an_infeasible_model_prove_it():
    x = cp.Variable(2)
    rows = [x[0] + x[1] <= 1, x[0] >= 2, x[1] == 0]
    model = cp.Problem(cp.Minimize(x[0]), rows)
    assert model.solve(solver=FDIPA()) == np.inf
    assert x.value is None
    assert_allclose([row.dual_value for row in rows], [1, 1, -1], atol=1e-7)


def test_early_ends(lp, early_end):
    status, options = early_end
    model = model_of(lp)
    if status == "numerical_error":
        with pytest.raises(cp.SolverError, match="numerical_error"):
            model.solve(solver=FDIPA(), **options)
        return
    with pytest.warns(UserWarning, match="inaccurate"):
        model.solve(solver=FDIPA(), **options)
    assert (model.status, model.solver_stats.extra_stats.status) == (cp.USER_LIMIT, status)
    assert np.isfinite(model.variables()[0].value).all()


def test_ctrl_c_raises(lp, request):
    # A run in the background starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with pytest.raises(KeyboardInterrupt):
        model_of(lp).solve(solver=FDIPA(), callback=lambda _: signal.raise_signal(signal.SIGINT))


def test_options(lp):
    model = model_of(lp)
    model.solve(solver=FDIPA(), linear_solver="pcg", warm_start=True, use_quad_obj=False)
    assert model.solver_stats.extra_stats.linear_solver == "pcg"
    with pytest.raises(ValueError, match="no option 'max_iters'; there are tol"):
        model.solve(solver=FDIPA(), max_iters=3)


def test_only_verbose_prints(lp, capsys):
    model_of(lp).solve(solver=FDIPA())
    assert capsys.readouterr().out == ""
    model_of(lp).solve(solver=FDIPA(), verbose=True, bibtex=True)
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("Dual objective", "optimal", "Herskovits"))


def test_degenerate_models():
    x = cp.Variable(2)
    for goal, rows, value in [
        (3, [], 3),
        (0 * x[0] + 2, [], 2),
        (x[0], [], -np.inf),
        (0, [x == 1, x == 1], 0),
        (x[0], [x >= 1, x <= np.inf], 1),
        (x[0], [x >= 1, 0 * x[0] >= 1], np.inf),
        (cp.sum(cp.Variable(2, bounds=[1, 1])), [], 2),
    ]:
        assert cp.Problem(cp.Minimize(goal), rows).solve(solver=FDIPA()) == pytest.approx(value)


@pytest.mark.parametrize("kind", ["integer", "boolean"])
def test_integers_are_refused(kind):
    x = cp.Variable(**{kind: True})
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        cp.Problem(cp.Minimize(x), [x >= 0.5]).solve(solver=FDIPA())


@pytest.mark.parametrize(("atom", "cone"), [(cp.sum_squares, "SOC"), (cp.log_sum_exp, "ExpCone")])
def test_nonlinear_models_are_refused(atom, cone):
    x = cp.Variable(2)
    for model in cp.Problem(cp.Minimize(atom(x))), cp.Problem(cp.Minimize(x[0]), [atom(x) <= 1]):
        with pytest.raises(cp.SolverError, match=f"only linear programs.*{cone}"):
            model.solve(solver=FDIPA())


def test_a_vertex_comes_only_on_request(assignment):
    model = model_of(assignment)  # one for all, so that CVXPY's cache would show a stale option
    for options in ({}, {"vertex": True}, {"fdipa_options": {"method": "simplex"}}, {}):
        model.solve(solver=FDIPA(), **options)
        assert (set(model.variables()[0].value) == {0, 1}) == bool(options)
        assert (model.solver_stats.extra_stats.iterations == 0) == ("fdipa_options" in options)
        assert model.solver_stats.num_iters > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdipa_options": "simplex"}, "fdipa_options must be a dict"),
        ({"fdipa_options": {"colour": 1}}, "no option 'colour'"),
        ({"fdipa_options": {"tol": 1e-6}, "tol": 1e-7}, "tol is both"),
    ],
)
def test_bad_nested_options(lp, options, message):
    with pytest.raises(ValueError, match=message):
        model_of(lp).solve(solver=FDIPA(), **options)
