import numpy as np
import pytest

import fdipa_gpu as fd
from fdipa_gpu.io.common.files import write_atomically
from reference import random_problem

pytestmark = pytest.mark.filterwarnings("error")

INF = np.inf
SMALL = fd.Problem([1, 2], [[1, 3], [4, 0]], [1, -INF], [2, 9], 0, [INF, 7])
CASES = {
    "every bound": fd.Problem(
        np.arange(8) / 3,
        None,
        None,
        None,
        [0, -INF, -INF, 0, 2, 3, -5, 0],
        [INF, INF, -2, -1, 1, 3, -4, 0],
    ),
    "free and empty rows": fd.Problem([1], [[1], [0], [2]], [-INF, 0, 0.1], [INF, 0, 0.3], 0, None),
    "empty column": fd.Problem([0, 1], [[0, 1]], 1, None, 0, None),
    "no columns": fd.Problem([], np.zeros((2, 0)), -1, 1, 0, None),
    "nothing": fd.Problem([], None, None, None, None, None),
    "maximise with offset": SMALL.replace(maximize=True, offset=1 / 3),
    "clashing names": SMALL.replace(row_names=["OBJ", "RHS"], col_names=["BND", "OBJ2"]),
    "odd names": SMALL.replace(row_names=["*a", "$b"], col_names=["$é", "long" * 40]),
    "blanks in rows": SMALL.replace(row_names=["row 1", "r  2"], maximize=True, offset=2),
    "blanks in columns": SMALL.replace(col_names=["a b", "a b c"]),
}


@pytest.mark.parametrize("name", CASES)
def test_round_trip(name, tmp_path, assert_same, highs_reading):
    problem, path = CASES[name], tmp_path / "model.mps"
    fd.write(problem, path)
    copy = fd.read(path)
    assert_same(copy, problem)
    assert_same(highs_reading(path), problem)
    assert copy.row_names == (problem.row_names or tuple(f"r{i}" for i in range(copy.shape[0])))
    assert copy.col_names == (problem.col_names or tuple(f"c{j}" for j in range(copy.shape[1])))


@pytest.mark.parametrize("seed", range(30))
def test_random_problems_round_trip(seed, tmp_path, assert_same, highs_reading):
    problem, path = random_problem(seed), tmp_path / "model.mps"
    factor = np.random.default_rng(seed).lognormal(sigma=4)
    problem = problem.replace(c=problem.c * factor, A=problem.A / factor)
    fd.write(problem, path)
    assert_same(fd.read(path), problem)
    assert_same(highs_reading(path), problem)


@pytest.mark.parametrize(
    ("suffix", "magic"), [("gz", b"\x1f\x8b"), ("bz2", b"BZh"), ("XZ", b"\xfd7zXZ")]
)
def test_the_suffix_chooses_the_compression(suffix, magic, tmp_path, assert_same):
    path = tmp_path / f"model.mps.{suffix}"
    fd.write(SMALL, path)
    assert path.read_bytes().startswith(magic)
    assert_same(fd.read(path), SMALL)


@pytest.mark.parametrize(
    ("given", "written"),
    [
        (["a long name", "a_long_name"], ("a_long_name_0", "a_long_name")),
        (["", "two\nlines"], ("_", "two_lines")),
        (["x r0 1", "y"], ("x_r0_1", "y")),
        (["name", "x"], ("name_", "x")),
    ],
)
def test_impossible_names_change_with_a_warning(
    given, written, tmp_path, assert_same, highs_reading
):
    path = tmp_path / "model.mps"
    with pytest.warns(UserWarning, match="cannot hold the name"):
        fd.write(SMALL.replace(col_names=given), path)
    assert fd.read(path).col_names == written
    assert_same(highs_reading(path), SMALL)


def test_numbers_matter_more_than_blanks_in_names(tmp_path, assert_same):
    problem, path = SMALL.replace(c=[1 / 3, 1], col_names=["a b", "c"]), tmp_path / "model.mps"
    with pytest.warns(UserWarning, match="'a b', which is written as 'a_b'"):
        fd.write(problem, path)
    assert_same(fd.read(path), problem)


def test_an_inexact_range_warns(tmp_path):
    upper, path = np.nextafter(1.5, 2), tmp_path / "model.mps"
    with pytest.warns(UserWarning, match="both bounds of row 'r0'"):
        fd.write(fd.Problem([1], [[1]], -1, upper, 0, None), path)
    copy = fd.read(path)
    assert copy.row_lower[0] == -1
    assert abs(copy.row_upper[0] - upper) == np.spacing(upper)


@pytest.mark.parametrize(
    ("problem", "name", "cause"),
    [
        (SMALL.replace(row_lower=3), "model.mps", "row 'r0': they cross"),
        (SMALL.replace(row_lower=-9e19, row_upper=9e19), "model.mps", "read as infinite"),
        (SMALL, "model.txt", r"must end in \.mps or \.lp"),
        ("model.mps", "model.mps", "problem must be a Problem"),
    ],
)
def test_refusals_leave_no_file(problem, name, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        fd.write(problem, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    def chunks():
        yield "new"
        raise KeyboardInterrupt

    path = tmp_path / "model.mps"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(path, chunks())
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("model.mps", "old")]


def test_replacing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "model.mps", tmp_path / "link.mps"
    target.touch(mode=0o600)
    link.symlink_to(target)
    fd.write(SMALL, link)
    assert link.is_symlink()
    assert fd.read(target).shape == SMALL.shape
    assert target.stat().st_mode & 0o777 == 0o600
