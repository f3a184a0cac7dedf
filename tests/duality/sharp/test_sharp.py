import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fdipa_gpu as fd
from fdipa_gpu.duality import (
    DCConstraint,
    SharpLagrangian,
    SharpPoint,
    sharp_dual,
    sharp_lp,
    sharp_minimize,
)
from reference import highs

ROOT = Path(__file__).parents[3]
METHODS = ("gasimov", "subgradient", "cutting-plane")
each_method = pytest.mark.parametrize("method", METHODS)


def table(f, c, **claims):
    """The inner minimiser for a finite X, whose points are the rows' numbers."""
    f, c = np.array(f, float), np.array(c, float).reshape(len(f), -1)

    def inner(lagrangian, start):
        k = lagrangian(f, c).argmin()
        return SharpPoint([k], f[k], c[k], **claims)

    return inner


# The classical bound is -3, halfway between the ends.
GAP = ([0, -1, -4, -9], [-1, 0, 1, 2])


def test_the_example_closes_the_classical_gap(capsys):
    runpy.run_path(str(ROOT / "examples" / "sharp_gap.py"))
    output = capsys.readouterr().out
    # The classical bound is the best mix of the pieces' vertices with c ≤ 0 on average. These are
    # (2, 1), (0, 3), (0, 4), (2, 4), and (2, 1.25) and (1.75, 1.25) on the kink.
    f, c = [4, 6, 8, 10, 4.5, 4.25], [1, -0.5, -1.5, -1.5, 1.25, 1.25]
    classical = highs(fd.Problem(f, [c, np.ones(6)], [-np.inf, 1], [0, 1], 0, None)).objective
    assert classical < 5.4
    assert f"classical: bound {classical:.4f}" in output
    for method in METHODS:
        assert f"{method}: bound 5.5000, cost 5.5000, global" in output


def test_the_lagrangian_is_the_greatest_classical_one_nearby_and_has_its_supergradient():
    rng, equal = np.random.default_rng(0), np.array([True, False, False])
    for _ in range(200):
        at, other = (SharpLagrangian(rng.uniform(-2 * equal, 2), rng.random(), equal) for _ in "ab")
        c, floor = rng.normal(size=3), np.where(equal, -np.inf, 0)
        corners = itertools.product(*zip(at.multipliers - at.penalty, at.above, strict=True))
        assert at(1, c) == pytest.approx(max(1 + np.maximum(y, floor) @ c for y in corners))
        s = at.priced(c)
        rise = s @ (other.multipliers - at.multipliers)
        assert other(1, c) <= at(1, c) + rise + abs(s).sum() * (other.penalty - at.penalty) + 1e-12


@each_method
@pytest.mark.parametrize("seed", range(8))
def test_finite_sets_at_any_scale(method, seed):
    rng, senses = np.random.default_rng(seed), ["<=", "==", "<="]
    f = rng.normal(size=60) * 10.0 ** rng.integers(-2, 6)
    c = rng.integers(-2, 3, (60, 3)) * 10.0 ** rng.integers(-2, 3, 3)
    c[0] = 0
    inner, first = table(f, c, proved="global"), (seed % 2) * rng.random(3)
    result = sharp_dual(inner, [0], senses, method=method, multipliers=first)
    least = f[(c <= 0).all(axis=1) & (c[:, 1] == 0)].min()
    assert (result.proved, result.fun) == ("global", least)
    assert result.history["lagrangian"].max() <= least + 1e-9 * abs(least)
    final = SharpLagrangian(result.multipliers, result.penalty, np.array(senses) == "==")
    assert final(f, c).min() == pytest.approx(result.lower_bound)


def test_given_steps_follow_the_thesis():
    states, inner = [], table(*GAP, proved="global")
    sharp_dual(inner, [0], "==", method="subgradient", step=lambda k: 1 / k, callback=states.append)
    lengths = np.hypot(*np.diff([[s.multipliers[0], s.penalty] for s in states], axis=0).T)
    assert lengths == pytest.approx(1 / np.arange(1, len(states)))
    states.clear()
    sharp_dual(inner, [0], "==", step=0.1, callback=states.append)
    assert (states[1].multipliers[0], states[1].penalty) == pytest.approx((0.2, 0.3))
    rises = np.diff([s.lagrangian for s in states])  # Theorem 4.11
    assert 0 < rises.min() <= rises.max() <= 0.25 * 2**2 + 1e-12


