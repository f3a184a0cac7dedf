import os
import subprocess
import sys

import numpy as np
import pytest

from fdipa_kernels.arrays import Floats
from fdipa_kernels.jit import entry
from fdipa_kernels.jit.structs import Struct, struct


@struct
class Inner(Struct):
    flag: bool
    values: Floats


@struct
class Outer(Struct):
    count: int
    inner: Inner
    total: float


def test_compiled_code_changes_scalars_and_arrays_in_place():
    @entry()
    def double(outer):
        for k in range(outer.count):
            outer.inner.values[k] *= 2
            outer.total += outer.inner.values[k]
        outer.inner.flag = True

    outer = Outer(2, Inner(False, np.array([1.0, 2, 3])))
    double(outer)
    assert (outer.total, outer.inner.flag, list(outer.inner.values)) == (6, True, [2, 4, 3])
    outer.inner.values = np.array([5.0, 5])
    double(outer)
    assert outer.total == 26


def test_the_tests_refuse_an_array_of_another_type():
    with pytest.raises(TypeError, match="values is annotated"):
        Inner().values = np.zeros(2, np.float32)


PAST_THE_END = """
from fdipa_kernels.cpu.sparse.lists import new_vector
from fdipa_kernels.jit import entry
entry()(lambda vector: vector.value[3])(new_vector(3))
"""


def test_subscripts_are_checked_on_request():
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run(
        [sys.executable, "-c", PAST_THE_END], env=environment, capture_output=True
    )
    assert b"IndexError" in done.stderr
