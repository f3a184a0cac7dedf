"""`fd.linprog` beside SciPy's own."""

import inspect
import io
import pickle
import signal

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning, linprog as scipy_linprog

import fdipa_gpu as fd
from fdipa_gpu.interfaces.linprog_options import options_for, translate
from reference import highs, proves_infeasible, random_problem

SIDES = ("ineqlin", "eqlin", "lower", "upper")
# The optimum and its duals are unique, and each of the four kinds of marginal is nonzero.
LP = {
    "c": [-3, -2, 4, -5, 1],
    "A_ub": [[2, 1, 1, 1, 0], [1, 3, -1, 0, 1], [1, 1, 1, 1, 1]],
    "b_ub": [12, 14, 30],
    "A_eq": [[1, -1, 1, 1, -2]],
    "b_eq": [3],
    "bounds": [(0, None), (0, None), (1, 5), (None, 2), (None, None)],
}


def dense_lp():
    """One that presolve cannot solve."""
    rng = np.random.default_rng(0)
    return {"c": -rng.random(15), "A_ub": rng.random((10, 15)), "b_ub": 1 + rng.random(10)}


def assert_same(ours, theirs):
    assert isinstance(ours, OptimizeResult)
    assert set(theirs) <= set(ours)
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    assert ours.message.split(".")[0] == theirs.message.split(".")[0]
    pairs = [(ours[name], theirs[name]) for name in ("x", "fun", "slack", "con")]
    pairs += [(ours[s][name], theirs[s][name]) for s in SIDES for name in ("residual", "marginals")]
    for found, wanted in pairs:
        if wanted is None:
            assert found is None
        else:
            assert type(found) is type(wanted)
            assert_allclose(found, wanted, atol=1e-6, strict=True)


def test_signature_is_scipys():
    def defaults(function):
        return [
            (p.name, p.default, p.kind) for p in inspect.signature(function).parameters.values()
        ]

    assert defaults(fd.linprog) == defaults(scipy_linprog)


@pytest.mark.parametrize("presolve", [True, False])
def test_every_field_matches(presolve):
    result = fd.linprog(**LP, options={"presolve": presolve})
    assert_same(result, scipy_linprog(**LP))
    assert all(abs(result[side].marginals).max() > 0.1 for side in SIDES)


@pytest.mark.parametrize(
    "change",
    [
        {"c": np.array([LP["c"]])},
        {"c": np.array(LP["c"], dtype=np.float32).reshape(5, 1, 1)},
        {"b_ub": [[12], [14], [30]], "b_eq": 3},
        {"A_ub": sp.csr_matrix(LP["A_ub"])},
        {"A_eq": sp.dok_array(np.array(LP["A_eq"]))},
        {"A_ub": sp.coo_array(LP["A_ub"]), "A_eq": sp.csc_array(LP["A_eq"])},
        {"A_ub": sp.lil_array(np.array(LP["A_ub"])), "A_eq": None, "b_eq": None, "bounds": None},
        {"A_ub": np.asfortranarray(LP["A_ub"])},
        {"A_ub": np.zeros((0, 5)), "b_ub": [], "bounds": (0, 4)},
        {"b_ub": [12, 14, 1e30]},
        {"bounds": None},
        {"bounds": []},
        {"bounds": [[]]},
        {"bounds": (-1, 7)},
        {"bounds": [(-1, 7)]},
        {"bounds": [[-1], [7]]},
        {"bounds": np.array(LP["bounds"], dtype=float)},
        {"integrality": 0},
        {"integrality": [0] * 5},
        {"method": "HiGHS-IPM"},
    ],
)
def test_accepted_forms(change):
    assert_same(fd.linprog(**LP | change), scipy_linprog(**LP | change))


@pytest.mark.parametrize(
    ("lp", "status"),
    [
        ({"c": 2, "bounds": (3, None)}, 0),
        ({"c": [1, -1], "bounds": (1, 1)}, 0),
        ({"c": [1, -1], "bounds": [(1, 2), (3, 4)]}, 0),
        (dense_lp() | {"options": {"maxiter": 1}}, 1),
        (dense_lp() | {"options": {"time_limit": 0}}, 1),
        ({"c": [1], "bounds": (2, 1)}, 2),
        ({"c": [1, 1], "A_ub": [[1, 1]], "b_ub": [-1]}, 2),
        ({"c": [1], "A_eq": [[0]], "b_eq": [3]}, 2),
        ({"c": [-1]}, 3),
        ({"c": [-1, -1], "A_ub": [[1, -1]], "b_ub": [1]}, 3),
    ],
)
def test_statuses(lp, status):
    result = fd.linprog(**lp)
    assert result.status == status
    assert_same(result, scipy_linprog(**lp))


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"bounds": (np.inf, None)}, "lower bound of x[0]"),
        ({"bounds": (None, -np.inf)}, "upper bound of x[0]"),
        ({"b_ub": [1, -1e30, 1]}, "b_ub[1]"),
        ({"b_eq": 1e30}, "b_eq[0]"),
    ],
)
def test_a_demand_for_infinity_is_infeasible(change, place):
    result = fd.linprog(**LP | change)
    assert result.status == scipy_linprog(**LP | change).status == 2
    assert place in result.message


