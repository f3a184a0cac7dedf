"""The names under which `fdipa_gpu.duality` imports stall.py."""

from fdipa_gpu.smooth import stall

RECORD, Patience = stall.MIN_PROGRESS, stall.StallCounter
