"""The compiled loop that evaluates the smoothed dual of routing with unmixed stockpiles.

`unmixed.py` states that LP, and minimises its dual. A lot is mined rock that is routed as one, or a
stockpile's opening stock. Each of its options is a destination, and at a stockpile also a period
and a stream by which to leave. Option o adds the loads a[o] to the limits, and has the reduced
value q[o], which is its value less the dual prices on those loads. A smoothing parameter tau,
which is called the temperature, turns a lot's best reduced value into

    smoothed maximum = tau log(sum over o of exp(q[o] / tau))
    share[o]         = exp(q[o] / tau) / sum over o' of exp(q[o'] / tau)
    Hessian          = (sum over o of share[o] a[o] a[o]' - mean mean') / tau

where mean = sum over o of share[o] a[o]. The gradient of the smoothed maximum with respect to the
dual prices is -mean, and the Hessian is its second derivative. This file sums them over the lots.

Shapes use n lots, T periods, D destinations, O options, K limits over all periods, and A amounts,
such as tonnes and metal. Stage 0 holds the opening stocks, and stage t + 1 the lots of period t.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.models.stockpiling.lots import Lots

NEGLIGIBLE = 12.0
"""An option whose reduced value is this many temperatures below the best gets no share."""
NEVER = -1
"""The period and the stream of an option in which the lot stays at its destination."""


class OptionTable(NamedTuple):
    """The table of all options, sorted by destination."""

    first: Ints
    """[D + 1] The options of destination d are those from first[d] up to first[d + 1]."""
    destination: Ints
    """[O] The destination to which the lot goes from the mine."""
    period: Ints
    """[O] The period in which the lot leaves its stockpile, or NEVER."""
    stream: Ints
    """[O] The stream by which the lot leaves its stockpile, or NEVER."""


class SmoothingBuffers(NamedTuple):
    """Three totals over the lots, which must start at zero, and the work space for one lot."""

    taken: Floats
    """[T + 1, O, A] The total amounts of each stage that take each option."""
    hessian: Floats
    """[K, K] The total Hessian, which says how fast the loads fall as the dual prices rise."""
    earned: Floats
    """[T + 1] The total of `lots.value` in each stage, weighted by the shares."""
    share: Floats
    """[O] The reduced values of the options in `option`, which their shares then replace."""
    option: Ints
    """[O] A list of the lot's options that are near its best."""
    load: Floats
    """[K] The loads of one option, less those of the first in the list."""
    mean_load: Floats
    """[K] The mean of `load` over the options, weighted by their shares."""
    loaded: Ints
    """[K] A list of the limits on which a vector of loads is nonzero."""


@kernel
def take_options(
    lots: Lots,
    temperature: Floats,
    options: OptionTable,
    reduced_rates: Floats,
    effect: Floats,
    out: SmoothingBuffers,
) -> tuple[float, float]:
    """Divide each lot among its options, and add the amounts and the Hessian to `out`.

    `temperature` is [n]. A lot's reduced value for an option is its `lots.value` at the
    destination, plus its amounts times `reduced_rates` [T + 1, O, A]. `effect` [T + 1, O, A, 1 + K]
    has the value and then the loads of a unit of each amount.

    Returns the sum of the smoothed maxima, and the sum of `lots.value` weighted by the shares.
    """
    first, amount, value = lots
    smoothed = earned = 0.0
    for stage in range(len(first) - 1):
        for lot in range(first[stage], first[stage + 1]):
            count, best = _list_options(
                stage, amount[lot], value[lot], temperature[lot], options, reduced_rates[stage], out
            )
            count, total = _share_out(count, best, temperature[lot], out)
            smoothed += best
            if count > 1:
                smoothed += temperature[lot] * np.log(total)
                _add_hessian(effect[stage], count, amount[lot], temperature[lot], out)
            for i in range(count):
                value_taken = out.share[i] * value[lot, options.destination[out.option[i]]]
                earned += value_taken
                out.earned[stage] += value_taken
                for a in range(amount.shape[1]):
                    out.taken[stage, out.option[i], a] += out.share[i] * amount[lot, a]
    return smoothed, earned


@inline
def _list_options(
    stage: int,
    amount: Floats,
    value: Floats,
    temperature: float,
    options: OptionTable,
    reduced_rates: Floats,
    out: SmoothingBuffers,
) -> tuple[int, float]:
    """List in `out` a lot's options that are near the best so far, with their reduced values.

    Returns their number and the best reduced value. A lot's stage is also the first period in which
    it can leave a stockpile.
    """
    count, best = 0, -np.inf
    for d in range(len(value)):
        if value[d] == -np.inf:
            continue
        for o in range(options.first[d], options.first[d + 1]):
            if options.period[o] == NEVER or options.period[o] >= stage:
                reduced_value = value[d]
                for a in range(len(amount)):
                    reduced_value += reduced_rates[o, a] * amount[a]
                if reduced_value > best - NEGLIGIBLE * temperature:
                    out.share[count], out.option[count] = reduced_value, o
                    count, best = count + 1, max(best, reduced_value)
    return count, best


@inline
def _share_out(
    n_listed: int, best: float, temperature: float, out: SmoothingBuffers
) -> tuple[int, float]:
    """Keep the listed options that are near the `best`, and replace their values by their shares.

    Returns their number, and the sum of exp((q - best) / tau). Taking off the best avoids overflow.
    """
    count, total = 0, 0.0
    for i in range(n_listed):
        behind = best - out.share[i]
        if behind < NEGLIGIBLE * temperature:
            weight = np.exp(-behind / temperature) if behind > 0 else 1.0
            out.share[count], out.option[count] = weight, out.option[i]
            count, total = count + 1, total + weight
    for i in range(count):
        out.share[i] /= total
    return count, total


@inline
def _add_hessian(
    effect: Floats, count: int, amount: Floats, temperature: float, out: SmoothingBuffers
) -> None:
    """Add the covariance of one lot's loads over its `count` options, divided by the temperature.

    A covariance is the same about any origin. So the loads are taken relative to those of the first
    option, which then has no term of its own.
    """
    load, mean = out.load, out.mean_load
    first_effect = effect[out.option[0]]
    for k in range(len(mean)):
        mean[k] = 0.0
    for i in range(1, count):
        option_effect = effect[out.option[i]]
        for k in range(len(load)):
            load[k] = 0.0
        for a in range(len(amount)):
            for k in range(len(load)):
                load[k] += amount[a] * (option_effect[a, 1 + k] - first_effect[a, 1 + k])
        for k in range(len(load)):
            mean[k] += out.share[i] * load[k]
        _add_outer_product(out, out.share[i] / temperature, load)
    _add_outer_product(out, -1 / temperature, mean)


@inline
def _add_outer_product(out: SmoothingBuffers, weight: float, load: Floats) -> None:
    """Add weight * load load' to the total Hessian, visiting only the nonzero entries of `load`."""
    count = 0
    for k in range(len(load)):
        if load[k] != 0:
            out.loaded[count] = k
            count += 1
    for i in range(count):
        row, factor = out.hessian[out.loaded[i]], weight * load[out.loaded[i]]
        for j in range(count):
            row[out.loaded[j]] += factor * load[out.loaded[j]]