@pytest.mark.parametrize(
    ("claims", "reason", "proved", "bound"),
    [
        ({"proved": "local"}, "converged", "local", -np.inf),
        ({"proved": "local", "lower_bound": -20}, "converged", "local", -20),
        ({}, "stalled", "nothing", -np.inf),
        ({"lower_bound": -20}, "stalled", "bound", -20),
    ],
)
def test_the_result_claims_no_more_than_the_inner_minimiser(claims, reason, proved, bound):
    result = sharp_dual(table(*GAP, **claims), [0], "==")
    assert (result.reason, result.proved, result.lower_bound) == (reason, proved, bound)
    assert result.fun == -1


def test_a_repaired_point_and_a_bound_close_the_gap():
    inner = table([-1, -2], [0, 1], lower_bound=-2, feasible=([7], -2))
    result = sharp_dual(inner, [0])
    assert (result.proved, result.x[0], result.nit) == ("global", 7, 1)


def test_a_false_claim_is_withdrawn():
    answers = iter([SharpPoint([0], 5, 1, proved="global"), SharpPoint([1], 0, 0, proved="global")])
    result = sharp_dual(lambda *_: next(answers), [0])
    assert (result.reason, result.proved) == ("bad_function", "nothing")
    assert "above a value" in sharp_dual(table(*GAP, lower_bound=0), [0]).message


@each_method
def test_infeasible_and_unbounded(method):
    result = sharp_dual(table([0, 1], [2, 1], proved="global"), [0], method=method)
    assert (result.reason, result.x[0], result.violation) == ("infeasible", 1, 1)
    assert sharp_dual(lambda *_: None, [0], method=method).reason == "unbounded"


def random_dc(seed):
    rng, n = np.random.default_rng(seed), 3

    def pieces(count):
        return rng.normal(size=(count, n)), rng.normal(size=count)

    senses = [["<="], ["=="], ["<=", "<="], ["<=", "=="]][seed % 4]
    given = [DCConstraint(pieces(2), pieces(4 - len(senses)), sense) for sense in senses]
    upper = None if seed % 3 == 0 else 3
    A, c = rng.normal(size=(2, n)), rng.normal(size=n)
    return fd.Problem(c, A, None, 1, -3, upper, offset=2, maximize=seed % 5 == 0), given


def enumerated(problem, given):
    """HiGHS on each cell where the pieces are fixed, with the constraints imposed outright."""
    sign, best = (-1 if problem.maximize else 1), np.inf
    pairs = [itertools.product(*(range(len(p[1])) for p in (d.convex, d.concave))) for d in given]
    for cell in itertools.product(*pairs):
        model = fd.Model(problem)
        for dc, (k, j) in zip(given, cell, strict=True):
            (G, g), (H, h) = dc.convex, dc.concave
            model.add_rows(np.vstack([G - G[k], H - H[j]]), None, np.append(g[k] - g, h[j] - h))
            model.add_rows(G[k] - H[j], h[j] - g[k] if dc.sense == "==" else None, h[j] - g[k])
        found = highs(model.problem)
        if found.status != "infeasible":
            best = min(best, -np.inf if found.objective is None else sign * found.objective)
    return sign * best


def check_dc(seed, method, workers=None):
    problem, given = random_dc(seed)
    optimum, sign = enumerated(problem, given), -1 if problem.maximize else 1
    result = sharp_lp(problem, given, method=method, workers=workers)
    if np.isinf(optimum):
        assert result.reason == ("infeasible" if sign * optimum > 0 else "unbounded")
        return result
    assert result.proved == "global"
    assert result.fun == pytest.approx(optimum, rel=2e-6, abs=2e-6)
    assert result.fun == pytest.approx(problem.c @ result.x + problem.offset)
    assert all((abs if d.sense == "==" else float)(d(result.x)) < 1e-6 for d in given)
    bounds = result.history["upper_bound" if problem.maximize else "lower_bound"]
    assert (sign * (bounds - optimum) <= 1e-8 * (1 + abs(optimum))).all()
    return result


@each_method
@pytest.mark.parametrize("seed", range(20))
def test_random_dc_problems_against_enumeration(seed, method):
    check_dc(seed, method)


@pytest.mark.parametrize("seed", range(8))
def test_dc_problems_on_threads(seed):
    check_dc(seed, "gasimov", workers=2)


@each_method
@pytest.mark.parametrize(("rows", "costs"), [(1e-8, 1), (1e6, 1), (1, 1e7), (1e-4, 1e4)])
def test_dc_units_do_not_matter(method, rows, costs):
    lot = DCConstraint(([0, 0], 0), ([[0, -rows], [0, rows]], [0, -2.5 * rows]))
    result = sharp_lp(
        fd.Problem([costs, 2 * costs], [[1, 1]], 3, None, 0, [2, 4]), lot, method=method
    )
    assert result.proved == "global"
    assert result.x == pytest.approx([0.5, 2.5], abs=1e-5)


