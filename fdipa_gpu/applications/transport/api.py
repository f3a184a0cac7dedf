"""`fd.transport`: its arguments, and what it returns at a time limit or Ctrl-C."""

from collections.abc import Iterable
from dataclasses import replace

from numpy.typing import ArrayLike

from fdipa_gpu.applications.transport.data import checked
from fdipa_gpu.applications.transport.result import TransportResult
from fdipa_gpu.applications.transport.strategy import Strategy
from fdipa_gpu.backends.threads import blas_threads
from fdipa_gpu.lp.control import Control
from fdipa_gpu.lp.termination import LimitReached
from fdipa_gpu.options import Options
from fdipa_gpu.solution import Status

_STOPS = {
    Status.TIME_LIMIT: "Out of time before there was a plan. Raise the time limit.",
    Status.INTERRUPTED: "Stopped on request before there was a plan.",
}


def transport(
    cost: ArrayLike,
    supply: ArrayLike,
    demand: ArrayLike,
    *,
    source_names: Iterable[str] | None = None,
    destination_names: Iterable[str] | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    device: str = "auto",
) -> TransportResult:
    """The cheapest plan that meets each demand exactly and exceeds no supply.

    The plan is a vertex, so whole supplies and demands give whole shipments. An optimal or
    infeasible status has been verified on these data. Amounts that admit a plan only if each may be
    missed by 0.9e-6 of (1 + itself) are optimal too, and the message says what was missed. If all
    amounts are under 1, the largest takes the place of that 1.

    Args:
        cost: of one unit, with a row for each source and a column for each destination.
            inf forbids a route.
        supply: for each source, or one number for all. inf is no limit.
        demand: for each destination, or one number for all.
        source_names, destination_names: used in the message, in place of positions.
        time_limit, threads, device: as for `solve`.

    >>> fd.transport([[4, 6], [5, 3]], supply=[50, 20], demand=[30, 25]).plan.tolist()
    [[30.0, 5.0], [0.0, 20.0]]
    """
    options = Options(time_limit=time_limit, threads=threads, device=device)
    with Control(options, 1.0) as control, blas_threads(threads):
        data = checked(cost, supply, demand, source_names, destination_names)
        try:
            result = Strategy(data, options, control).result()
            if control.interrupted:  # even if the end came with it: a caller's loop must see it
                raise LimitReached(Status.INTERRUPTED)
        except LimitReached as stop:
            result = TransportResult(status=stop.status, message=_STOPS[stop.status])
        return replace(
            result, iterations=control.iterations, pivots=control.pivots, seconds=control.seconds()
        )
