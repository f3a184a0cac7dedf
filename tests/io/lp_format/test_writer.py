import csv
import warnings

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd

INF = np.inf


def with_ranges_split(problem):
    """The problem as other solvers see our file: a ranged row is two rows."""
    lower, upper = problem.row_lower, problem.row_upper
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    row = np.repeat(np.arange(len(lower)), 1 + ranged)
    second = np.diff(row, prepend=-1) == 0
    return problem.replace(
        A=problem.A.tocsr()[row],
        row_lower=np.where(second, -INF, lower[row]),
        row_upper=np.where(ranged[row] & ~second, INF, upper[row]),
        row_names=None,
    )


def random_problem(rng, exponents):
    rows, columns = rng.integers(0, 12, 2)

    def numbers(*shape):
        values = rng.normal(size=shape) * 10.0 ** rng.integers(*exponents, shape)
        return np.where(rng.random(shape) < 0.4, 0.0, values)

    def bounds(size):
        lower, upper = numbers(size), numbers(size)
        upper = np.where(rng.random(size) < 0.2, lower, upper)
        lower[rng.random(size) < 0.3], upper[rng.random(size) < 0.3] = -INF, INF
        return lower, upper

    A = sp.csc_array(numbers(rows, columns))
    sense = {"offset": numbers(1)[0], "maximize": rng.random() < 0.5}
    return fd.Problem(numbers(columns), A, *bounds(rows), *bounds(columns), **sense)


def test_every_number_and_kind_of_bound_comes_back(tmp_path, assert_same):
    rng, path = np.random.default_rng(0), tmp_path / "model.lp"
    for _ in range(150):
        problem = random_problem(rng, (-320, 19))
        fd.write(problem, path)
        assert_same(fd.read(path), problem)


def test_highs_reads_the_same_numbers(tmp_path, assert_same, highs_reading):
    rng, path = np.random.default_rng(1), tmp_path / "model.lp"
    for _ in range(60):
        problem = random_problem(rng, (-4, 9))
        fd.write(problem, path)
        assert_same(highs_reading(path), with_ranges_split(problem))


def test_names_that_the_format_cannot_hold_are_replaced(tmp_path, assert_same, highs_reading):
    changed = {
        "a b": "a_b_0",
        "x[1]": "x(1)",
        "1st": "_1st",
        "e12": "_e12",
        "End": "_End",
        "inf": "_inf",
        "": "_",
        "p-q:r\\": "p_q_r_",
        "(a": "_(a",
        "é" * 200: "é" * 117,
        "é" * 201: "é" * 117 + "_10",
    }
    kept = ["a_b", "obj", "é", "x(1,2)", "a(", "inflow", "exit", "$1", "n" * 255]
    names, size = [*changed, *kept], len(changed) + len(kept)
    A = np.arange(size * size).reshape(size, size)
    problem = fd.Problem(np.ones(size), A, 1, 2, -1, 3, row_names=names, col_names=names)
    with pytest.warns(UserWarning, match="'a b', which is written as 'a_b_0' .and 21 more"):
        fd.write(problem, path := tmp_path / "model.lp")
    copy = fd.read(path)
    assert copy.row_names == copy.col_names == (*changed.values(), *kept)
    assert_same(copy, problem)
    assert_same(highs_reading(path), with_ranges_split(problem))
    assert max(map(len, path.read_bytes().splitlines())) <= 560  # CPLEX's limit


def test_any_name_comes_back_as_one_column(tmp_path, assert_same):
    rng, path = np.random.default_rng(2), tmp_path / "model.lp"
    parts = [*"ae1.+-*/^<=:;,()[]{}\\ \n$é−\ud800", "st", "end", "free", "inf", "to", "subject"]
    names = sorted({"".join(rng.choice(parts, rng.integers(1, 5))) for _ in range(3000)})
    size = len(names)
    problem = fd.Problem(
        np.ones(size), sp.eye_array(size), 1, 2, -INF, INF, row_names=names, col_names=names
    )
    with pytest.warns(UserWarning, match="cannot hold the name"):
        fd.write(problem, path)
    assert_same(fd.read(path), problem)


@pytest.mark.filterwarnings("error")
def test_netlib_survives_mps_to_lp_to_mps(data, tmp_path, assert_same, highs_reading):
    """Equal data have equal optima, so nothing is solved."""
    folder, lp, mps = data / "lp/netlib", tmp_path / "model.lp", tmp_path / "model.mps"
    with open(folder / "expected.csv", newline="") as table:
        files = [row["file"] for row in csv.DictReader(table)]
    assert files
    for file in files:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(cannot hold the name|no range gives)")
            original = fd.read(folder / file)
            fd.write(original, lp)
            copy = fd.read(lp)
            fd.write(copy, mps)
        assert_same(copy, original)
        assert_same(fd.read(mps), original)
        seen = highs_reading(mps)  # HiGHS drops tiny coefficients from either file
        assert_same(seen.replace(A=original.A), original)
        assert abs(seen.A - original.A).max() <= 1e-9
        assert_same(highs_reading(lp), with_ranges_split(seen))
