"""Complementarity pairs: what remains of the follower's KKT conditions beside the linear rows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fdipa_gpu.applications.dispatch.builder import Builder, Term
from fdipa_kernels.arrays import Floats

LOAD_TOL = 1e-9  # a response that misses the load by less than this is kept

Group = tuple[Term, Floats, list[Term]]  # of pairs, with the fields of `Pairs`


class Pairs(NamedTuple):
    """A row for each pair. Its `columns` are all at `bound`, or those of `multiplier` are all 0.

    `cases` has rows of columns that add up to 0 or 1 at every point that the search must reach.
    """

    columns: sp.csr_array
    bound: Floats
    multiplier: sp.csr_array
    cases: sp.csr_array

    @classmethod
    def of(cls, lp: Builder, groups: list[Group], cases: Term | None = None) -> "Pairs":
        return cls(
            sp.vstack([lp.matrix([term]) for term, _, _ in groups], format="csr"),
            np.concatenate([bound for _, bound, _ in groups]),
            sp.vstack([lp.matrix(terms) for _, _, terms in groups], format="csr"),
            lp.matrix([cases]) if cases else sp.csr_array((0, lp.width)),
        )

    def slack(self, x: Floats) -> Floats:
        """Columns beyond the end of x count as 0."""
        return abs(self.columns @ np.pad(x, (0, self.columns.shape[1] - len(x))) - self.bound)
