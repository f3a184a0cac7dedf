"""`Model`, an LP that is edited and solved again."""

from fdipa_gpu.lp.model.model import Model

__all__ = ["Model"]
