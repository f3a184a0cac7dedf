"""Linear equalities: the steps that keep them, and the least step that restores them."""

import numpy as np

from fdipa_kernels.arrays import Floats

DEPENDENT = 1e-11  # singular values of the unit equality rows below this count as zero


class Equalities:
    """The null space and pseudo-inverse of A, whose rows may be dependent."""

    def __init__(self, A: Floats) -> None:
        norms = np.linalg.norm(A, axis=1)
        norms[norms == 0] = 1
        left, singular, right = np.linalg.svd(A / norms[:, None])
        rank = int((singular > DEPENDENT).sum())
        self.null: Floats = right[rank:].T
        self.inverse: Floats = (right[:rank].T / singular[:rank]) @ (left[:, :rank].T / norms)
