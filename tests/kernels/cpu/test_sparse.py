import numpy as np
import pytest

from fdipa_kernels.cpu.sparse.csc import unsigned
from fdipa_kernels.cpu.sparse.sell import products, sliced
from fdipa_kernels.jit import entry
from matrices import csc


@entry()
def multiply(matrix, slices, vector, into):
    products(matrix, slices, vector, into)


@pytest.mark.parametrize("count", [0, 3, 4, 2501])
def test_sliced_products_cover_their_range_and_no_more(count):
    rng = np.random.default_rng(count)
    A = rng.normal(size=(90, count + 2)) * (rng.random((90, count + 2)) < rng.random(count + 2))
    matrix, v, result = unsigned(csc(A)), rng.normal(size=90), np.zeros(count + 2)
    multiply(matrix, sliced(matrix, 1, count + 1), v, result)
    assert result == pytest.approx([0, *(v @ A)[1:-1], 0])
