"""The outcome of a search, before it is put in the user's terms."""

from typing import NamedTuple

from fdipa_gpu.lp.verify.residuals import Assessment
from fdipa_gpu.solution import Status
from fdipa_kernels.arrays import Floats


class Verdict(NamedTuple):
    status: Status
    point: Assessment | None = None
    ray: Floats | None = None
