"""SciPy's own tests of `linprog`, imported from the installed SciPy and run on ours."""

import re
import warnings
from pathlib import Path

import pytest

import fdipa_gpu as fd

with warnings.catch_warnings():
    warnings.simplefilter("ignore", pytest.PytestUnknownMarkWarning)  # marks of SciPy's plugins
    from scipy.optimize.tests import test_linprog as theirs

INTEGERS = "integer variables are refused, never dropped"
NO_POINT = "an unbounded result has x = None under every method, as with HiGHS"
NO_PRESOLVE = "it wants nit == 0, but the simplex method runs without presolve"
DEFAULT, SIMPLEX, OLD = "TestDefault", "TestDualSimplex", "TestInteriorPoint"
HIGHS = [DEFAULT, SIMPLEX, "TestWithCrossover"]
# Each must fail, and with this exception. The last item is the classes concerned; None is all.
FAILURES = {
    "test_integrality_without_highs": (INTEGERS, pytest.fail.Exception, None),
    "test_zero_column_2": (
        "it wants nit == 0, but the status needs a point",
        AssertionError,
        [OLD],
    ),
    "test_unbounded_no_nontrivial_constraints_1": (NO_POINT, TypeError, [OLD]),
    "test_unbounded_no_nontrivial_constraints_2": (NO_POINT, TypeError, [OLD]),
    "test_crossover": ("it takes the default for a simplex method", AssertionError, [DEFAULT]),
    "test_bounds_fixed": (NO_PRESOLVE, AssertionError, [SIMPLEX]),
    "test_singleton_row_eq_1": (NO_PRESOLVE, AssertionError, [SIMPLEX]),
    "test_singleton_row_ub_1": (NO_PRESOLVE, AssertionError, [SIMPLEX]),
    "test_callback": ("it wants callbacks refused", pytest.fail.Exception, HIGHS),
    "test_invalid_option_values": ("it wants HiGHS's warnings", pytest.fail.Exception, None),
}


@pytest.fixture(autouse=True)
def _on_our_linprog(request, monkeypatch):
    monkeypatch.setattr(theirs, "linprog", fd.linprog)
    if request.node.originalname in FAILURES:
        reason, error, classes = FAILURES[request.node.originalname]
        if classes is None or request.cls.__name__ in classes:
            request.applymarker(pytest.mark.xfail(reason=reason, raises=error, strict=True))


class TestDefault(theirs.LinprogHiGHSTests):
    """The common tests, and those that SciPy adds for its default method."""

    method, options = "highs", {}


class TestDualSimplex(theirs.LinprogHiGHSTests):
    method, options = "highs-ds", {}


class TestWithCrossover(theirs.LinprogHiGHSTests):
    method, options = "highs-ipm", {}


class TestInteriorPoint(theirs.LinprogCommonTests):
    """Several tests ask more of a method that is not HiGHS."""

    method, options = "interior-point", {}


class TestWithoutPresolve(theirs.LinprogCommonTests):
    method, options = "highs", {"presolve": False}


def test_the_docs_list_exactly_these_failures():
    page = (Path(__file__).parents[2] / "docs/interfaces/linprog.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`(test_\w+)`", page)) == set(FAILURES)
    assert all(hasattr(TestDefault, name) for name in FAILURES)
