"""Names for the array types that the package passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger]
Bools = NDArray[np.bool_]
Index = int | np.uint32 | np.uint64
"""Hot loops index with unsigned numbers, which spares Numba its check for negative ones."""
