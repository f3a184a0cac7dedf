"""What an iteration asks of a CUDA device: launches, waits and bytes."""

from dataclasses import astuple
from typing import NamedTuple

import fdipa_gpu as fd
from fdipa_gpu.lp.forms.standard import standardise
from fdipa_gpu.lp.ipm.devices import TunedOnCuda
from fdipa_gpu.lp.ipm.driver import FIRST_SETUP
from fdipa_gpu.lp.ipm.state import new_progress
from fdipa_gpu.options import DEFAULT_MAX_ITER, DEFAULT_TOL
from fdipa_kernels.cuda.runtime.device import Device

__all__ = ["Traffic", "traffic"]


class Traffic(NamedTuple):
    iterations: int
    bytes_before: int  # that went up before the first iteration
    # The rest are means over the iterations.
    cg_steps: float
    launches: float
    waits: float
    bytes_up: float
    bytes_down: float


def traffic(problem: fd.Problem, linear_solver: str, device: Device) -> Traffic:
    """Iterate without presolve, up to the first point that the solver would stop to examine."""
    form, _ = standardise(problem._program, FIRST_SETUP.scaling, FIRST_SETUP.trust_bounds)
    progress = new_progress(DEFAULT_TOL, 0.0, FIRST_SETUP.big_m_ratio)
    sent = device.counters.bytes_up
    variant = TunedOnCuda(form, progress, linear_solver, device)
    variant.advance(0)
    sent = device.counters.bytes_up - sent
    before = variant.statistics()[1], *astuple(device.counters)
    variant.advance(DEFAULT_MAX_ITER["tuned"])
    after = variant.statistics()[1], *astuple(device.counters)
    count = int(progress.results.iterations)
    return Traffic(count, sent, *((a - b) / count for a, b in zip(after, before, strict=True)))
