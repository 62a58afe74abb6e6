"""Names for the array types that the package passes around."""

from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger]
Bools = NDArray[np.bool_]
Index = int | np.uint32 | np.uint64
"""Hot loops index with unsigned numbers, which spares Numba its check for negative ones."""

Fields = TypeVar("Fields")


def new_counters(fields: type[Fields], **values: float) -> Fields:
    """Named numbers that kernels can change: the fields of a class, zero unless given."""
    counters = np.recarray(1, np.dtype(list(fields.__annotations__.items()), align=True))
    counters[0] = tuple(values.get(name, 0) for name in fields.__annotations__)
    return cast(Fields, counters[0])
