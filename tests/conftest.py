import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import fdipa_gpu as fd

os.environ.setdefault("FDIPA_CHECK_TYPES", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public test sets."""
    folder = os.environ.get("FDIPA_DATA")
    if not folder:
        pytest.skip("FDIPA_DATA is not set; see docs/internals/development.md")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def family():
    """Makes LPs of one pattern that presolve leaves whole, each with an optimum of its own."""

    def family(count, rows=6):
        rng = np.random.default_rng(rows)
        A = rng.uniform(1, 2, (rows, rows + 3))
        base = fd.Problem(np.ones(rows + 3), A, None, A.sum(axis=1), 0, 3, maximize=True)
        return [base.replace(c=rng.uniform(1, 2, rows + 3)) for _ in range(count)]

    return family


@pytest.fixture(scope="session")
def assert_in_order():
    def check(problems, solutions):
        assert [solution.status for solution in solutions] == ["optimal"] * len(problems)
        expected = [fd.solve(problem).objective for problem in problems]
        assert [solution.objective for solution in solutions] == pytest.approx(expected, rel=1e-7)

    return check


@pytest.fixture(scope="session")
def cluster():
    """Two worker processes on loopback. A task is given up at its second death, to save time."""
    import dask
    from distributed import LocalCluster

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
    ):
        yield cluster


def pytest_addoption(parser):
    parser.addoption("--gpu", action="store_true", help="also run the tests that need a GPU")


def pytest_collection_modifyitems(config, items):
    # With --gpu nothing skips: a GPU that cannot be used must fail the run.
    if not config.getoption("--gpu"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("gpu")])
        items[:] = [item for item in items if not item.get_closest_marker("gpu")]
    # Likewise in CI, the lack of a compiler must not pass unnoticed.
    if not (config.getoption("--gpu") or os.environ.get("CI") or _has_compiler()):
        for item in items:
            if item.path.parent.name == "cuda" or item.get_closest_marker("emulator"):
                item.add_marker(pytest.mark.skip(reason="the CUDA emulator needs g++"))


def _has_compiler():
    from fdipa_gpu.backends.devices import survey

    return survey()["cuda-emulator"][0]
