"""Pickles written by version 0.1.0 open whole. The file maps a label to the bytes of each."""

import dataclasses
import gzip
import importlib
import pickle
from pathlib import Path

import numpy as np
import pytest

import fdipa_gpu as fd

ROOT = Path(__file__).parents[1]
STORED = pickle.loads(gzip.decompress((ROOT / "tests/stored/0.1.0.pickle.gz").read_bytes()))


def stored(label):
    return pickle.loads(STORED[label])


def labels(prefix):
    return pytest.mark.parametrize("label", [one for one in STORED if one.startswith(prefix)])


@labels("")
def test_each_opens_with_all_its_fields_and_can_be_stored_again(label):
    value = stored(label)
    if dataclasses.is_dataclass(value):
        assert all(hasattr(value, field.name) for field in dataclasses.fields(value))
    assert repr(value)
    assert type(pickle.loads(pickle.dumps(value))) is type(value)


@labels("names in fd")
def test_public_functions_and_classes_are_the_present_ones(label):
    module = importlib.import_module(label.replace("names in fd", "fdipa_gpu"))
    for name, value in stored(label).items():
        assert value is getattr(module, name)


@labels("prox ")
def test_a_function_gives_the_same_proximal_point(label):
    function, v, expected = stored(label)
    assert function.prox(v, 0.7) == pytest.approx(expected, abs=1e-12)


def test_a_model_keeps_its_edit_its_options_and_its_warm_start():
    model = stored("model")
    assert model.problem.row_names[-1] == "cap"
    warm, cold = model.solve(method="fdipa"), fd.solve(model.problem, tol=1e-9)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-8)
    assert warm.gap <= 1e-9
    assert not np.array_equal(warm.x, stored("model").solve(warm=False, method="fdipa").x)


def test_a_claim_still_checks_and_reports_still_print():
    assert fd.check_solution(fd.read(ROOT / "examples/bakery.mps"), stored("claim"))
    assert not stored("check")
    for label in ("check", "explanation", "explanation of a ray", "transport", "bottleneck"):
        assert str(stored(label))
