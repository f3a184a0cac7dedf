"""Bilevel energy dispatch, after Chulluncuy Reynoso (2018). See docs/applications/dispatch.md."""

from fdipa_gpu.applications.dispatch.case import Case
from fdipa_gpu.applications.dispatch.picture import plot
from fdipa_gpu.applications.dispatch.reading import read
from fdipa_gpu.applications.dispatch.schedule import Schedule
from fdipa_gpu.applications.dispatch.search import solve
from fdipa_gpu.applications.dispatch.writing import write

__all__ = ["Case", "Schedule", "plot", "read", "solve", "write"]
