"""Typed groups of scalars that both Python and compiled code can change in place."""

from operator import itemgetter
from typing import Any, Self

import numpy as np

_Scalar: Any = np.void  # which NumPy's type stubs call final


class Record(_Scalar):
    """A subclass lists its fields as annotations, with any defaults. Other defaults are zero."""

    _defaults: Any

    def __init_subclass__(cls) -> None:
        fields = cls.__annotations__
        cls._defaults = np.zeros(1, (cls, np.dtype(list(fields.items()), align=True)))
        for name in fields:
            cls._defaults[name] = vars(cls).get(name, 0)
            setattr(cls, name, _field(name))

    @classmethod
    def new(cls, **values: float) -> Self:
        record = _from_bytes(cls._defaults)
        for name, value in values.items():
            record[name] = value
        return record

    def clone(self) -> Self:
        return _from_bytes(self)


def _from_bytes(source: Any) -> Any:
    return np.frombuffer(bytearray(source.tobytes()), source.dtype)[0]  # `copy` is slower


def _field(name: str) -> property:
    return property(itemgetter(name), lambda record, value: record.__setitem__(name, value))
