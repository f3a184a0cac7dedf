"""Timing a batch under each solver in turn. docs/performance/throughput.md states the rules."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

import fdipa_gpu as fd
from fdipa_gpu.benchmark.batches import Batch
from fdipa_gpu.benchmark.grading import BatchGrader, Grade
from fdipa_gpu.benchmark.names import HOT
from fdipa_gpu.benchmark.results import Entry, Record, Row, Run, Table
from fdipa_gpu.benchmark.solvers import OURS, Limits, answer_of
from fdipa_gpu.benchmark.worker_pool import WorkerPool, warm_up_problem

_COMPILING_SHARE = 0.01  # a run that spent more of its time loading kernels is taken again


def entries_for(
    batch: Batch,
    workers: Sequence[int],
    peers: Sequence[str],
    devices: Sequence[str] = ("auto",),
    linear_solvers: Sequence[str] = ("auto",),
) -> list[Entry]:
    """Every combination. fdipa's come first, as peers are compared with its verified answers."""
    usable = [peer for peer in peers if peer != HOT or batch.differs_only_in_costs()]
    ours = [Entry(OURS, n, *setup) for *setup, n in product(devices, linear_solvers, workers)]
    return ours + [Entry(peer, n) for peer, n in product(usable, workers)]


def warm_up(devices: Sequence[str], linear_solvers: Sequence[str]) -> None:
    """Load fdipa's kernels. Raises ValueError for a device that cannot be used."""
    for device, linear_solver in product(devices, linear_solvers):
        found = fd.solve(warm_up_problem(), device=device, linear_solver=linear_solver)
        if found.status == fd.Status.INTERRUPTED:
            raise KeyboardInterrupt


def measure(
    record: Record, batch: Batch, entries: list[Entry], pool: WorkerPool, repeats: int, limit: float
) -> Iterator[Entry]:
    """Add the batch's table to the record, and yield after each run that goes into it.

    The entries take turns, so that a slow spell of the machine falls on all of them. `limit` is
    the seconds for one LP.
    """
    table = Table(batch.name, batch.title(), len(batch.problems))
    rows, grader = [Row(entry) for entry in entries], BatchGrader(batch.problems)
    for _, row in product(range(repeats), rows):
        row.runs.append(_run(row.entry, batch.problems, pool, grader, Limits(1, limit)))
        if len(row.runs) == 1:
            table.rows.append(row)
            if len(table.rows) == 1:
                record.batches.append(table)
        yield row.entry


def _run(
    entry: Entry, problems: list[fd.Problem], pool: WorkerPool, grader: BatchGrader, limits: Limits
) -> Run:
    is_peer, devices = entry.solver != OURS, Counter[str]()
    if is_peer:
        answers, seconds = pool.solve(entry.solver, problems, entry.workers, limits)
    else:
        solutions, seconds = _time_ours(entry, problems, limits)
        if sum(found.timings.compile for found in solutions) > _COMPILING_SHARE * seconds:
            solutions, seconds = _time_ours(entry, problems, limits)
        answers = [answer_of(found, found.timings.total) for found in solutions]
        devices.update(found.device for found in solutions)
    outcomes = Counter[str]()
    for index, answer in enumerate(answers):
        outcome = str(grader.outcome(index, answer, is_peer=is_peer))
        outcomes[f"{outcome} ({answer.status})" if outcome == Grade.FAILED else outcome] += 1
    return Run(seconds, outcomes, [answer.seconds for answer in answers], devices)


def _time_ours(
    entry: Entry, problems: list[fd.Problem], limits: Limits
) -> tuple[list[fd.Solution], float]:
    limits = limits._replace(device=str(entry.device), linear_solver=str(entry.linear_solver))
    started = time.perf_counter()
    solutions = fd.solve_batch(problems, workers=entry.workers, **limits.options())
    seconds = time.perf_counter() - started
    if any(found.status == fd.Status.INTERRUPTED for found in solutions):
        raise KeyboardInterrupt
    return solutions, seconds
