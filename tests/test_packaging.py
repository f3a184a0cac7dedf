import ast
import functools
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

import fdipa_gpu as fd

ROOT = Path(__file__).parents[1]
PACKAGES = {
    "fdipa_gpu": ROOT,
    "fdipa_kernels": ROOT / "kernels",
    "fdipa_presolve": ROOT / "presolve",
}
# Each part may import only from itself and from the parts after it.
ORDER = """
    __main__ cli benchmark __init__ interfaces applications
    duality proximal nonsmooth smooth driver
    lp io claim backends
    log options problem validation solution wording moved __version__
"""
PARTS = [*(f"fdipa_gpu.{name}" for name in ORDER.split()), "fdipa_presolve", "fdipa_kernels"]
OTHER_SOLVERS = ("clarabel", "highspy", "scipy.optimize.linprog")
BENCHMARK = "fdipa_gpu.benchmark"


def depth(name):
    """The place in PARTS of the innermost part that holds a module, or a name in one."""
    if name == "fdipa_gpu" or name.removeprefix("fdipa_gpu.") in fd.__all__:
        name = "fdipa_gpu.__init__"  # which leads to every solver
    parts = [part for part in PARTS if f"{name}.".startswith(f"{part}.")]
    assert parts, f"{name} has no place in PARTS"
    return PARTS.index(max(parts, key=len))


def imported(node, on_load=True):
    """Each name that is imported below a node, and whether that happens as the module loads."""
    if isinstance(node, ast.ImportFrom):
        assert node.level == 0, "a relative import would hide its part"
        yield from ((f"{node.module}.{alias.name}", on_load) for alias in node.names)
    elif isinstance(node, ast.Import):
        yield from ((alias.name, on_load) for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imported(child, on_load and not isinstance(node, ast.FunctionDef))


@functools.cache
def imports():
    return [
        (".".join(path.relative_to(parent).with_suffix("").parts), name, on_load)
        for package, parent in PACKAGES.items()
        for path in (parent / package).rglob("*.py")
        for name, on_load in imported(ast.parse(path.read_bytes()))
    ]


def test_imports_run_one_way():
    for module, name, _ in imports():
        if name.startswith("fdipa_"):
            assert depth(name) >= depth(module), f"{module} imports {name}"


def test_only_the_benchmark_reaches_other_solvers_and_only_on_use():
    for module, name, on_load in imports():
        if name.startswith(OTHER_SOLVERS):
            assert module.startswith(BENCHMARK + "."), f"{module} imports {name}"
            assert not on_load, f"{module} imports {name} as it loads"


def test_only_its_command_reaches_the_benchmark():
    users = {module for module, name, _ in imports() if name.startswith(BENCHMARK)}
    assert {one for one in users if not one.startswith(BENCHMARK + ".")} <= {"fdipa_gpu.cli.bench"}


def test_the_wheel_solves_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")

    def run(*arguments):
        # Without the type checks, so that kernels are called here as they are for users.
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "FDIPA_CHECK_TYPES": ""}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    for package in PACKAGES:
        found = run("-c", f"import {package}; print({package}.__file__)").stdout
        assert found.startswith(str(tmp_path))
    command = ("-m", "fdipa_gpu", "solve", "--json", str(ROOT / "examples" / "bakery.mps"))
    first, second = run(*command), run(*command)
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
    assert json.loads(first.stdout)["status"] == "optimal"
    assert json.loads(first.stdout)["objective"] == json.loads(second.stdout)["objective"]