def as_arguments(problem):
    A, lower, upper = problem.A.toarray(), problem.row_lower, problem.row_upper
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    return {
        "c": -problem.c if problem.maximize else problem.c,
        "A_ub": np.vstack([A[above], -A[below]]),
        "b_ub": np.concatenate([upper[above], -lower[below]]),
        "A_eq": A[equal],
        "b_eq": upper[equal],
        "bounds": np.column_stack([problem.col_lower, problem.col_upper]),
    }


def assert_marginals_prove_the_optimum(lp, result):
    """Where duals are not unique, SciPy's cannot be compared; their defining equations can."""
    ineq, eq, lower, upper = (result[side].marginals for side in SIDES)
    assert max(ineq.max(initial=0), upper.max(), -lower.min()) <= 0
    assert_allclose(lp["A_ub"].T @ ineq + lp["A_eq"].T @ eq + lower + upper, lp["c"], atol=1e-5)
    for side in ("ineqlin", "lower", "upper"):
        residual, marginals = result[side].residual, result[side].marginals
        assert residual.min(initial=0) >= -1e-5
        assert_allclose(residual[marginals != 0] @ marginals[marginals != 0], 0, atol=1e-5)
    assert_allclose(result.con, 0, atol=1e-5)


def test_random_problems_of_every_status():
    seen = set()
    for seed in range(300):
        problem = random_problem(seed)
        lp = as_arguments(problem)
        ours, theirs = fd.linprog(**lp), scipy_linprog(**lp)
        # HiGHS's presolve can call an unbounded LP infeasible; `highs` tells them apart.
        status = {"optimal": 0, "infeasible": 2, "unbounded": 3}[highs(problem).status]
        assert ours.status == status, seed
        assert ours.success == theirs.success, seed
        seen.add(status)
        if ours.success:
            assert ours.fun == pytest.approx(theirs.fun, rel=1e-7, abs=1e-7), seed
            assert_marginals_prove_the_optimum(lp, ours)
        else:
            assert ours.x is theirs.x is None, seed
    assert seen == {0, 2, 3}


@pytest.mark.parametrize("method", ["highs-ds", "interior-point", "revised simplex", "simplex"])
def test_every_method_name_is_accepted(method):
    assert_same(fd.linprog(**LP, method=method), scipy_linprog(**LP))


@pytest.mark.parametrize(
    ("given", "pairs"), [(Bounds(-1, 7), (-1, 7)), (Bounds([0, 1, 0, 1, 0], 7), None)]
)
def test_a_bounds_object(given, pairs):
    pairs = pairs or [(lower, 7) for lower in given.lb]
    assert_same(fd.linprog(**LP | {"bounds": given}), scipy_linprog(**LP | {"bounds": pairs}))


