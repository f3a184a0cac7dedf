"""A factor that will not fit is foreseen."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import fdipa_gpu as fd
from fdipa_kernels import machine
from reference import assert_solved


def filling(rows, length):
    """Random columns make the factor dense, and long ones A·Aᵀ too."""
    rng = np.random.default_rng(0)
    A = sp.random_array((rows, 3 * rows), density=length / rows, rng=rng)
    b = A @ rng.random(3 * rows)
    return fd.Problem(rng.random(3 * rows), A, b, b, 0, 1)


@pytest.mark.parametrize(
    ("length", "need"), [(3, r"need [\d.]+ GB, and 0.0006 GB"), (30, "GB to order its rows")]
)
def test_a_factor_too_large_leads_to_pcg_or_to_a_clear_error(monkeypatch, length, need):
    problem = filling(500, length)
    roomy = fd.solve(problem)
    monkeypatch.setattr(machine, "SURE_BYTES", 0)
    monkeypatch.setattr(machine, "available_bytes", lambda: 6e5)
    tight = fd.solve(problem, method="fdipa")
    assert_solved(problem, tight, "optimal", roomy.objective)
    assert (roomy.linear_solver, tight.linear_solver) == ("cholesky", "pcg")
    assert tight.fill < 0.5
    with pytest.raises(MemoryError, match=f"{need}.*linear_solver='auto'") as caught:
        fd.solve(problem, linear_solver="cholesky")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_container_s_limit_counts(tmp_path):
    (tmp_path / "pod" / "job").mkdir(parents=True)
    (tmp_path / "pod" / "job" / "memory.max").write_text("max\n")
    (tmp_path / "member").write_text("0::/pod/job\n")
    assert machine.available_bytes(tmp_path, tmp_path / "member") > 0
    (tmp_path / "pod" / "memory.max").write_text("1000\n")
    assert machine.available_bytes(tmp_path, tmp_path / "member") == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_the_process_s_own_limit_counts():
    code = (
        "import resource; from fdipa_kernels import machine;"
        "resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28)); print(machine.available_bytes())"
    )
    assert 0 < int(subprocess.check_output([sys.executable, "-c", code])) < 2**28
