from concurrent.futures import ThreadPoolExecutor

import pytest

import fdipa_gpu as fd
from fdipa_gpu.lp.batch import job

pytestmark = pytest.mark.emulator


@pytest.mark.parametrize("way", ["batch", "stream", "files", "executor"])
def test_one_pattern_is_solved_as_one_batch(way, family, assert_in_order, monkeypatch, tmp_path):
    sizes, together = [], job.solve_same_pattern

    def spy(problems, *rest):
        solutions = together(problems, *rest)
        sizes.append(len(solutions))
        return solutions

    monkeypatch.setattr(job, "solve_same_pattern", spy)
    items = problems = [*family(4), *family(1, rows=3), *family(4)]
    if way == "files":
        items = [tmp_path / f"{k}.mps" for k in range(len(problems))]
        for problem, path in zip(problems, items, strict=True):
            fd.write(problem, path)
    with ThreadPoolExecutor(1) as threads:
        options = {"device": "cuda-emulator", "executor": threads if way == "executor" else None}
        if way == "stream":
            found = dict(fd.solve_stream(items, **options))
            solutions = [found[k] for k in range(len(items))]
        else:
            solutions = fd.solve_batch(items, **options)
    assert_in_order(problems, solutions)
    assert {solution.device for solution in solutions} == {"cuda-emulator"}
    assert sizes == ([4, 4] if way == "executor" else [8])


def test_a_group_that_fails_is_solved_one_by_one(family, assert_in_order, monkeypatch):
    sizes = []

    def fail(problems, *_):
        sizes.append(len(problems))
        raise MemoryError

    monkeypatch.setattr(job, "solve_same_pattern", fail)
    with pytest.warns(RuntimeWarning, match="Out of memory.*one by one"):
        assert_in_order(family(2), fd.solve_batch(family(2), device="cuda-emulator"))
    assert sizes == [2]
