"""How answers that are not verified count in ratios and profiles."""

import pytest

from bench.common.measure import Result, Row
from bench.common.profiles import slowdowns
from bench.common.ratios import FASTEST, time_ratios
from fdipa_gpu.benchmark.grading import Grade

LIMIT = 64.0


def row(**runs):
    results = {name: Result(grade, "", "", time, 0, None) for name, (time, grade) in runs.items()}
    return Row("lp", 1, 1, 1, results)


ROWS = [
    row(fdipa=(1, Grade.VERIFIED), a=(4, Grade.VERIFIED), b=(2, Grade.UNPROVEN)),
    row(fdipa=(1, Grade.UNPROVEN), a=(2, Grade.VERIFIED), b=(100, Grade.TIMED_OUT)),
]


def test_we_pay_the_limit_and_a_peer_only_its_time():
    ratios = time_ratios(ROWS, LIMIT)
    assert ratios["a"] == pytest.approx(((1 / 4 * LIMIT / 2) ** 0.5, 1 / 4, 1))
    assert ratios["b"] == (pytest.approx((1 / 2) ** 0.5), None, 0)
    assert ratios[FASTEST] == pytest.approx(((1 / 2 * LIMIT / 2) ** 0.5, 1 / 4, 1))


def test_only_peers_gain_from_the_lenient_profile():
    assert slowdowns(ROWS, lenient=False) == {"fdipa": [1], "a": [1, 4], "b": []}
    assert slowdowns(ROWS, lenient=True) == {"fdipa": [1], "a": [1, 4], "b": [2]}
