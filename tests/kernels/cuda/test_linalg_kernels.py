"""The products, the factor and its solves, against dense linear algebra and the CPU's kernels."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from fdipa_kernels.arrays import Csc
from fdipa_kernels.cpu.factor import product_form
from fdipa_kernels.cpu.factor.ldl import SHIFT
from fdipa_kernels.cpu.symbolic.factor_pattern import Pattern
from fdipa_kernels.cuda.linalg import factor, pattern, work_partition
from fdipa_kernels.cuda.linalg.factor import Factor
from fdipa_kernels.cuda.linalg.matrix import DeviceMatrix
from fdipa_kernels.cuda.linalg.product_form import ProductForm
from fdipa_kernels.cuda.runtime.device import MAX_THREADS
from fdipa_kernels.jit import entry


def on_device(device, A):
    A = sp.csc_array(A)
    A.sort_indices()
    columns = Csc(A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data.astype(float))
    return DeviceMatrix(device, columns, A.shape[0])


def pattern_of(mask):
    lower = sp.csc_array(np.tril(mask) | np.eye(len(mask), dtype=bool))
    return Pattern(lower.indptr.astype(np.int64), lower.indices.astype(np.int32))


def filled(A):
    mask = (abs(A) @ abs(A).T).toarray() != 0
    for k in range(len(mask)):
        below = k + np.flatnonzero(mask[k:, k])
        mask[np.ix_(below, below)] = True
    return mask


def factored(device, A, theta, mask, drop, dependent=0.0):
    matrix = on_device(device, A)
    result = Factor(matrix, pattern_of(mask), drop)
    result.factorise(device.upload(theta), device.upload(np.sqrt(theta)), dependent)
    return matrix, result


def applied(matrix, solve, rhs):
    stored = matrix.device.upload(rhs.ravel())
    solve(matrix.never_halt, stored, len(rhs))
    return matrix.device.download(stored).reshape(rhs.shape)


def signed(rng, rows, columns, density):
    return sp.random_array(
        (rows, columns), density=density, rng=rng, data_sampler=rng.standard_normal
    )


def with_slacks(A):
    return sp.hstack([A, sp.eye_array(A.shape[0])]).tocsr()


def uneven(rng):
    """Rows for every size of lane group, and many more short ones than fill a block."""
    lengths = [0, 1, 8, 9, 17, 33, 65, 129, 257, 513, 1025, 2048, 2049, 3000]
    A = np.zeros((len(lengths) + 700, 3000))
    for row, length in zip(A, lengths + [3] * 700, strict=True):
        row[rng.permutation(3000)[:length]] = rng.standard_normal(length)
    return rng.permutation(A)


@pytest.mark.parametrize("transpose", [False, True])
def test_products_with_rows_of_very_unequal_length(device, transpose):
    rng = np.random.default_rng(0)
    A = uneven(rng).T if transpose else uneven(rng)
    (m, n), matrix = A.shape, on_device(device, A)
    x, y, scale = rng.standard_normal(n), rng.standard_normal(m), rng.random(n)
    product, again, terms, squares, back, scaled = map(device.empty, (m, m, m, m, n, n))
    matrix.diagonal(device.upload(scale), squares)
    matrix.multiply(device.upload(x), product)
    matrix.multiply_with_sizes(device.upload(x), again, terms)
    matrix.multiply_transposed(device.upload(y), back)
    matrix.multiply_transposed(device.upload(y), scaled, device.upload(scale))
    results = (product, again, terms, squares, back, scaled)
    expected = (A @ x, A @ x, abs(A) @ abs(x), A**2 @ scale, y @ A, scale * (y @ A))
    for result, values in zip(results, expected, strict=True):
        np.testing.assert_allclose(device.download(result), values, rtol=1e-13, atol=1e-12)


def test_a_partition_merges_thin_levels_and_gives_each_item_to_one_lane_group(device):
    rng = np.random.default_rng(0)
    levels = np.repeat(np.arange(6), [3000, 5, 1, 40, 2000, 2]).astype(np.int32)
    costs = rng.integers(0, 30, len(levels))
    costs[0] = 100_000
    work = work_partition.ByLevels(device, np.arange(len(levels), dtype=np.int32), levels, costs)
    items, table = device.download(work.items), device.download(work.chunks)
    first, size, lanes = table.reshape(-1, 3).T
    assert sorted(items) == list(range(len(levels)))
    assert list(first) == list(np.cumsum(size) - size)
    assert lanes[np.searchsorted(first, np.argmin(items), "right") - 1] == MAX_THREADS
    covered = []
    for launch in work.launches:
        own = slice(launch.first, launch.first + launch.each * launch.blocks)
        assert (size * lanes)[own].max() <= launch.threads
        spanned = levels[items[first[own][0] :][: size[own].sum()]]
        covered.append((sorted(set(spanned)), launch.blocks == 1))
    assert covered == [([0], False), ([1, 2, 3], True), ([4], False), ([5], True)]


def arrow(rng, size, long_rows):
    """One wide level, and then long rows."""
    return with_slacks(sp.vstack([sp.eye_array(size), signed(rng, long_rows, size, 0.9)]))


# Each with the order of its dense trailing part.
FACTORS = {
    "one row": (lambda rng: sp.csr_array([[1.0, 2.0]]), 0),
    "chain": (lambda rng: sp.eye_array(90, 91) - sp.eye_array(90, 91, k=1), 0),
    "wide level and long rows": (lambda rng: arrow(rng, 1500, 2), 0),
    "sparse and dense": (lambda rng: arrow(rng, 200, 20), None),
    "uneven levels": (lambda rng: with_slacks(signed(rng, 150, 150, 0.012)), None),
    "smallest dense part": (lambda rng: with_slacks(signed(rng, 16, 3, 1)), 16),
    "one tile": (lambda rng: with_slacks(signed(rng, 32, 3, 1)), 32),
    "a tile and a row": (lambda rng: with_slacks(signed(rng, 33, 3, 1)), 33),
    "two panels": (lambda rng: with_slacks(signed(rng, 301, 3, 1)), 301),
}


@pytest.mark.parametrize("name", FACTORS)
def test_the_complete_pattern_gives_cholesky(device, name):
    rng = np.random.default_rng(1)
    build, trailing = FACTORS[name]
    A = build(rng)
    theta, rhs = 10 ** rng.uniform(-1, 1, A.shape[1]), rng.standard_normal((3, A.shape[0]))
    matrix, result = factored(device, A, theta, filled(A), 0.0)
    width = result.size - result.leading
    assert 0 < width < result.size if trailing is None else width == trailing
    L = np.linalg.cholesky((A @ sp.diags_array(theta) @ A.T).toarray())
    np.testing.assert_allclose(device.download(result.root), 1 / np.diag(L), rtol=1e-10)
    for solve, trans in ((result.forward, "N"), (result.backward, "T")):
        expected = scipy.linalg.solve_triangular(L, rhs.T, trans, lower=True).T
        assert abs(applied(matrix, solve, rhs) - expected).max() < 1e-10 * abs(expected).max()


def test_a_saturated_device_gets_fewer_lanes_and_the_same_factor(device, monkeypatch):
    A = arrow(np.random.default_rng(2), 200, 20)
    _, fine = factored(device, A, np.ones(A.shape[1]), filled(A), 0.0)
    monkeypatch.setattr(factor, "MAX_USEFUL_LANES", 64)
    _, coarse = factored(device, A, np.ones(A.shape[1]), filled(A), 0.0)
    assert coarse._assembly.chunks.size < fine._assembly.chunks.size
    np.testing.assert_allclose(device.download(coarse.root), device.download(fine.root), 1e-12)


@pytest.mark.parametrize("rows", [8, 40], ids=["sparse", "dense"])
def test_an_empty_row_has_an_infinite_pivot(device, rows):
    A = np.random.default_rng(3).standard_normal((rows, 60))
    A[5] = 0
    matrix, result = factored(device, A, np.ones(60), np.ones((rows, rows), bool), 0.0)
    assert list(np.flatnonzero(device.download(result.root) == 0)) == [5]
    solved = applied(matrix, result.backward, applied(matrix, result.forward, np.ones((1, rows))))
    np.testing.assert_allclose(solved[0], np.linalg.pinv(A @ A.T).sum(axis=1), atol=1e-12)


def product_of(matrix, result):
    """L·Lᵀ, from the solves alone."""
    L = np.linalg.inv(applied(matrix, result.forward, np.eye(result.size)).T)
    return L @ L.T


@pytest.mark.parametrize("drop", [1e-300, 1e-2, 1e300])
@pytest.mark.parametrize(("density", "corner"), [(0, 0), (0.1, 0), (0.1, 20), (0.25, 0)])
def test_any_pattern_factors_a_matrix_that_is_no_less_definite(device, density, corner, drop):
    rng = np.random.default_rng(4)
    A = sp.hstack([signed(rng, 50, 70, 0.1), 1e-2 * sp.eye_array(50)])
    theta, mask = 10 ** rng.uniform(-3, 3, 120), rng.random((50, 50)) < density
    mask[50 - corner :, 50 - corner :] = True
    matrix, result = factored(device, A, theta, mask, drop)
    assert (device.download(result.root) > 0).all()
    Q = (A @ sp.diags_array(theta) @ A.T).toarray()
    excess = (product_of(matrix, result) - Q) / np.sqrt(np.outer(np.diag(Q), np.diag(Q)))
    assert np.linalg.eigvalsh(excess).min() > -1e-11
    assert abs(excess[np.tril(mask, -1)]).max(initial=0) < 1e-11


def test_compensation_is_that_of_ajiz_and_jennings(device):
    rng = np.random.default_rng(5)
    A = with_slacks(signed(rng, 40, 60, 0.15))
    mask = np.tril(rng.random((40, 40)) < 0.12, -1)
    _, result = factored(device, A, np.ones(100), mask, 1e-300)
    mask[result.leading :, result.leading :] = True
    rest = (A @ A.T).toarray()
    scale, expected = np.sqrt(np.diag(rest)), np.empty(40)
    rest += SHIFT * np.diag(scale**2)
    for j in range(40):
        for i in j + 1 + np.flatnonzero(~mask[j + 1 :, j]):
            rest[j, j] += abs(rest[i, j]) * scale[j] / scale[i]
            rest[i, i] += abs(rest[i, j]) * scale[i] / scale[j]
            rest[i, j] = 0.0
        expected[j] = rest[j, j] ** -0.5
        rest[j + 1 :, j + 1 :] -= np.outer(rest[j + 1 :, j], rest[j + 1 :, j]) / rest[j, j]
    np.testing.assert_allclose(device.download(result.root), expected, rtol=1e-12)


@entry()
def factorise_on_cpu(update, least):
    product_form.factorise(update, least)


@pytest.mark.parametrize("size", [5, 700, 5000])
@pytest.mark.parametrize("empty", [0, 2, 4], ids=["regular", "filled", "singular"])
def test_the_scans_give_the_product_form_of_the_cpu(device, size, empty):
    rng = np.random.default_rng(6)
    diagonal, V = np.ones(size), rng.standard_normal((size, 3))
    diagonal[rng.permutation(size)[:empty]] = 0
    V[(rng.random(V.shape) < 0.2) & (diagonal[:, None] > 0)] = 0
    A = sp.hstack([V, sp.diags_array(diagonal)])
    matrix = on_device(device, A)
    sparse = Factor(matrix, Pattern(np.arange(size + 1), np.arange(size, dtype=np.int32)), 0.0)
    theta = device.upload(np.append(np.zeros(3), np.ones(size)))  # so that no shift fills a pivot
    sparse.factorise(theta, theta, 1.0)
    update = ProductForm(matrix, np.arange(3))
    update.factorise(sparse, device.upload(np.ones(size + 3)))

    twin = product_form.allocate(size, 3)
    twin.columns[:], twin.size[:], twin.pivots[:] = V.T, (V**2).sum(axis=0), diagonal
    factorise_on_cpu(twin, device.download(sparse.min_pivot))
    np.testing.assert_allclose(device.download(update._betas), twin.beta.T.ravel(), 1e-7, 1e-11)
    assert (device.download(update._pivots) == 0).sum() == max(empty - 3, 0)

    r = A @ (A.T @ rng.standard_normal(size))
    v = device.upload(r)
    update.solve(matrix.never_halt, False, v)
    update.solve(matrix.never_halt, True, v)
    assert abs(A @ (A.T @ device.download(v)) - r).max() < 1e-11 * abs(r).max()


@pytest.mark.parametrize("rows", [8, 40], ids=["sparse", "dense"])
def test_a_pivot_under_the_threshold_is_infinite(device, rows, monkeypatch):
    monkeypatch.setattr(factor, "PIVOT_THRESHOLD", 1e-10)
    A = np.random.default_rng(7).standard_normal((rows, 60))
    A[5] = A[1] + 1e-6 * A[5]
    _, result = factored(device, A, np.ones(60), np.ones((rows, rows), bool), 0.0)
    others = np.delete(A, 5, axis=0)
    expected = np.insert(1 / np.diag(np.linalg.cholesky(others @ others.T)), 5, 0.0)
    np.testing.assert_allclose(device.download(result.root), expected, rtol=1e-12)


def test_a_factor_beyond_the_range_of_an_int_is_refused(monkeypatch):
    monkeypatch.setattr(pattern, "MAX_ENTRIES", 399)
    with pytest.raises(MemoryError, match="pcg"):
        pattern.lay_out(pattern_of(np.ones((20, 20), bool)))
