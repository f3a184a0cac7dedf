"""Every module says what it is for, and every public function explains itself."""

import ast
import doctest
import importlib
import inspect
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import fdipa_gpu as fd

ROOT = Path(__file__).parents[1]
MODULES = ["", ".smooth", ".nonsmooth", ".proximal", ".duality", ".applications.dispatch"]
MODULES += [f".interfaces.{name}" for name in ("cvxpy", "pulp", "pyomo")]
PUBLIC = [
    f"fdipa_gpu{suffix}.{name}"
    for suffix in MODULES
    if "interfaces" not in suffix
    for name in importlib.import_module(f"fdipa_gpu{suffix}").__all__
    if name != "METHODS"
] + [f"fdipa_gpu{suffix}.FDIPA" for suffix in MODULES if "interfaces" in suffix]
# Users receive these, and do not build them.
RESULTS = """Bottleneck Case CentralPoint Check Explanation Iteration Ranging Schedule
    SharpLagrangian Solution Status Timings TransportResult""".split()  # noqa: SIM905


@pytest.mark.parametrize("package", ["fdipa_gpu", "kernels", "presolve", "bench"])
def test_every_module_has_a_docstring(package):
    for path in (ROOT / package).rglob("*.py"):
        assert ast.get_docstring(ast.parse(path.read_bytes())), path


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_its_arguments_and_its_example_runs(name, tmp_path, monkeypatch):
    module, _, short = name.rpartition(".")
    value = getattr(importlib.import_module(module), short)
    text = inspect.cleandoc(value.__doc__ or "")
    assert text
    if short in RESULTS:
        return
    prose = text.partition(">>>")[0]
    missing = [p for p in inspect.signature(value).parameters if not re.search(rf"\b{p}\b", prose)]
    assert not missing
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"fd": fd, "np": np}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed
