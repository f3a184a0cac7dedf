"""The cache of compiled code, as processes see it that run a small package of their own."""

import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from fdipa_kernels.jit import cache

FILES = {
    "__init__.py": "",
    "constant.py": "FACTOR = 2\n",
    "callee.py": (
        "from fdipa_kernels.jit import kernel\n"
        "from fdipa_probe.constant import FACTOR\n"
        "@kernel\n"
        "def times(x): return FACTOR * x\n"
    ),
    "pairs.py": (
        "from typing import NamedTuple\n"
        "from fdipa_kernels.jit import compile_methods\n"
        "@compile_methods\n"
        "class Pair(NamedTuple):\n"
        "    first: int\n"
        "    second: float\n"
        "    def total(self): return self.first + self.second\n"
    ),
    "caller.py": (
        "from fdipa_kernels.jit import Unit, entry\n"
        "from fdipa_probe import callee\n"
        "@entry(Unit.PRESOLVE)\n"
        "def run(x: int): return callee.times(x)\n"
        "@entry(Unit.ITERATION)\n"
        "def other(x: int): return -x\n"
        "@entry(Unit.CLASSIC)\n"
        "def rare(x: int): return x + 1\n"
        "@entry()\n"
        "def add(pair): return pair.total()\n"
    ),
}
ADD = "from fdipa_probe.{} import Pair; print(add(Pair(1, 2.0)))"


class Probe:
    def __init__(self, folder):
        self.package, self.cache = folder / "site" / "fdipa_probe", folder / "cache"
        self.package.mkdir(parents=True)
        for name, text in FILES.items():
            (self.package / name).write_text(text)

    def edit(self, name, old, new):
        (self.package / name).write_text(FILES[name].replace(old, new))

    def start(self, code="print(run(5))"):
        return subprocess.Popen(
            [sys.executable, "-B", "-c", f"from fdipa_probe.caller import *\n{code}"],
            cwd=self.package.parent,
            env=os.environ | {"NUMBA_CACHE_DIR": str(self.cache), "FDIPA_CHECK_TYPES": ""},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *code):
        """What it prints, and whether it says that it compiles."""
        output, self.errors = self.start(*code).communicate()
        return output.strip(), "compiling" in self.errors

    def files(self):
        return sorted(self.cache.rglob("*.bin"))


@pytest.fixture
def probe(tmp_path):
    return Probe(tmp_path)


def test_it_is_used_until_an_imported_file_changes_wherever_the_source_is(probe, tmp_path):
    assert probe.run() == ("10", True)
    probe.package = shutil.move(probe.package.parent, tmp_path / "elsewhere") / "fdipa_probe"
    assert probe.run() == ("10", False)
    probe.edit("constant.py", "2", "3")
    assert probe.run() == ("15", True)


def test_the_notice_names_what_is_compiled_and_a_rare_unit_waits_for_its_first_use(probe):
    assert probe.run("print(run(5), other(1))") == ("10 -1", True)
    notice = "fdipa: compiling {}. `fdipa compile` builds every part in advance.\n"
    assert probe.errors == notice.format("presolve and the interior-point iteration")
    assert len(probe.files()) == 2
    assert probe.run("print(rare(5))") == ("6", True)
    assert probe.errors == notice.format("the classic variant")
    assert probe.run("print(rare(0.5))") == ("1.5", True)  # a second copy, for another type


def test_the_class_of_an_argument_may_change_or_move(probe):
    """The entry's own module does not import it."""
    assert probe.run(ADD.format("pairs"))[0] == "3.0"
    assert len(probe.files()) == 1
    probe.edit("pairs.py", " + ", " - ")
    assert probe.run(ADD.format("pairs"))[0] == "-1.0"
    (probe.package / "pairs.py").rename(probe.package / "moved.py")
    assert probe.run(ADD.format("moved"))[0] == "-1.0"


def test_code_from_before_an_upgrade_is_not_stored_as_the_new_code(probe):
    upgrade = "open('fdipa_probe/constant.py', 'w').write('FACTOR = 3')\nprint(run(5))"
    assert probe.run(upgrade) == ("10", True)
    assert "constant.py has changed since" in probe.errors
    assert probe.run() == ("15", True)


def test_processes_that_start_together_compile_once(probe):
    results = [process.communicate() for process in [probe.start() for _ in range(4)]]
    assert [output for output, _ in results] == ["10\n"] * 4
    assert sum("compiling" in errors for _, errors in results) == 1


def test_a_damaged_file_is_compiled_again(probe):
    probe.run()
    for path in probe.files():
        path.write_bytes(path.read_bytes()[:-100])
    assert [probe.run(), probe.run()] == [("10", True), ("10", False)]


def test_it_says_so_and_goes_on_without_a_folder_or_without_other_processes(probe):
    probe.cache.write_text("a file")
    assert probe.run() == ("10", True)
    assert "NUMBA_CACHE_DIR" in probe.errors
    probe.cache.unlink()
    assert probe.run("import sys; sys.executable = '/absent/python'; print(run(5))") == ("10", True)
    assert "compiling in this process" in probe.errors
    assert probe.run() == ("10", False)


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_ctrl_c_ends_the_compiling_processes_and_frees_the_locks(probe):
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    process = probe.start(f"{listen}; run(5)")
    while not (workers := psutil.Process(process.pid).children()):
        assert process.poll() is None
        time.sleep(0.01)
    time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert process.communicate()[1].endswith("KeyboardInterrupt\n")
    assert not any(worker.is_running() for worker in workers)
    assert probe.run() == ("10", True)


def test_pruning_takes_the_least_recently_used_and_only_its_own(tmp_path, monkeypatch):
    def file(name, days):
        cache.write(path := tmp_path / f"{name}-{'0' * 32}.bin", bytes(96))
        os.utime(path, (time.time() - days * cache.DAY,) * 2)
        return path

    new, old, stale, used = file("new", 0.5), file("old", 5), file("stale", 31), file("used", 40)
    foreign = file("foreign", 99).rename(tmp_path / "notes.bin")
    assert cache.read(used) == bytes(96)
    cache.prune(tmp_path)
    assert not stale.exists()
    assert set(tmp_path.iterdir()) == {new, old, used, foreign}
    monkeypatch.setattr(cache, "MAX_BYTES", 250)
    cache.prune(tmp_path)
    assert set(tmp_path.iterdir()) == {new, used, foreign}
