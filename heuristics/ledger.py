"""Each period's loads during a search, and what they cost.

A limit's cost has a kink at the limit, or a wall if it is hard. A search can round either off into
a spring, and press on the spring with a price: the augmented Lagrangian. With rigid springs the
cost is the exact one.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Index
from pitwise.data.compiled import inline, kernel
from pitwise.models.resources import TOLERANCE
from pitwise.models.tariff import Tariff

RIGID = 1e30
"""The stiffness at which a spring is an exact kink."""


class Ledger(NamedTuple):
    """Loads have a row T too, for the blocks that are not mined."""

    tariff: Tariff
    stiffness: Floats
    """[T, K] How fast a spring's price rises with the load."""
    compliance: Floats
    """[T, K] One over the stiffness."""
    price: Floats
    """[T, K] A spring's price when the load is at its limit."""
    cap_below: Floats
    cap_above: Floats
    """[T, K] The most that a spring charges for a unit of shortage, and of surplus."""
    total: Floats
    """[T + 1, K] The loads of the committed schedule."""
    trial: Floats
    """[T + 1, K] The loads with the move under trial."""
    cost: Floats
    """[T] What the committed loads cost in their own period."""
    stock: Floats
    """[T + 1, K] Opening stock. It has no columns where there is no stockpile."""
    carried: Floats
    """[K] Scratch."""


def new_ledger(tariff: Tariff, block_load: Floats) -> Ledger:
    """A ledger with no loads yet. It charges soft limits exactly, and hard ones nothing."""
    periods, width = shape = tariff.lower.shape
    stocked = width if tariff.holding_cost.any() else 0

    def margin(limit: Floats, cost: Floats) -> Floats:
        """Half the final check's tolerance, so that rounding cannot break a hard limit."""
        return np.where(np.isinf(cost), TOLERANCE / 2 * np.where(limit, abs(limit), block_load), 0)

    return Ledger(
        tariff._replace(
            lower=tariff.lower - margin(tariff.lower, tariff.shortage_cost),
            upper=tariff.upper + margin(tariff.upper, tariff.surplus_cost),
        ),
        stiffness=np.full(shape, RIGID),
        compliance=np.full(shape, 1 / RIGID),
        price=np.zeros(shape),
        cap_below=np.nan_to_num(tariff.shortage_cost, posinf=0),
        cap_above=np.nan_to_num(tariff.surplus_cost, posinf=0),
        total=np.zeros((periods + 1, width)),
        trial=np.zeros((periods + 1, width)),
        cost=np.zeros(periods),
        stock=np.zeros((periods + 1, stocked)),
        carried=np.zeros(stocked),
    )


def set_springs(ledger: Ledger, stiffness: Floats) -> None:
    """Put a spring of this stiffness on every limit, hard or soft."""
    ledger.stiffness[:], ledger.compliance[:] = stiffness, 1 / stiffness
    ledger.cap_below[:], ledger.cap_above[:] = (
        ledger.tariff.shortage_cost,
        ledger.tariff.surplus_cost,
    )
    reprice(ledger)


def misses(ledger: Ledger) -> Floats:
    """[T, K] How far each committed load is above its hard maximum, or below its minimum (< 0)."""
    tariff, load = ledger.tariff, ledger.total[:-1]
    miss = load - np.clip(load, tariff.lower, tariff.upper)
    return miss * np.isinf(np.where(miss > 0, tariff.surplus_cost, tariff.shortage_cost))


def marginal_prices(ledger: Ledger) -> Floats:
    """[T + 1, K] What one more unit of load costs. Costs are convex, so it never costs less."""
    prices = np.zeros(ledger.total.shape)
    _marginal_prices(ledger, prices)
    return prices


@kernel
def _marginal_prices(ledger: Ledger, prices: Floats) -> None:
    for k in range(prices.shape[1]):
        held = 0.0
        for t in range(len(ledger.cost) - 1, -1, -1):
            stocked = len(ledger.carried) > 0 and ledger.stock[t + 1, k] > 0
            held = held + ledger.tariff.holding_cost[t, k] if stocked else 0.0
            prices[t, k] = spring(ledger, t, k, ledger.total[t, k])[0] + held


