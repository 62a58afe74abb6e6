"""What each block holds and is worth. Results are [N, S] unless they say otherwise.

Values are at the prices and costs of the first period.
"""

import numpy as np

from pitwise.data.blocks.model import Deposit
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.units import GRADE_UNITS, MASS_UNITS

WASTE = -1


def contained_metal(case: Deposit, metal: str) -> Floats:
    """Metal in the ground, in the unit that it is priced `per`."""
    return case.blocks.tonnes * case.blocks.grades[metal] * metal_in_a_tonne(case, metal)


def metal_in_a_tonne(case: Deposit, metal: str) -> float:
    """At a grade of 1."""
    spec = case.spec.metals[metal]
    return GRADE_UNITS[spec.unit] / MASS_UNITS[spec.per]


def mining_cost_rise(case: Deposit) -> Floats:
    """[T, mines] How much more a tonne costs to mine than in the first period."""
    pits = case.spec.pits.values()
    rates = np.column_stack([case.spec.by_period(pit.mining.cost) for pit in pits])
    return rates - rates[0]


def margin(case: Deposit, metal: str) -> Floats:
    """[T] The price less the selling cost."""
    spec = case.spec.metals[metal]
    return case.spec.by_period(spec.price) - case.spec.by_period(spec.selling_cost)


def recovered_metal(case: Deposit, destination: str, metal: str) -> Floats:
    """At the highest recovery, where that is a curve."""
    return contained_metal(case, metal) * case.spec.destinations[destination].best_recovery(metal)


def block_value(case: Deposit, destination: str) -> Floats:
    """Revenue less processing cost at a destination, undiscounted and before the mining cost."""
    spec = case.spec.destinations[destination]
    value = -case.spec.by_period(spec.cost)[0] * case.blocks.tonnes
    if spec.value is not None:
        value += case.blocks.values[destination]
    for name in spec.recovery:
        value += recovered_metal(case, destination, name) * margin(case, name)[0]
    return value


def admissible(case: Deposit, destination: str) -> Bools:
    """Whether the destination accepts the block's material."""
    accepts, blocks = case.spec.nodes[destination].accepts, case.blocks
    if accepts is None or blocks.material is None:
        return np.full(blocks.tonnes.shape, accepts != ())
    return np.isin(blocks.materials, accepts)[blocks.material]


def best_destination(case: Deposit) -> Ints:
    """The index of the destination that pays most, the first on ties; `WASTE` if none pays."""
    best = np.full(case.blocks.tonnes.shape, WASTE, np.int16)
    best_value = np.zeros(best.shape)
    for index, name in enumerate(case.spec.destinations):
        value = block_value(case, name)
        better = admissible(case, name) & (value > best_value)
        best[better] = index
        np.copyto(best_value, value, where=better)
    return best
