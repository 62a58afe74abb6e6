"""The compiled pass over the lots, in which each takes its options by their priced values."""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.models.stockpiling.lots import Lots

NEGLIGIBLE = 12.0
"""An option that is this many blurs behind the best is not taken."""
NEVER = -1


class Exits(NamedTuple):
    first: Ints
    """[D + 1] A destination's options run from its entry here up to the next one's."""
    destination: Ints
    period: Ints
    """[O] In which the lot leaves its stockpile, or NEVER."""
    arc: Ints


class Smoothed(NamedTuple):
    taken: Floats
    """[T + 1, O, A] The amounts that take each option."""
    curvature: Floats
    """[K, K] How their loads fall as the prices rise."""
    share: Floats
    option: Ints
    """[O] Scratch: one lot's options."""
    load: Floats
    mean_load: Floats
    loaded: Ints
    """[K] Scratch."""


@kernel
def take_options(
    lots: Lots,
    blur: Floats,
    exits: Exits,
    rates: Floats,
    effect: Floats,
    out: Smoothed,
) -> tuple[float, float]:
    """Returns the smoothed priced value, and the part of `value` that is taken."""
    first, amount, value = lots
    smoothed = earned = 0.0
    for stage in range(len(first) - 1):
        for lot in range(first[stage], first[stage + 1]):
            count, best = _price(
                stage, amount[lot], value[lot], blur[lot], exits, rates[stage], out
            )
            count, total = _share_out(count, best, blur[lot], out)
            smoothed += best
            if count > 1:
                smoothed += blur[lot] * np.log(total)
                _add_curvature(effect[stage], count, amount[lot], blur[lot], out)
            for i in range(count):
                earned += out.share[i] * value[lot, exits.destination[out.option[i]]]
                for a in range(amount.shape[1]):
                    out.taken[stage, out.option[i], a] += out.share[i] * amount[lot, a]
    return smoothed, earned


@inline
def _price(
    stage: int,
    amount: Floats,
    value: Floats,
    blur: float,
    exits: Exits,
    rates: Floats,
    out: Smoothed,
) -> tuple[int, float]:
    """List the options that may be near the best, with their priced values as their `share`."""
    count, best = 0, -np.inf
    for d in range(len(value)):
        if value[d] == -np.inf:
            continue
        for o in range(exits.first[d], exits.first[d + 1]):
            if exits.period[o] == NEVER or exits.period[o] >= stage:
                priced = value[d]
                for a in range(len(amount)):
                    priced += rates[o, a] * amount[a]
                if priced > best - NEGLIGIBLE * blur:
                    out.share[count], out.option[count] = priced, o
                    count, best = count + 1, max(best, priced)
    return count, best


@inline
def _share_out(listed: int, best: float, blur: float, out: Smoothed) -> tuple[int, float]:
    """Keep those that are near. Returns their number, and the sum that scaled their shares."""
    count, total = 0, 0.0
    for i in range(listed):
        behind = best - out.share[i]
        if behind < NEGLIGIBLE * blur:
            weight = np.exp(-behind / blur) if behind > 0 else 1.0
            out.share[count], out.option[count] = weight, out.option[i]
            count, total = count + 1, total + weight
    for i in range(count):
        out.share[i] /= total
    return count, total


@inline
def _add_curvature(effect: Floats, count: int, amount: Floats, blur: float, out: Smoothed) -> None:
    """The covariance of the lot's loads over its options, taken about the first of them."""
    load, mean, first = out.load, out.mean_load, effect[out.option[0]]
    for k in range(len(mean)):
        mean[k] = 0.0
    for i in range(1, count):
        own = effect[out.option[i]]
        for k in range(len(load)):
            load[k] = 0.0
        for a in range(len(amount)):
            for k in range(len(load)):
                load[k] += amount[a] * (own[a, 1 + k] - first[a, 1 + k])
        for k in range(len(load)):
            mean[k] += out.share[i] * load[k]
        _add_square(out, out.share[i] / blur, load)
    _add_square(out, -1 / blur, mean)


@inline
def _add_square(out: Smoothed, weight: float, load: Floats) -> None:
    count = 0
    for k in range(len(load)):
        if load[k] != 0:
            out.loaded[count] = k
            count += 1
    for i in range(count):
        row, factor = out.curvature[out.loaded[i]], weight * load[out.loaded[i]]
        for j in range(count):
            row[out.loaded[j]] += factor * load[out.loaded[j]]
