import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd

GOOD = {"c": [1, 2], "A": [[1, 0], [3, 4]], "row_lower": 1, "row_upper": None}
GOOD |= {"col_lower": 0, "col_upper": [5, 6]}
NAMES = {"row_names": ["wood", "$^$"], "col_names": ["desks", "beds"]}
PROBLEM = fd.Problem([3, 2], [[1, 1], [1, 3]], None, [4, 9], 0, None, maximize=True, **NAMES)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": [1, np.nan]}, r"c\[1\] is nan"),
        ({"c": [np.inf, 1]}, r"c\[0\] is inf"),
        ({"c": [[1, 2]]}, "c must be a vector"),
        ({"c": ["a", "b"]}, "c must hold real numbers"),
        ({"c": np.array([1j, 2])}, "c must hold real numbers"),
        ({"A": [[1, 2], [np.nan, 4]]}, r"A\[1, 0\] is nan"),
        ({"A": sp.csr_array([[1, np.inf]])}, r"A\[0, 1\] is inf"),
        ({"A": [[1, 2, 3]]}, "A has 3 columns, but c has 2"),
        ({"A": [1, 2]}, "A must be a matrix"),
        ({"A": [[1, 2], [3]]}, "A must hold real numbers"),
        ({"A": sp.csc_array(([1.0], [7], [0, 1, 1]), shape=(2, 2))}, "A is not a valid sparse"),
        ({"row_lower": [1, 2, 3]}, r"row_lower has shape \(3,\), but A has 2 rows"),
        ({"row_lower": [1, np.inf]}, r"row_lower\[1\] is inf"),
        ({"col_upper": [1, np.nan]}, r"col_upper\[1\] is nan"),
        ({"col_upper": -1e20}, r"col_upper\[0\]"),
        (
            {"c": np.ma.array([1, 2], mask=[0, 1])},
            "c must hold real numbers: some entries are masked",
        ),
        ({"col_names": {"a", "b"}}, "col_names must be a sequence"),
        ({"offset": np.nan}, "offset must be one finite number"),
        ({"maximize": "no"}, "maximize must be True or False"),
        ({"row_names": ["a"]}, "row_names has 1 entries"),
        ({"col_names": ["a", "a"]}, r"col_names\[1\] is 'a', and so is col_names\[0\]"),
        ({"col_names": ["a", 2]}, r"col_names\[1\] is 2"),
    ],
)
def test_bad_data_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        fd.Problem(**GOOD | changes)


@pytest.mark.parametrize(
    "option",
    [
        {"tol": 0},
        {"tol": np.nan},
        {"tol": "1e-8"},
        {"time_limit": -1},
        {"time_limit": np.nan},
        {"max_iter": 1.5},
        {"threads": 0},
        {"threads": True},
        {"device": "tpu"},
        {"linear_solver": "lu"},
        {"variant": None},
        {"presolve": "off"},
        {"scaling": 3},
        {"callback": 3},
    ],
    ids=str,
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be"):
        fd.solve(fd.Problem(**GOOD), **option)


def test_a_path_is_not_a_problem():
    with pytest.raises(ValueError, match=r"use read\(path\)"):
        fd.solve("model.mps")


@pytest.mark.parametrize("form", ["csc", "csr", "coo", "lil", "dok", "bsr", "dia"])
def test_every_sparse_form_is_taken(form):
    A = sp.coo_matrix(np.array(GOOD["A"], np.float32)).asformat(form)
    assert fd.Problem(**GOOD | {"A": A}).A.toarray().tolist() == GOOD["A"]


def test_the_callers_arrays_stay_as_they_are():
    # Unsorted, with a duplicate and a stored zero.
    A = sp.csc_array(([3.0, 0.5, 0.5, 0.0, 4.0], [1, 0, 0, 0, 1], [0, 3, 5]), shape=(2, 2))
    c, upper = np.array([1.0, 2.0]), np.array([1e30, 6.0])
    arrays = (A.data, A.indices, A.indptr, c, upper)
    before = [array.copy() for array in arrays]
    problem = fd.Problem(c, A, 1, None, 0, upper)
    assert fd.solve(problem).objective == pytest.approx(1)
    assert all(map(np.array_equal, arrays, before))
    assert problem.A.nnz == 3
    assert problem.col_upper[0] == np.inf
    c[0] = 9
    assert problem.c[0] == 1


def test_a_problem_changes_only_through_replace():
    problem = fd.Problem(**GOOD, col_names=["a", "b"])
    with pytest.raises(ValueError, match="read-only"):
        problem.c[0] = np.nan
    with pytest.raises(AttributeError, match=r"replace\(offset="):
        problem.offset = 3
    with pytest.raises(ValueError, match="has no 'cost'"):
        problem.replace(cost=[1, 1])
    problem.A.data = 2 * problem.A.data
    assert problem.A.toarray().tolist() == GOOD["A"]
    changed = pickle.loads(pickle.dumps(problem.replace(maximize=True)))
    assert changed.col_names == ("a", "b")
    assert fd.solve(changed).objective == pytest.approx(17)


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, fdipa_gpu; print({'numba', 'numpy', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads():
    assert [getattr(fd, name).__name__ for name in fd.__all__] == fd.__all__


def test_a_problem_prints_as_algebra():
    problem = PROBLEM.replace(
        A=[[1, -1], [0, 3]], row_lower=[4, 2], col_lower=[0, -np.inf], offset=-1
    )
    assert str(problem).splitlines() == [
        "<Problem: maximise, 2 rows, 2 columns, 3 nonzeros>",
        "maximise 3 desks + 2 beds - 1",
        "subject to",
        "  wood: desks - beds = 4",
        "  $^$: 2 <= 3 beds <= 9",
        "bounds",
        "  desks >= 0",
        "  beds free",
    ]
    large = str(fd.Problem(np.ones(2000), sp.eye_array(2000), None, 1, 0, 1))
    assert all(f"more {noun}s)" in large for noun in ("term", "row", "column"))
    assert "subject to" not in str(fd.Problem([0], None, None, None, 0, 1))


def test_a_solution_says_where_to_look_next():
    assert repr(fd.solve(PROBLEM)).count("\n") == 0
    infeasible = repr(fd.solve(PROBLEM.replace(col_lower=5)))
    assert "explain(problem, solution)" in infeasible
    assert "nan" not in infeasible
    assert "Raise max_iter" in repr(fd.solve(PROBLEM, max_iter=1, presolve=False))
