"""Bounds on the tonnes and grades that each place of a mining complex can hold in a period.

A place is a stockpile, plant or dump, and what it holds is its closing stock or its feed. The
bounds hold in every period and realisation of every feasible plan, unless the place is empty,
which means that it holds no more than the negligible `IDLE_TONNES`. `ceiling.py` uses the bounds to
bound a hereditary attribute, which is a formula of a place's totals, by interval arithmetic.

A blend's grade is a weighted mean of its parts' grades, so it lies between the poorest and the
richest part that can reach the place. The tonnes are at most all that can reach the place, and at
most its hard maximum. No stream leads back to an earlier place, so one pass over the places serves.
In array shapes, A is the number of amounts that rock carries, such as its tonnes and each metal.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pitwise.data.formulas.intervals import Interval
from pitwise.data.kernels.arrays import Floats
from pitwise.models.complex.flowsheet import TONNES
from pitwise.models.complex.mining_complex import MiningComplex
from pitwise.models.network.hereditary import IDLE_TONNES, FormulaVariables

SPAN_MARGIN = 1e-5
"""Every interval is widened by this share, for rounding and for the tolerance of hard limits."""


class PlaceRange(NamedTuple):
    """Bounds on what one place holds and makes in a period in which it is not empty."""

    tonnes: float
    """The most tonnes that the place can hold. The fewest are `IDLE_TONNES`."""
    held: Floats
    """[2, A] The least (row 0) and the most (row 1) of each amount in a tonne that is held."""
    product: Floats
    """[2, A] The least and the most of each amount in the product, for each tonne that is held."""

    def spans(self, totals: FormulaVariables) -> dict[str, Interval]:
        """An interval for each variable of a formula: tonnes, grades and recovered metals."""
        low = totals.of(IDLE_TONNES * self.held[0], IDLE_TONNES * self.product[0])
        high = totals.of(self.tonnes * self.held[1], self.tonnes * self.product[1])
        return {
            name: Interval(
                float(low[name]) * (1 - SPAN_MARGIN), float(high[name]) * (1 + SPAN_MARGIN)
            )
            for name in totals.names
        }


def place_ranges(problem: MiningComplex) -> Iterator[PlaceRange | None]:
    """Yield each place's `PlaceRange` and then each pit's, or None where no rock can come.

    Places are in flow order. Each passes its poorest and richest product on to the places that it
    feeds. It also passes on the tonnes that can reach it, times its mass pull, which is the share
    of its feed that becomes product.
    """
    flowsheet = problem.flowsheet
    content = problem.content.swapaxes(0, 1)  # By amount, block and realisation.
    all_rock = (content[TONNES].sum(axis=0) + flowsheet.opening[:, TONNES].sum(axis=0)).max()
    passed_on: list[list[Floats]] = [[] for _ in problem.place_names]
    passed_tonnes = np.zeros(len(problem.place_names))
    for v, opening in enumerate(flowsheet.opening):
        accepted = problem.accepts[problem.kind, v]
        parts = np.hstack([content[:, accepted], opening, *passed_on[v]])
        parts = parts[:, parts[TONNES] > 0]
        if not parts.size:
            yield None
            continue
        direct_tonnes = (content[TONNES] * accepted).sum(axis=0) + opening[TONNES]
        tonnes = min(direct_tonnes.max() + passed_tonnes[v], all_rock)
        grades = parts / parts[TONNES]
        held = product = np.array([grades.min(axis=1), grades.max(axis=1)])
        if not flowsheet.is_stockpile[v]:
            # A plant's product has the mass pull of its tonnes, and between the lowest and the
            # highest recovery of each metal. `made_from` gives the amount of feed behind each.
            curves = flowsheet.curve_recovery[v]
            yields = np.insert(
                [curves.min(axis=1), curves.max(axis=1)], 0, flowsheet.mass_pull[v], 1
            )
            product = held[:, flowsheet.made_from[v]] * yields
        for target in flowsheet.target[flowsheet.streams_from(v)]:
            passed_on[target].append(product.T)
            passed_tonnes[target] += tonnes * flowsheet.mass_pull[v]
        yield PlaceRange(max(min(tonnes, _hard_maximum(problem, v)), IDLE_TONNES), held, product)
    for pit in range(len(problem.pit_names)):
        yield _pit_range(content * (problem.pit_of_kind[problem.kind] == pit))


def _pit_range(content: Floats) -> PlaceRange | None:
    """The range of what a pit mines. `content` [A, N, S] is zero in the blocks of other pits."""
    parts = content[:, content[TONNES] > 0]
    if not parts.size:
        return None
    grades = parts / parts[TONNES]
    held = np.array([grades.min(axis=1), grades.max(axis=1)])
    return PlaceRange(content[TONNES].sum(axis=0).max(), held, np.zeros_like(held))


def _hard_maximum(problem: MiningComplex, place: int) -> float:
    """The tightest hard maximum on the place's tonnes that holds in all periods, or infinity."""
    maximums = (
        float(place_limit.limit.on_single_periods().hard_part().upper.max())
        for place_limit in problem.place_limits
        if (place_limit.places, place_limit.counted_index) == ((place,), TONNES)
        and not place_limit.is_hereditary
    )
    return min(maximums, default=np.inf)
