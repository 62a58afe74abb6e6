"""Arithmetic on rows of numbers, for kernels, which may not allocate."""

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.data.kernels.compiled import inline


@inline
def copy_row(target: np.ndarray, source: np.ndarray) -> None:
    for k in range(len(target)):
        target[k] = source[k]


@inline
def add_row(target: Floats, sign: float, source: Floats) -> None:
    for k in range(len(source)):
        target[k] += sign * source[k]


@inline
def take_room(room: Floats, amounts: Floats) -> bool:
    """Take a block's amounts out of what a period has left, if it fits."""
    for k in range(len(room)):
        if amounts[k] > max(room[k], 0.0):
            return False
    add_row(room, -1.0, amounts)
    return True
