"""Processes that compile entries into the cache side by side. numba does one thing at a time.

They are plain subprocesses: multiprocessing would run the user's script again in each of them, and
cannot start any from a Dask worker.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from queue import SimpleQueue
from typing import Any

from fdipa_kernels import machine

MAX_WORKERS, WORKER_BYTES = 8, 400 * 2**20

# Each line of input names a module and an entry. Only the parent answers Ctrl-C.
_PROGRAM = """
import gc, importlib, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
gc.disable()  # the process is short-lived, and searching numba's objects takes a tenth of its time
sys.path[:] = sys.argv[1:]
replies, sys.stdout = sys.stdout, sys.stderr
from fdipa_kernels.jit.entries import ENTRIES
for module, name in map(str.split, sys.stdin):
    importlib.import_module(module)
    ENTRIES[name].compile_here()
    print("compiled", file=replies, flush=True)
"""


def compile_side_by_side(entries: list[tuple[str, str]]) -> Iterator[None]:
    """Compile each entry, given by its module and name, and yield as each one is done.

    Raises OSError if a process cannot start or does not finish its work.
    """
    if getattr(sys, "frozen", False) or not os.path.basename(
        sys.executable or ""
    ).lower().startswith("py"):
        raise OSError(f"{sys.executable!r} is not a Python interpreter")
    room = int(machine.spare_bytes() / WORKER_BYTES)
    count = max(min(len(entries), machine.available_cpus(), MAX_WORKERS, room), 1)
    idle: SimpleQueue[Any] = SimpleQueue()

    def compile_one(module: str, name: str) -> None:
        worker = idle.get()
        try:
            worker.stdin.write(f"{module} {name}\n".encode())
            if not any(line.strip() == b"compiled" for line in worker.stdout):
                errors.seek(0)
                cause = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise OSError(f"a compiling process ended with code {worker.wait()}. {cause}")
        finally:
            idle.put(worker)

    with tempfile.TemporaryFile() as errors, ExitStack() as stack:
        threads = ThreadPoolExecutor(count)
        command, pipe = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)], subprocess.PIPE
        workers = []
        for _ in range(count):
            worker = subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=errors)
            workers.append(stack.enter_context(worker))
            idle.put(worker)
        try:
            for done in as_completed([threads.submit(compile_one, *entry) for entry in entries]):
                yield done.result()
        finally:
            for worker in workers:
                worker.kill()
            threads.shutdown(cancel_futures=True)
