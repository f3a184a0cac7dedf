"""The connection to a Dask scheduler."""

import contextlib
from collections.abc import Iterator
from typing import Any

from fdipa_gpu.cli.console import Console


@contextlib.contextmanager
def connected(address: str | None, console: Console) -> Iterator[Any]:
    """A client of the scheduler, or None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'fdipa-gpu[distributed]'") from None
    try:
        client = Client(address, set_as_default=False)
    except Exception as error:
        raise ValueError(f"no Dask scheduler can be reached at {address}: {error}") from None
    with client:
        if not client.nthreads():
            console.remark(f"fdipa: the cluster at {address} has no workers yet; waiting for one")
        yield client
