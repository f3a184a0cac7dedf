"""Nested dissection by METIS (Karypis and Kumar), through PyMetis.

METIS cannot be interrupted, and PyMetis holds the GIL. So a large graph is ordered by a process of
its own, which is ended if the solve must stop. The order is the same either way.
"""

import subprocess
import sys
import tempfile
import warnings

import numpy as np

from fdipa_kernels.arrays import Ints
from fdipa_kernels.cpu.symbolic.amd import Graph
from fdipa_kernels.interrupts import checkpoint

NODE_COST = 50  # of a node for METIS, in edges
MAX_INLINE_COST = 1e7  # one or two seconds, beside which starting a process costs little
POLL_SECONDS = 0.02

_PROGRAM = """
import sys
sys.path[:] = sys.argv[2:]
import numpy as np, pymetis
start = np.frombuffer(sys.stdin.buffer.read(8 * int(sys.argv[1])), np.int64)
neighbours = np.frombuffer(sys.stdin.buffer.read(), np.int32)
order = pymetis.nested_dissection(pymetis.CSRAdjacency(start, neighbours))[0]
sys.stdout.buffer.write(np.array(order, np.int32).tobytes())
"""


def nested_dissection(graph: Graph) -> Ints | None:
    """The nodes in pivot order, or None without PyMetis."""
    try:
        import pymetis
    except ImportError:
        return None
    checkpoint()
    if len(graph.neighbours) + NODE_COST * len(graph.start) > MAX_INLINE_COST:
        try:
            return _in_a_process(graph)
        except OSError as error:
            message = f"METIS runs in this process, where no limit can stop it: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    order = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.start, graph.neighbours))[0]
    return np.array(order, np.int32)


def _in_a_process(graph: Graph) -> Ints:
    if not sys.executable or getattr(sys, "frozen", False):
        raise OSError("there is no Python interpreter to start")
    command = [sys.executable, "-c", _PROGRAM, str(len(graph.start)), *map(str, sys.path)]
    with tempfile.TemporaryFile() as given:
        given.writelines(array.data for array in graph)
        given.seek(0)
        # In a session of its own, Ctrl-C reaches it only through the checkpoint.
        with subprocess.Popen(
            command,
            stdin=given,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as process:
            output = _wait_for(process)
    if process.returncode or len(output) != 4 * (len(graph.start) - 1):
        raise OSError(f"its own process gave no order, and ended with status {process.returncode}")
    return np.frombuffer(output, np.int32).copy()


def _wait_for(process: "subprocess.Popen[bytes]") -> bytes:
    try:
        while True:
            try:
                return process.communicate(timeout=POLL_SECONDS)[0]
            except subprocess.TimeoutExpired:
                checkpoint()
    finally:
        process.kill()