def broken_matrix():
    A = sp.csr_array(LP["A_ub"])
    A.indices[0] = 99
    return A


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": []}, "c must have at least one"),
        ({"c": np.ones((2, 5))}, "c must be a vector"),
        ({"c": [1, None, 1, 1, 1]}, r"c\[1\] is nan"),
        ({"c": [1j] * 5}, "c must be .* complex"),
        ({"A_ub": np.ones((3, 4))}, "A_ub has 4 columns, but c has 5"),
        ({"A_eq": [1] * 5}, "A_eq must be a matrix"),
        ({"A_eq": [[1, 1, np.inf, 1, 1]]}, r"A_eq\[0, 2\] is inf"),
        ({"A_eq": sp.csc_array([[0, 0, 1, np.nan, 1]])}, r"A_eq\[0, 3\] is nan"),
        ({"A_eq": sp.csc_array([[1j] * 5])}, "A_eq must .* complex"),
        ({"A_ub": broken_matrix()}, "A_ub is not a valid sparse matrix"),
        ({"A_ub": None}, "b_ub has 3 entries, but A_ub is None"),
        ({"b_eq": None}, "b_eq is None, but A_eq has 1 rows"),
        ({"b_ub": [1, np.inf, 1]}, r"b_ub\[1\] is inf"),
        ({"bounds": np.ones((2, 5))}, r"bounds has shape \(2, 5\)"),
        ({"bounds": 3}, "bounds has shape"),
        ({"bounds": [(0, 1), (0, 1, 2)]}, "bounds must be a regular array"),
        ({"bounds": Bounds([0, 0], [1, 1])}, "bounds has shape"),
        ({"x0": [1, 2]}, "x0 has 2 entries"),
        ({"integrality": [0, 1, 0, 0, 0]}, "integrality must be zero"),
        ({"method": "newton"}, "Unknown solver 'newton'"),
        ({"callback": 3}, "callback must be callable"),
        ({"options": ["disp"]}, "options must be a dict"),
        ({"options": {"maxiter": -1}}, r"options\['maxiter'\] must be a whole number"),
        ({"options": {"dual_feasibility_tolerance": 0}}, r"tolerance'\] must be above 0"),
        ({"options": {"scaling": "?"}}, r"options\['scaling'\] must be one of"),
        ({"options": {"maxiter": 1, "max_iter": 2}}, "both"),
    ],
)
def test_errors_name_the_argument(change, message):
    with pytest.raises(ValueError, match=message):
        fd.linprog(**LP | change)


@pytest.mark.parametrize("change", [{"c": None}, {"b_eq": "three"}, {"A_ub": [[1, 2], [3]]}])
@pytest.mark.parametrize("linprog", [fd.linprog, scipy_linprog])
def test_type_errors_are_scipys(linprog, change):
    with pytest.raises(TypeError):
        linprog(**LP | change)


def test_arguments_are_not_changed():
    untidy = sp.csr_array(([1.0, 0, -1, 2, 1], [4, 2, 0, 4, 1], [0, 5]), shape=(1, 5))
    lp = {name: np.array(value, dtype=float) for name, value in LP.items()}
    lp |= {"A_eq": untidy, "options": {"maxiter": 100.0, "presolve": 0}}
    before = pickle.dumps(lp)
    assert fd.linprog(**lp).success
    assert pickle.dumps(lp) == before


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"maxiter": 1e3, "presolve": 0}, {"max_iter": 1000, "presolve": False}),
        ({"threads": 1, "scaling": "ruiz"}, {"threads": 1, "scaling": "ruiz"}),
        ({"time_limit": None, "tol": None, "autoscale": True}, {}),
        ({"tol": 1e-4, "ipm_optimality_tolerance": 1e-5}, {"tol": 1e-5}),
        ({"primal_feasibility_tolerance": 1e-3}, {}),
        ({"dual_feasibility_tolerance": 1e-8}, {"tol": 1e-10}),
    ],
)
def test_options_become_those_of_solve(options, wanted):
    assert translate(options) == ({"tol": 1e-8} | wanted, False, {})


@pytest.mark.parametrize(
    ("change", "message"), [({"options": {"colour": 1}}, "colour"), ({"x0": [0] * 5}, "x0")]
)
def test_what_is_ignored_warns_at_the_call(change, message):
    with pytest.warns(OptimizeWarning, match=message) as caught:
        assert fd.linprog(**LP | change).success
    assert [warning.filename for warning in caught] == [__file__]


