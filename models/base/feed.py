"""What a place takes in, of any amount that blocks hold."""

from collections.abc import Callable

from pitwise.data.blocks.model import Deposit
from pitwise.data.kernels.arrays import Floats

AmountIn = Callable[[Deposit], Floats]
"""[N, S] An amount in each block, or in an opening stock."""
Fed = Callable[[str, AmountIn], Floats]
"""[T, S] How much of an amount a destination processes."""


def tonnes_in(deposit: Deposit) -> Floats:
    return deposit.blocks.tonnes
