"""Random numbers inside kernels: SplitMix64, whose whole state is one array element."""

import numpy as np
from numpy.typing import NDArray

from pitwise.data.kernels.compiled import inline

RandomState = NDArray[np.uint64]


def new_random_state(rng: np.random.Generator) -> RandomState:
    return rng.integers(2**63, size=1, dtype=np.uint64)


@inline
def uniform(random: RandomState) -> float:
    """A number in [0, 1)."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    z = random[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def below(random: RandomState, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(random) * count)