def test_an_empty_lp_and_limits():
    lot = DCConstraint(([0], 1), ([[1], [-1]], 0))
    assert sharp_lp(fd.Problem([1], [[1]], 2, None, 0, 1), lot).reason == "infeasible"
    problem = fd.Problem([1], None, None, None, 0, 2)
    short = sharp_lp(problem, lot, max_iter=1)
    assert (short.reason, short.proved) == ("iteration_limit", "bound")
    assert sharp_lp(problem, lot, time_limit=1e-9).reason == "time_limit"


@each_method
@pytest.mark.parametrize("derivatives", [True, False])
def test_smooth_results_are_local(method, derivatives):
    """The nearest point to (0.1, 0.2) on a circle and left of a line. At r = 0.1 it is inside."""
    target = np.array([0.1, 0.2])
    jac = (lambda x: 2 * x) if derivatives else "2-point"
    result = sharp_minimize(
        lambda x: (x - target) @ (x - target),
        [0.0, 1.0],
        jac=(lambda x: 2 * (x - target)) if derivatives else None,
        constraints=[
            NonlinearConstraint(lambda x: x @ x, 4, 4 if derivatives else 9, jac=jac),
            LinearConstraint([1, 0], -np.inf, 0.5),
        ],
        penalty=0.1,
        method=method,
    )
    assert (result.proved, result.lower_bound) == ("local", -np.inf)
    assert result.x == pytest.approx([0.5, 3.75**0.5], abs=1e-5)
    assert result.nit > 1


def test_a_smooth_constraint_may_have_none_for_a_bound():
    disc = NonlinearConstraint(lambda x: x @ x, None, 1, jac=lambda x: 2 * x)
    assert sharp_minimize(np.sum, [0.5], constraints=disc).fun == pytest.approx(-1)


def test_a_smooth_local_minimum_is_not_called_global():
    outside = {"type": "ineq", "fun": lambda x: x @ x - 1}
    result = sharp_minimize(lambda x: x[0], [2], constraints=outside, bounds=[(-3, 3)], penalty=50)
    assert result.proved == "local"
    assert min(abs(result.x[0] - least) for least in (1, -3)) < 1e-6


def test_a_smooth_lagrangian_that_is_unbounded_at_first_and_a_budget():
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=lambda x: 2 * x)
    problem = {"fun": lambda x: -5 * x @ x, "x0": [0.5], "constraints": disc}
    result = sharp_minimize(**problem, jac=lambda x: -10 * x)
    assert result.history["lagrangian"][0] == -np.inf
    assert result.fun == pytest.approx(-5)
    short = sharp_minimize(**problem, max_evals=7)
    assert (short.reason, short.nfev) == ("evaluation_limit", 7)


LINE, EXACT = fd.Problem([1], None, None, None, 0, 2), table(*GAP, proved="global")
KINK = DCConstraint(([0], 1), ([[1], [-1]], 0))


def test_an_exception_carries_a_maximum_in_its_own_sense():
    with pytest.raises(KeyError) as caught:
        sharp_lp(LINE.replace(maximize=True), KINK, callback=lambda state: {}[0])
    assert (caught.value.result.fun, caught.value.result.upper_bound) == pytest.approx((2, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sharp_dual(EXACT, [0], [">="]), r"senses\[0\]"),
        (lambda: sharp_dual(EXACT, [0], method="bundle"), "method must be"),
        (lambda: sharp_dual(EXACT, [0], radius=1), "no radius"),
        (lambda: sharp_dual(EXACT, [0], multipliers=-1), "at least 0"),
        (lambda: sharp_dual(EXACT, [0], penalty=-1), "penalty"),
        (lambda: sharp_dual(EXACT, [0], rho=1), "no option 'rho'"),
        (lambda: sharp_dual(EXACT, [0], ["<="] * 2), "constraints has shape"),
        (lambda: sharp_dual(lambda *_: (1, 2), [0]), "must return a SharpPoint"),
        (lambda: sharp_dual(table(*GAP, proved=True), [0]), "proved is True"),
        (lambda: DCConstraint(([1], 0), ([1, 2], 0)), "1 columns"),
        (lambda: DCConstraint(([1], 0), ([[1], [np.nan]], 0)), "piece 1 of concave"),
        (lambda: sharp_lp(LINE, DCConstraint(([1, 2], 0), ([1, 2], 0))), "has 2 columns"),
        (lambda: sharp_lp(LINE, [KINK] * 20), "1048576 LPs"),
        (lambda: sharp_minimize(sum, [0]), "no nonlinear"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
