"""The store of cuts, against the linear functions that went in."""

import numpy as np
import pytest

from fdipa_gpu.nonsmooth.cuts import Cuts


def test_aggregates_of_aggregates_are_traced_to_the_original_cuts():
    rng, cuts, x = np.random.default_rng(0), Cuts(3), np.ones(3)
    points = rng.standard_normal((40, 3))  # the cuts are those of |x|²
    slopes, at_x = 2 * points, 2 * points @ x - (points**2).sum(axis=1)
    for label, point in enumerate(points):
        cuts.put(len(cuts), point, point @ point, slopes[label], label)
        if len(cuts) == 9:
            cuts.aggregate(np.array([0, 4, 8]), list(rng.random((2, 9))), x, 3.0)
    cuts.put(1, x, 3.0, 2 * x, 40)
    slopes, at_x = np.vstack([slopes, 2 * x]), np.append(at_x, 3)
    shares = np.array([cuts.trace(weights) for weights in np.eye(len(cuts))])
    assert (cuts.labels < 0).any()
    assert shares.sum(axis=1) == pytest.approx(1)
    assert cuts.slopes == pytest.approx(shares @ slopes)
    assert cuts.errors(x, 3.0) == pytest.approx(3 - shares @ at_x, abs=1e-12)
