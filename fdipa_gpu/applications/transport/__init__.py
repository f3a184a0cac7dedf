"""The transportation problem. docs/applications/transport.md describes it."""

from fdipa_gpu.applications.transport.api import transport
from fdipa_gpu.applications.transport.result import Bottleneck, TransportResult

__all__ = ["Bottleneck", "TransportResult", "transport"]
