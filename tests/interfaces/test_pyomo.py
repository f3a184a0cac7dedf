import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from pyomo import dae, gdp, kernel

import fdipa_gpu as fd
from fdipa_gpu.interfaces.pyomo import FDIPA
from reference import highs, random_problem

CONDITIONS = {
    "time_limit": "maxTimeLimit",
    "iteration_limit": "maxIterations",
    "interrupted": "userInterrupt",
    "numerical_error": "solverFailure",
}


def with_suffixes(model):
    for name in ("dual", "rc"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


def model_of(lp):
    m, A = pyo.ConcreteModel(), lp.A.toarray()
    m.x = pyo.Var(range(len(lp.c)), bounds=lambda _, j: (lp.col_lower[j], lp.col_upper[j]))

    def dot(a):
        return sum(float(a[j]) * m.x[j] for j in m.x)

    def row(_, i):
        low, high = float(lp.row_lower[i]), float(lp.row_upper[i])
        return dot(A[i]) == low if low == high else (low, dot(A[i]), high)

    m.goal = pyo.Objective(expr=dot(lp.c) + lp.offset, sense=-1 if lp.maximize else 1)
    m.rows = pyo.Constraint(range(len(A)), rule=row)
    return with_suffixes(m)


@pytest.fixture
def m():
    m = with_suffixes(pyo.ConcreteModel())
    m.price, m.stock = (pyo.Param(initialize=value, mutable=True) for value in (3, 5))
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(domain=pyo.NonNegativeReals)
    m.goal = pyo.Objective(expr=m.price * m.x + m.y + 1, sense=pyo.maximize)
    m.limit = pyo.Constraint(expr=(2, m.x + m.y + 1, m.stock + 1))
    return m


def solve(model, **keywords):
    return pyo.SolverFactory("fdipa").solve(model, **keywords)


def ending(model, **keywords):
    return str(solve(model, **keywords).solver.termination_condition)


def assert_as_highs(model):
    def figures(name):
        twin = model.clone()
        results = pyo.SolverFactory(name).solve(twin)
        pyo.assert_optimal_termination(results)
        free = [v for v in twin.component_data_objects(pyo.Var) if not v.fixed]
        rows = twin.component_data_objects(pyo.Constraint, active=True)
        bounds = results.problem.lower_bound, results.problem.upper_bound
        values = [pyo.value(twin.goal), *bounds, *(v.value for v in free)]
        return values + [twin.rc[v] for v in free] + [twin.dual[row] for row in rows]

    assert_allclose(figures("fdipa"), figures("highs"), atol=1e-5)


def test_values_duals_and_reduced_costs_match_highs(lp):
    assert_as_highs(model_of(lp))


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_either_side_of_a_range(m, sense):
    m.goal.sense = sense
    assert_as_highs(m)


@pytest.mark.parametrize("seed", range(40))
def test_random_models_of_any_status(seed):
    lp = random_problem(seed)
    model, expected = model_of(lp), highs(lp)
    results = solve(model)
    assert str(results.solver.termination_condition) == expected.status
    if expected.status == "optimal":
        assert results.problem.upper_bound == pytest.approx(expected.objective, abs=1e-5)
    else:
        assert all(x.value is None for x in model.x.values())


def test_edits_between_solves(m):
    solver = pyo.SolverFactory("fdipa")

    def optimum():
        pyo.assert_optimal_termination(solver.solve(m))
        return pytest.approx((m.x.value, m.y.value, m.dual[m.limit]), abs=1e-6)

    assert optimum() == (4, 1, 1)
    m.price, m.stock = 2, 3
    assert optimum() == (3, 0, 2)
    m.x.fix(1)
    assert optimum() == (1, 2, 1)
    m.demand = pyo.Constraint(expr=m.y >= 9)
    assert not pyo.check_optimal_termination(solver.solve(m))
    assert "demand" in str(fd.explain(solver.problem, solver.solution))
    m.demand.deactivate()
    m.x.unfix()
    assert optimum() == (3, 0, 2)


def test_a_fixed_variable_is_a_constant(m):
    m.open = pyo.Var(domain=pyo.Binary)
    m.open.fix(1)
    m.link = pyo.Constraint(expr=m.open * m.x <= 2 * m.open**2)
    assert (ending(m), m.x.value, m.open.value) == ("optimal", pytest.approx(2), 1)


def test_blocks(m):
    m.site = pyo.Block([1, 2])
    for k, site in m.site.items():
        site.z = pyo.Var(bounds=(0, k))
        site.use = pyo.Expression(expr=2 * site.z)
        site.cap = pyo.Constraint(expr=m.x <= site.use)
        m.goal.expr -= site.z / 10
    assert_as_highs(m)
    m.site[1].deactivate()
    m.site[2].z.setub(1.5)
    assert (ending(m), m.x.value) == ("optimal", pytest.approx(3))
    m.site[2].goal = pyo.Objective(expr=m.site[2].z - m.x / 4)
    assert (ending(m.site[2]), m.x.value) == ("optimal", pytest.approx(0, abs=1e-6))


def test_slacks(m):
    m.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.below, m.above = pyo.Constraint(expr=m.x <= 6), pyo.Constraint(expr=m.x >= 1)
    solve(m)
    assert [m.slack[row] for row in (m.below, m.above, m.limit)] == pytest.approx([2, -3, -4])


def test_loading_later(m):
    results = solve(m, load_solutions=False)
    assert (m.x.value, len(m.dual)) == (None, 0)
    assert results.solution(0).variable["x"]["Value"] == pytest.approx(4)
    m.solutions.load_from(results)
    assert (m.x.value, m.dual[m.limit], m.rc[m.x]) == pytest.approx((4, 1, 2))


def test_results_can_be_stored_and_written(m, capsys):
    m.unused = pyo.Var(initialize=8)
    results = pyo.SolverManagerFactory("serial").solve(m, opt="fdipa")
    assert (m.x.stale, m.unused.stale, m.unused.value) == (False, True, 8)
    m.solutions.store_to(results)
    pickle.loads(pickle.dumps(results)).write()
    assert "Dual" in capsys.readouterr().out


def test_early_ends(lp, early_end):
    status, options = early_end
    model, solver = model_of(lp), FDIPA(options=options)
    results = solver.solve(model)
    assert str(results.solver.termination_condition) == CONDITIONS[status]
    assert not pyo.check_optimal_termination(results)
    assert pyo.value(model.goal) == pytest.approx(solver.solution.objective)
    best = highs(lp).objective
    assert results.problem.lower_bound - 1e-4 <= best <= results.problem.upper_bound + 1e-4


def test_a_call_overrides_the_options_for_itself_alone(lp):
    model, solver = model_of(lp), pyo.SolverFactory("fdipa")
    solver.options["max_iter"] = 1
    for keywords, status in [
        ({"timelimit": 0}, "time_limit"),
        ({"options": {"max_iter": 99}}, "optimal"),
        ({"solver_options": {"max_iter": 99}}, "optimal"),
        ({"options_string": "max_iter=99 scaling=ruiz"}, "optimal"),
        ({"keepfiles": True, "symbolic_solver_labels": True}, "iteration_limit"),
    ]:
        solver.solve(model, **keywords)
        assert solver.solution.status == status
    with pytest.raises(ValueError, match="no option 'mipgap'"):
        solver.solve(model, options={"mipgap": 0.1})
    with pytest.raises(ValueError, match="no keyword 'tol'"):
        solver.solve(model, tol=0.1)


def test_the_log(lp, capsys, tmp_path):
    solve(model_of(lp), logfile=tmp_path / "log")
    assert capsys.readouterr().out == ""
    solve(model_of(lp), tee=True)
    assert "Dual objective" in capsys.readouterr().out
    assert "optimal" in (tmp_path / "log").read_text()


def test_the_solver_describes_itself():
    with pyo.SolverFactory("fdipa") as solver:
        assert solver.available()
        assert ".".join(map(str, solver.version())) == fd.__version__
        assert (solver.has_capability("linear"), solver.has_capability("integer")) == (True, False)


def test_degenerate_models():
    m = pyo.ConcreteModel()
    assert ending(m) == "optimal"
    m.x, m.y = pyo.Var(), pyo.Var()
    m.rows = pyo.Constraint([1, 2], rule=lambda m, _: m.x + m.y == 0.3)
    assert (ending(m), m.x.value + m.y.value) == ("optimal", pytest.approx(0.3))
    m.goal = pyo.Objective(expr=5)
    m.x.fix(0.1)
    m.y.fix(0.2)  # the rows now hold only to rounding
    assert solve(m).problem.lower_bound == 5
    m.y.fix(1)
    assert ending(m) == "infeasible"


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), "constraint extra is quadratic"),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.x) <= 1), "constraint extra is .* nonlinear"),
        (lambda m: pyo.Constraint(expr=abs(m.x) <= 1), "constraint extra is .* nonlinear"),
        (lambda m: pyo.Constraint(expr=np.nan * m.x <= 1), "constraint extra holds nan"),
        (lambda m: pyo.Constraint(expr=m.x >= 1e30), "constraint extra has the bounds"),
        (lambda m: pyo.Objective(expr=m.x), r"several active objectives \(goal, extra\)"),
        (lambda m: pyo.SOSConstraint(var=m.v, sos=1), "extra .* SOSConstraint"),
        (lambda m: gdp.Disjunction(expr=[[m.x <= 1], [m.y <= 1]]), "extra.* Disjunct"),
        (lambda m: pyo.LogicalConstraint(expr=~m.flag), "extra .* LogicalConstraint"),
        (lambda m: dae.DerivativeVar(m.v), "extra.* DerivativeVar"),
    ],
)
def test_what_is_not_an_lp_is_refused_by_name(m, component, message):
    m.t, m.flag = dae.ContinuousSet(bounds=(0, 1)), pyo.BooleanVar()
    m.v = pyo.Var(m.t, bounds=(0, 1))
    m.extra = component(m)
    with pytest.raises(ValueError, match=message):
        solve(m)


def test_integers_are_refused_until_relaxed(m):
    m.y.domain = pyo.NonNegativeIntegers
    with pytest.raises(ValueError, match=r"1 integer variable: y\..*relax_integer_vars"):
        solve(m)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(m)
    assert ending(m) == "optimal"


def test_other_kinds_of_model_are_refused():
    for model, message in (pyo.AbstractModel(), "create_instance"), (kernel.block(), "environ"):
        with pytest.raises(ValueError, match=message):
            solve(model)


def test_an_assignment_is_whole_unless_the_vertex_is_switched_off(assignment, choice):
    (options, whole), model, solver = choice, model_of(assignment), FDIPA()
    results = solver.solve(model, options_string=" ".join(f"{k}={v}" for k, v in options.items()))
    assert ({x.value for x in model.x.values()} == {0, 1}) == whole
    assert (solver.solution.iterations == 0) == ("method" in options)
    assert results.solver.statistics.black_box.number_of_iterations > 0


def test_slacks_and_duals_are_exactly_complementary(lp):
    model = model_of(lp)
    model.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(model)
    active = [model.slack[row] == 0 for row in model.rows.values()]
    assert (
        active == [model.dual[row] != 0 for row in model.rows.values()] == [True] * 4 + [False] * 2
    )