@kernel
def reprice(ledger: Ledger) -> None:
    """Call after changing a ledger's totals, springs or prices."""
    recost(ledger, 0, len(ledger.cost))


@inline
def trial_saving(ledger: Ledger, first: int, last: int) -> float:
    """How much less the trial loads cost than the committed ones."""
    tariff, carried = ledger.tariff, ledger.carried
    periods, saving = len(ledger.cost), 0.0
    for t in range(first, min(last + 1, periods)):
        saving += ledger.cost[t] - period_cost(ledger, t, ledger.trial[t])
    if len(carried):
        copy_row(carried, ledger.stock[first])
        for t in range(first, periods):
            for k in range(len(carried)):
                carried[k] = max(carried[k] + ledger.trial[t, k] - tariff.upper[t, k], 0.0)
                saving += tariff.holding_cost[t, k] * (ledger.stock[t + 1, k] - carried[k])
    return saving


@inline
def trial_fits(ledger: Ledger, first: int, last: int) -> bool:
    """Whether the trial leaves every hard limit met, or missed by no more than before."""
    for t in range(first, min(last + 1, len(ledger.cost))):
        for k in range(ledger.total.shape[1]):
            miss = hard_miss(ledger.tariff, t, k, ledger.trial[t, k])
            if miss > 0 and miss > hard_miss(ledger.tariff, t, k, ledger.total[t, k]):
                return False
    return True


@inline
def commit_trial(ledger: Ledger, first: int, last: int) -> None:
    for t in range(first, last + 1):
        copy_row(ledger.total[t], ledger.trial[t])
    recost(ledger, first, last)


@inline
def drop_trial(ledger: Ledger, first: int, last: int) -> None:
    for t in range(first, last + 1):
        copy_row(ledger.trial[t], ledger.total[t])


@inline
def recost(ledger: Ledger, first: int, last: int) -> None:
    """Bring costs and stocks up to date with the totals of these periods."""
    periods, stock = len(ledger.cost), ledger.stock
    for t in range(first, min(last + 1, periods)):
        ledger.cost[t] = period_cost(ledger, t, ledger.total[t])
    for t in range(first, periods if stock.shape[1] else 0):
        for k in range(stock.shape[1]):
            stock[t + 1, k] = max(stock[t, k] + ledger.total[t, k] - ledger.tariff.upper[t, k], 0.0)


@inline
def hard_miss(tariff: Tariff, t: int, k: int, load: float) -> float:
    """How far a load is past a hard limit."""
    if load > tariff.upper[t, k] and tariff.surplus_cost[t, k] == np.inf:
        return load - tariff.upper[t, k]
    if load < tariff.lower[t, k] and tariff.shortage_cost[t, k] == np.inf:
        return tariff.lower[t, k] - load
    return 0.0


@inline
def spring(ledger: Ledger, t: int, k: Index, load: float) -> tuple[float, float]:
    """The marginal price and the cost of a load."""
    tariff, compliance = ledger.tariff, ledger.compliance[t, k]
    load += ledger.price[t, k] * compliance
    stretch = load - min(max(load, tariff.lower[t, k]), tariff.upper[t, k])
    price = min(
        max(stretch * ledger.stiffness[t, k], -ledger.cap_below[t, k]), ledger.cap_above[t, k]
    )
    return price, price * (stretch - 0.5 * price * compliance)


@inline
def period_cost(ledger: Ledger, t: int, load: Floats) -> float:
    cost = 0.0
    for k in range(len(load)):
        cost += spring(ledger, t, k, load[k])[1]
    return cost


@inline
def copy_row(target: Floats, source: Floats) -> None:
    for k in range(len(target)):
        target[k] = source[k]


@inline
def add_row(target: Floats, sign: float, source: Floats) -> None:
    for k in range(len(source)):
        target[k] += sign * source[k]


@inline
def take_room(room: Floats, load: Floats) -> bool:
    """Take a block's load out of what a period has left, if it fits."""
    for k in range(len(room)):
        if load[k] > max(room[k], 0.0):
            return False
    add_row(room, -1.0, load)
    return True
