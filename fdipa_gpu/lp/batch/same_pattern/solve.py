"""Many small LPs of one sparsity pattern, solved together on a CUDA device. See docs/lp/gpu.md."""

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
from fdipa_gpu.lp.batch.same_pattern.lp_state import Member, most_iterations
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.ipm import iteration
from fdipa_gpu.options import Options
from fdipa_gpu.problem import Problem
from fdipa_gpu.solution import Solution, Status
from fdipa_kernels.cuda.runtime.errors import DeviceError

if TYPE_CHECKING:
    from fdipa_kernels.cuda.runtime.device import Device
    from fdipa_kernels.cuda.same_pattern.storage import Shared, Slab
    from fdipa_kernels.same_pattern_schedule import Outline

# These are estimates: none has been measured on a GPU.
MOST_TERMS = 2_000_000  # in the sums of a small LP. They take 8 bytes each, and should stay cached
MANY = 128  # with fewer, `auto` would leave much of a GPU without a block
SLAB_BYTES = 256 * 2**20
BURST_TERMS, LONGEST_BURST = 4_000_000, 32  # for one LP in one launch: terms, and iterations

_Pattern = tuple[int, bytes, bytes]


def partition(problems: Sequence[Problem], options: Options) -> tuple[list[list[int]], list[int]]:
    """The indices of each group that is worth `solve_together`, and those of the other problems."""
    alike: dict[_Pattern, list[int]] = defaultdict(list)
    for k, problem in enumerate(problems if _allows(options) else ()):
        alike[_pattern(problem)].append(k)
    many = {key: group for key, group in alike.items() if _is_many(problems, group, options)}
    groups = []
    if many and _has_device(options):
        groups = [group for key, group in many.items() if _outline(key, MOST_TERMS)]
    grouped = {k for group in groups for k in group}
    return groups, [k for k in range(len(problems)) if k not in grouped]


def solve_together(
    problems: Sequence[Problem],
    options: Options,
    plans: SymbolicCache | None = None,
    cancel: threading.Event | None = None,
) -> list[Solution]:
    """Solve problems of one pattern, in order. What the device leaves open goes to the CPU.

    The limits hold for each problem, and each is charged an equal share of the common time.
    """
    patterns = set(map(_pattern, problems))
    if len(patterns) > 1:
        raise ValueError("problems that are solved together must have one sparsity pattern")
    outline = _outline(patterns.pop(), MOST_TERMS) if patterns and _allows(options) else None
    if outline is None:
        return [solve_with(problem, options, plans, cancel) for problem in problems]
    placement = Placement(options.device, together=True)
    members = [Member(problem, options) for problem in problems]
    with Control(options, 1.0, cancel) as control:
        try:
            if device := placement.device():
                _Rounds(outline, options, control, cancel).run(device, members)
        except (DeviceError, MemoryError) as error:
            placement.retreat(error)
    if control.interrupted and all(member.solution for member in members):
        members[-1].solution = None  # even if the end came with it, the caller must see Ctrl-C
    solutions, interrupted, at_once = [], control.interrupted, threading.Event()
    at_once.set()
    for member in members:
        found = member.solution or member.finish_on_cpu(plans, at_once if interrupted else cancel)
        interrupted |= found.status == Status.INTERRUPTED
        solutions.append(found)
    return solutions


def _allows(options: Options) -> bool:
    alone = options.callback is not None or options.linear_solver == "pcg"
    return options.device != "cpu" and options.variant == "tuned" and not alone


def _pattern(problem: Problem) -> _Pattern:
    matrix = problem._program.matrix
    return problem.shape[0], matrix.start.tobytes(), matrix.index.tobytes()


def _is_many(problems: Sequence[Problem], group: list[int], options: Options) -> bool:
    if options.device != "auto":  # the alternative is a launch for each pass of each problem
        return len(group) > 1
    nonzeros = len(group) * len(problems[group[0]]._program.matrix.value)
    return len(group) >= MANY and nonzeros >= devices.GPU_NONZEROS


def _has_device(options: Options) -> bool:
    try:
        return Placement(options.device, together=True).device() is not None
    except UnusableDevice:  # each problem's own solve will say so
        return False


@functools.lru_cache(maxsize=8)
def _outline(pattern: _Pattern, most_terms: int) -> "Outline | None":
    from fdipa_kernels.same_pattern_schedule import outline

    rows, start, index = pattern
    return outline(np.frombuffer(start, np.int32), np.frombuffer(index, np.int32), rows, most_terms)


class _Rounds:
    """Takes each slab through rounds: a burst of iterations, and then a look at the events."""

    def __init__(
        self, outline: "Outline", options: Options, control: Control, cancel: threading.Event | None
    ) -> None:
        self._outline, self._control, self._cancel = outline, control, cancel
        self._burst = min(1 + BURST_TERMS // (1 + outline.terms), LONGEST_BURST)
        self._last, self._timeless = most_iterations(options), options.time_limit == 0
        self._charged = control.seconds()

    def run(self, device: "Device", members: list[Member]) -> None:
        from fdipa_kernels.cuda.same_pattern.storage import Shared
        from fdipa_kernels.same_pattern_schedule import schedule

        shared = Shared(device, schedule(self._outline), iteration)
        self._charge("setup", members)
        slabs = -(-len(members) // max(SLAB_BYTES // shared.bytes_each, 1))
        size = -(-len(members) // slabs)
        for first in range(0, len(members), size):
            if self._interrupted() or self._timeless:
                return
            self._solve(shared, members[first : first + size])

    def _solve(self, shared: "Shared", members: list[Member]) -> None:
        from fdipa_kernels.cuda.same_pattern.storage import Entrant, Slab

        entries = [(member, member.enter(shared.device.name)) for member in members]
        active = dict(enumerate(member for member, entry in entries if entry))
        if not active:
            return
        slab = Slab(shared, [Entrant(*entry) for _, entry in entries if entry])
        self._charge("setup", members)
        while active:
            self._round(slab, active)

    def _round(self, slab: "Slab", active: dict[int, Member]) -> None:
        """Those that are settled, or left to the CPU, are taken out of `active`."""
        progresses = slab.advance(list(active), self._burst, self._last)
        self._charge("iterate", list(active.values()))
        interruption, due = Status.INTERRUPTED if self._interrupted() else None, {}
        for (k, member), progress in zip(active.items(), progresses, strict=True):
            member.note(progress)
            if (limit := interruption or member.limit()) or progress["events"]:
                due[k] = progress, limit
        points = slab.snapshots(list(due))
        self._charge("verify", [active[k] for k in due])
        for (k, (progress, limit)), point in zip(due.items(), points, strict=True):
            verdict = active[k].examine(progress, point, limit)
            self._charge("verify", [active[k]])
            if verdict:
                active.pop(k).settle(verdict)

    def _interrupted(self) -> bool:
        return self._control.interrupted or (self._cancel is not None and self._cancel.is_set())

    def _charge(self, stage: str, members: list[Member]) -> None:
        """Share out the time since the last charge."""
        now = self._control.seconds()
        for member in members:
            member.account.charge(stage, (now - self._charged) / len(members))
        self._charged = now