def test_a_closed_pipe_reaches_the_caller_as_from_any_print(monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    monkeypatch.setattr("sys.stdout", Closed())
    with pytest.raises(BrokenPipeError):
        fd.linprog([1.0], options={"disp": True})


def test_only_disp_prints(capsys):
    fd.linprog(**dense_lp(), callback=lambda state: None)
    assert capsys.readouterr().out == ""
    result = fd.linprog(**dense_lp(), options={"disp": True})
    printed = capsys.readouterr().out
    assert "optimal" in printed
    assert f"\n{result.nit:4} " in printed


def test_callback_sees_each_iteration_and_the_optimum():
    lp, states = dense_lp(), []
    result = fd.linprog(**lp, callback=lambda state: states.append(state) or True)
    assert [state.nit for state in states] == [*range(1, result.nit + 1), result.nit]
    assert [state.complete for state in states] == [False] * result.nit + [True]
    for state in states:
        assert_allclose(state.slack, lp["b_ub"] - lp["A_ub"] @ state.x)
        assert state.fun == pytest.approx(lp["c"] @ state.x)
    assert_allclose(states[-1].x, result.x)


def test_ctrl_c_is_raised():
    with pytest.raises(KeyboardInterrupt):
        fd.linprog(**dense_lp(), callback=lambda state: signal.raise_signal(signal.SIGINT))


def test_the_solution_holds_what_scipy_leaves_out():
    stopped = fd.linprog(**dense_lp(), options={"maxiter": 2})
    assert (stopped.nit, stopped.x, stopped.solution.x.shape) == (2, None, (15,))
    ray = fd.linprog([1, 1], [[1, 1]], [1], [[1, 2]], [5]).solution.ray
    assert proves_infeasible(
        fd.Problem([1, 1], [[1, 1], [1, 2]], [-np.inf, 5], [1, 5], 0, None), ray
    )


def test_an_integer_matrix_has_its_indices_checked_before_it_is_converted():
    A = sp.csr_array([[1, 2], [3, 4]])
    A.indptr[1] = 10**8
    with pytest.raises(ValueError, match="A_ub is not a valid sparse matrix"):
        fd.linprog([1, 1], A, [1, 1])
    with pytest.raises(ValueError, match="A is not a valid sparse matrix"):
        fd.Problem([1, 1], A, None, 1, 0, None)


@pytest.mark.parametrize(
    ("method", "options", "by_pivots", "whole"),
    [
        ("highs", {}, False, True),
        ("highs-ipm", {}, False, True),
        ("interior-point", {}, False, False),
        ("highs-ds", {}, True, True),
        ("Simplex", {}, True, True),
        ("revised simplex", {}, True, True),
        ("highs", {"vertex": False}, False, False),
        ("highs", {"method": "simplex"}, True, True),
        ("interior-point", {"vertex": 1}, False, True),
        ("simplex", {"vertex": False}, False, False),
        ("simplex", {"method": "fdipa"}, False, True),
        ("simplex", {"linear_solver": "pcg"}, False, True),
    ],
)
def test_what_each_method_runs_and_counts(assignment, method, options, by_pivots, whole):
    result = fd.linprog(**as_arguments(assignment), method=method, options=options)
    iterations, pivots = result.solution.iterations, result.solution.pivots
    assert (result.nit, result.crossover_nit) == (
        (pivots, 0) if by_pivots else (iterations, pivots)
    )
    assert (iterations == 0, pivots > 0, set(result.x) == {0, 1}) == (by_pivots, whole, whole)
    assert result.message == "Optimization terminated successfully."


def test_a_simplex_name_with_a_gpu_runs_fdipa():
    assert options_for("highs-ds", {"device": "cuda"}).method == "auto"


@pytest.mark.parametrize("method", ["highs", "highs-ds"])
def test_zeros_are_exact(method):
    for seed in range(100):
        result = fd.linprog(**as_arguments(random_problem(seed)), method=method)
        if result.success:
            for side in SIDES:
                assert not result[side].residual[result[side].marginals != 0].any(), (seed, side)


def test_fdipa_takes_over_where_maxiter_is_too_few_pivots():
    rng = np.random.default_rng(0)
    lp = {"c": rng.random(120), "A_ub": -(rng.random((80, 120)) ** 8), "b_ub": -np.ones(80)}
    result = fd.linprog(**lp, method="highs-ds", options={"maxiter": 20, "time_limit": 600})
    assert result.fun == pytest.approx(scipy_linprog(**lp).fun)
    assert result.nit <= 20
    assert "FDIPA-LP took over" in result.message
    alone = fd.linprog(**lp, options={"maxiter": 20, "method": "simplex"})
    assert (alone.status, alone.nit, alone.solution.iterations) == (1, 20, 0)


def test_a_failed_crossover_is_told(monkeypatch):
    monkeypatch.setattr("fdipa_gpu.lp.verify.verifier.Verifier.vertex", lambda *_: None)
    result = fd.linprog(**dense_lp())
    assert result.success
    assert "no verified vertex" in result.message


@pytest.mark.parametrize("method", ["highs", "simplex"])
@pytest.mark.parametrize("lp", [dense_lp(), {"c": [-1, -1], "A_ub": [[1, 1]], "b_ub": [1]}])
def test_a_callback_counts_as_nit_does_and_ends_on_the_result(lp, method):
    states = []
    result = fd.linprog(**lp, method=method, callback=states.append)
    assert (len(states) > 1) == (result.nit > 0)
    assert max(state.nit for state in states) == states[-1].nit == result.nit
    for name in ("x", "slack", "con"):
        assert states[-1][name].tolist() == result[name].tolist()
        assert states[-1][name] is not result[name]
