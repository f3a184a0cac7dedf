"""When a solve ends, and with which status."""

from fdipa_gpu.lp.control import Control, LimitReached

__all__ = ["LimitReached", "check_limits"]


def check_limits(control: Control) -> None:
    control.check()
