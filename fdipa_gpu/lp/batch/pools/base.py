"""What a batch needs from whatever runs its tasks."""

from typing import Protocol

from fdipa_gpu.lp.batch.job import Job
from fdipa_gpu.lp.batch.tasks import Entry, Result

POLL_SECONDS = 0.05  # seconds of waiting, after which Ctrl-C gets its turn on every system


class Pool(Protocol):
    """Every entry that is added gives one result, unless the job is cancelled."""

    job: Job
    breakdown: str | None  # why the workers are gone for good, and all that is left gets an error
    reserve: int  # the weight that should wait for each slot, so that none runs dry

    @property
    def slots(self) -> int:
        """How many tasks run at once."""

    def add(self, entries: list[Entry], *, last: bool) -> None:
        """Queue entries, in order. With `last`, no more will follow."""

    def collect(self, *, eager: bool) -> list[Result]:
        """The new results, after a wait of at most `POLL_SECONDS`. `eager` ends it at the first."""

    def close(self, *, wait: bool = True) -> list[Result]:
        """Stop the work, and return the results not yet collected."""
