"""Many small LPs of one sparsity pattern, as one batch on a CUDA device. See docs/lp/gpu.md."""

import functools
import threading
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fdipa_gpu.backends import devices
from fdipa_gpu.backends.devices import Placement, UnusableDevice
from fdipa_gpu.backends.symbolic_cache import SymbolicCache
from fdipa_gpu.lp.api import solve_with
from fdipa_gpu.lp.batch.same_pattern.lp_state import LpState
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm import iteration
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.cuda.runtime.errors import DeviceError

if TYPE_CHECKING:
    from fdipa_kernels.cuda.runtime.device import Device
    from fdipa_kernels.cuda.same_pattern.storage import BatchBuffer, Shared
    from fdipa_kernels.same_pattern_schedule import Outline

# These are estimates: none has been measured on a GPU.
MAX_TERMS = 2_000_000  # in the sums of a small LP. They take 8 bytes each, and should stay cached
MIN_LPS = 128  # with fewer, `auto` would leave much of a GPU without a block
BUFFER_BYTES = 256 * 2**20
TERMS_PER_LAUNCH, MAX_STEPS_PER_LAUNCH = 4_000_000, 32  # for each LP

_Pattern = tuple[int, bytes, bytes]


def partition(problems: Sequence[Problem], options: Options) -> tuple[list[list[int]], list[int]]:
    """The indices of each group that is worth `solve_same_pattern`, and of the other problems."""
    alike: dict[_Pattern, list[int]] = defaultdict(list)
    for k, problem in enumerate(problems if _allows(options) else ()):
        alike[_pattern(problem)].append(k)
    many = {key: group for key, group in alike.items() if _is_many(problems, group, options)}
    groups = []
    if many and _has_device(options):
        groups = [group for key, group in many.items() if _outline(key, MAX_TERMS)]
    grouped = {k for group in groups for k in group}
    return groups, [k for k in range(len(problems)) if k not in grouped]


def solve_same_pattern(
    problems: Sequence[Problem],
    options: Options,
    cache: SymbolicCache | None = None,
    cancel: threading.Event | None = None,
) -> list[Solution]:
    """Solve problems of one pattern, in order. What the device leaves open goes to the CPU.

    The limits hold for each problem, and each is charged an equal share of the common time.
    """
    patterns = set(map(_pattern, problems))
    if len(patterns) > 1:
        raise ValueError("the problems of a batch must have one sparsity pattern")
    outline = _outline(patterns.pop(), MAX_TERMS) if patterns and _allows(options) else None
    if outline is None:
        return [solve_with(problem, options, cache, cancel) for problem in problems]
    placement = Placement(options.device, same_pattern=True)
    lps = [LpState(problem, options) for problem in problems]
    with Control(options, 1.0, cancel) as control:
        try:
            if device := placement.device():
                _HostLoop(outline, control).run(device, lps)
        except (DeviceError, MemoryError) as error:
            placement.fall_back(error)
    if control.interrupted and all(lp.solution for lp in lps):
        lps[-1].solution = None  # even if the end came with it, the caller must see Ctrl-C
    solutions, interrupted, at_once = [], control.interrupted, threading.Event()
    at_once.set()
    for lp in lps:
        found = lp.solution or lp.finish_on_cpu(cache, at_once if interrupted else cancel)
        interrupted |= found.status == Status.INTERRUPTED
        solutions.append(found)
    return solutions


def _allows(options: Options) -> bool:
    alone = options.callback is not None or options.linear_solver in ("pcg", "augmented")
    alone |= options.vertex or options.method == "simplex"
    return options.device != "cpu" and options.variant == "tuned" and not alone


def _pattern(problem: Problem) -> _Pattern:
    matrix = problem._program.matrix
    return problem.shape[0], matrix.start.tobytes(), matrix.index.tobytes()


def _is_many(problems: Sequence[Problem], group: list[int], options: Options) -> bool:
    if options.device != "auto":  # the alternative is a launch for each pass of each problem
        return len(group) > 1
    nonzeros = len(group) * len(problems[group[0]]._program.matrix.value)
    return len(group) >= MIN_LPS and nonzeros >= devices.GPU_NONZEROS


def _has_device(options: Options) -> bool:
    try:
        return Placement(options.device, same_pattern=True).device() is not None
    except UnusableDevice:  # each problem's own solve will say so
        return False


@functools.lru_cache(maxsize=8)
def _outline(pattern: _Pattern, most_terms: int) -> "Outline | None":
    from fdipa_kernels.same_pattern_schedule import outline

    rows, start, index = pattern
    return outline(np.frombuffer(start, np.int32), np.frombuffer(index, np.int32), rows, most_terms)


class _HostLoop:
    """Takes each batch buffer through rounds: a launch of some iterations, then its events."""

    def __init__(self, outline: "Outline", control: Control) -> None:
        self._outline, self._control, self._charged = outline, control, control.seconds()
        self._steps = min(1 + TERMS_PER_LAUNCH // (1 + outline.terms), MAX_STEPS_PER_LAUNCH)

    def run(self, device: "Device", lps: list[LpState]) -> None:
        from fdipa_kernels.cuda.same_pattern.storage import Shared
        from fdipa_kernels.same_pattern_schedule import schedule

        shared = Shared(device, schedule(self._outline), iteration)
        self._charge("setup", lps)
        buffers = -(-len(lps) // max(BUFFER_BYTES // shared.bytes_each, 1))
        size = -(-len(lps) // buffers)
        for first in range(0, len(lps), size):
            if self._control.is_cancelled() or self._control.time_limit == 0:
                return
            self._solve(shared, lps[first : first + size])

    def _solve(self, shared: "Shared", lps: list[LpState]) -> None:
        from fdipa_kernels.cuda.same_pattern.storage import BatchBuffer, NewLp

        scaled = [(lp, lp.scale(shared.device.name)) for lp in lps]
        active = dict(enumerate(lp for lp, data in scaled if data))
        if not active:
            return
        buffer = BatchBuffer(shared, [NewLp(*data) for _, data in scaled if data])
        self._charge("setup", lps)
        while active:
            self._round(buffer, active)

    def _round(self, buffer: "BatchBuffer", active: dict[int, LpState]) -> None:
        """Those that are finished, or left to the CPU, are taken out of `active`."""
        progresses = buffer.advance(list(active), self._steps, self._control.max_iter)
        self._charge("iterate", list(active.values()))
        cancelled, pairs = self._control.is_cancelled(), zip(active, progresses, strict=True)
        due = [k for k, progress in pairs if active[k].update(progress, cancelled)]
        points = buffer.snapshots(due)
        self._charge("verify", [active[k] for k in due])
        for k, point in zip(due, points, strict=True):
            outcome = active[k].examine(point)
            self._charge("verify", [active[k]])
            if outcome:
                active.pop(k).finish(outcome)

    def _charge(self, stage: str, lps: list[LpState]) -> None:
        """Share out the time since the last charge."""
        now = self._control.seconds()
        for lp in lps:
            lp.control.charge(stage, (now - self._charged) / len(lps))
        self._charged = now
