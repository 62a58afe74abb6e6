"""Single numbers that kernels can change, as the fields of a named tuple cannot be."""

from operator import itemgetter
from typing import Any, ClassVar, Self

import numpy as np

Scalar: Any = np.void  # Its type stubs forbid subclasses, though NumPy's own `record` is one.


class Counters(Scalar):
    """A NumPy record with a subclass's annotated fields. `np.record` is far slower in Python."""

    _layout: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        cls._layout = np.dtype((cls, np.dtype(list(cls.__annotations__.items()), align=True)))
        for name in cls.__annotations__:
            setattr(cls, name, _field(name))

    @classmethod
    def new(cls, **values: float) -> Self:
        """Zero unless given."""
        row = tuple(values.get(name, 0) for name in cls.__annotations__)
        return np.array([row], cls._layout)[0]


def _field(name: str) -> property:
    return property(itemgetter(name), lambda counters, value: counters.__setitem__(name, value))
