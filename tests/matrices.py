"""Constraint matrices whose normal equations test a factorisation."""

import numpy as np
import scipy.sparse as sp

from fdipa_kernels.arrays import Csc


def scattered(rng, rows, density):
    return sp.hstack(
        [sp.random_array((rows, 2 * rows), density=density, rng=rng), sp.eye_array(rows)]
    )


def grid(side):
    path = sp.eye_array(side, side - 1) - sp.eye_array(side, side - 1, k=-1)
    return sp.hstack([sp.kron(path, sp.eye_array(side)), sp.kron(sp.eye_array(side), path)])


def with_dense_columns(rng, sparse_columns):
    return sp.hstack([sp.eye_array(400, sparse_columns), sp.csc_array(rng.random((400, 6)))])


def dependent(rng):
    A = scattered(rng, 40, 0.1).toarray()
    return np.vstack([A, A[3] - A[7], A[5], 0 * A[0]])


def csc(A):
    A = sp.csc_array(A)
    return Csc(A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data.astype(float))
