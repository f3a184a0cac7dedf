import ast
import functools
import graphlib
import os
import shutil
import subprocess
import sys
import zipfile
from collections import defaultdict
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

import fdipa_gpu as fd
from fdipa_gpu.cli import main
from fdipa_kernels.jit.entries import ENTRIES
from fdipa_kernels.jit.units import EVERY_SOLVE, Unit

ROOT = Path(__file__).parents[1]
PACKAGES = {
    "fdipa_gpu": ROOT,
    "fdipa_kernels": ROOT / "kernels",
    "fdipa_presolve": ROOT / "presolve",
}
# Each part may import only from itself and from the parts after it. A module belongs to the
# innermost part that holds it, so a folder's modules that build on `solve` are listed apart.
ENGINE = """
    __main__ cli benchmark __init__ interfaces applications
    duality proximal nonsmooth smooth driver
    lp.batch lp.model lp.ipm.central_path lp.ipm.warm_start lp.verify
    lp.api lp.inconsistency lp.simplex lp.strategy lp.constraint_generation lp.task lp.ipm
    lp.termination lp.verify.infeasibility lp.verify.verifier lp.result lp.control
    lp.ipm.state lp.forms lp.verify.rounding lp.verify.parallel_columns
    lp.verify.certificates lp.verify.residuals lp
    io claim backends log options problem solution basis validation wording moved __version__
"""
KERNELS = """
    cuda.same_pattern cuda.ipm cuda.linalg cuda.runtime.device cuda.emulator cuda.runtime cuda
    same_pattern_schedule cpu.transport cpu.simplex cpu.lu cpu.ipm cpu.kkt
    cpu.sparse.dense_block cpu.factor cpu.symbolic cpu.sparse cpu.vectors cpu.lowlevel
    cpu fill tuning jit
"""
PARTS = [f"fdipa_gpu.{name}" for name in ENGINE.split()]
PARTS += ["fdipa_presolve", *(f"fdipa_kernels.{name}" for name in KERNELS.split()), "fdipa_kernels"]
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


def test_no_modules_import_each_other_even_late():
    modules, graph = {module for module, _, _ in imports()}, defaultdict(set)
    for module, name, _ in imports():
        owner = name.rpartition(".")[0]
        found = (one for one in (name, f"{name}.__init__", owner, f"{owner}.__init__"))
        graph[module].add(next((one for one in found if one in modules), None))
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, which names the modules


def test_one_module_holds_numbas_private_names():
    documented = ("numba.core.cgutils", "numba.core.types")  # for writing extensions
    private = [one for one in imports() if one[1].startswith("numba.core")]
    users = {module for module, name, _ in private if name not in documented}
    assert users == {"fdipa_kernels.jit.numba_internals"}


EVERY_UNIT = """
import numpy as np, scipy.sparse as sp, fdipa_gpu as fd
from fdipa_kernels.jit.entries import ENTRIES
def used():
    print(*sorted({entry.unit.name for entry in ENTRIES.values() if entry.signatures}))
bakery, rng = fd.read(r"{bakery}"), np.random.default_rng(0)
fd.solve(bakery)
used()
fd.write(bakery, "bakery.lp")
fd.solve_batch(["bakery.lp"], variant="classic")
fd.solve(bakery, linear_solver="augmented", presolve=False)
A = sp.hstack([sp.random_array((400, 900), density=0.005, rng=rng), rng.random((400, 3))])
fd.solve(fd.Problem(rng.random(903), A, A.sum(axis=1), None, 0, 2), linear_solver="pcg")
model = fd.Model(fd.Problem(np.ones(5), rng.normal(size=(400, 5)), None, 1, None, None))
model.solve(), model.add_rows(np.ones(5), 0, None), model.solve(method="fdipa")
fd.ranging(bakery, fd.solve(bakery, vertex=True))
fd.solve(bakery.replace(col_lower=1e6))
fd.check_solution(bakery, fd.solve(bakery))
fd.transport([[1, 2], [3, 1]], [2, 2], [1, 3])
fd.proximal.lasso(rng.normal(size=(30, 10)), rng.normal(size=30), 0.1)
used()
"""


def test_after_fdipa_compile_a_wheel_elsewhere_compiles_and_writes_nothing(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site := tmp_path / "site")
    assert main(["compile", "--device", "cpu", "--quiet"]) == 0
    (cache := tmp_path / "cache/fdipa-gpu/kernels").mkdir(parents=True)
    for entry in ENTRIES.values():
        shutil.copy(entry.file(entry.declared()), cache)
    before = {*site.rglob("*"), *cache.iterdir()}

    def run(code):
        # Without the type checks, so that kernels are called here as they are for users.
        changes = {"PYTHONPATH": site, "FDIPA_CHECK_TYPES": "", "NUMBA_CACHE_DIR": cache.parents[1]}
        command = [sys.executable, "-B", "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | changes, capture_output=True)
        assert (done.returncode, done.stderr.decode()) == (0, "")
        return done.stdout.decode()

    for package in PACKAGES:
        assert run(f"import {package}; print({package}.__file__)").startswith(str(site))
    output = run(EVERY_UNIT.replace("{bakery}", str(ROOT / "examples/bakery.mps")))
    first, later = ({Unit[name] for name in line.split()} for line in output.splitlines())
    assert first == EVERY_SOLVE | {Unit.READERS}
    assert later == set(Unit) - {Unit.CUDA_HOST}
    assert {*site.rglob("*"), *cache.iterdir()} == before
