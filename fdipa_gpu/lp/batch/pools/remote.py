"""What runs inside an executor's worker, which may be a thread, a process or another machine."""

import pickle
import threading
from collections import deque
from typing import NamedTuple
from weakref import WeakValueDictionary

from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.lp.batch.job import Job
from fdipa_gpu.lp.batch.tasks import SKIPPED, Result, Task, failed

# A worker is not told when a batch ends, so it keeps the analyses of the last few.
_recent: deque[Job] = deque(maxlen=2)
_jobs: WeakValueDictionary[str, Job] = WeakValueDictionary()
_lock = threading.Lock()


class Parcel(NamedTuple):
    """A task whose items are pickled one by one, so that a bad one spoils no other."""

    batch: str
    settings: bytes  # the arguments of `Job`
    task: Task


def solve_parcel(packed: bytes) -> list[Result]:
    parcel: Parcel = pickle.loads(packed)
    try:
        return _open_and_solve(parcel)
    except KeyboardInterrupt:  # raised again in the caller, it would cost the finished results
        return [(entry.position, SKIPPED) for entry in parcel.task]


def _open_and_solve(parcel: Parcel) -> list[Result]:
    with _lock:
        if (job := _jobs.get(parcel.batch)) is None:
            job = _jobs[parcel.batch] = Job(*pickle.loads(parcel.settings))
            _recent.append(job)
    task, results = [], []
    for entry in parcel.task:
        try:
            task.append(entry._replace(item=pickle.loads(entry.item)))
        except Exception as error:
            results.append((entry.position, failed(error, "The worker cannot unpickle it: ")))
    return results + solve_task(job, task)


def solve_task(job: Job, task: Task) -> list[Result]:
    # The executor has a worker for each CPU that it may use, so BLAS gets no more.
    with blas_threads(job.threads or 1):
        return list(job.run(task))


def cancel_batch(batch: str) -> None:
    if job := _jobs.get(batch):
        job.cancel.set()
