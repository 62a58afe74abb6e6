"""The best-case and worst-case NPV of each pit shell, for a pit-by-pit analysis.

Shells are nested pits, numbered from the innermost. The best case mines a pit shell by shell, and
each shell from the top down, so it reaches ore early. The worst case mines the whole pit bench by
bench, so it strips waste early. Both are estimates and not bounds: nothing is stocked or sent to a
second-best destination, so a real schedule can beat the best case.

Either order is a sequence of slices, where a slice is one bench of one shell, or of the whole pit.
Each period continues along the sequence until the expected load of some limit, such as the tonnes
mined or milled, reaches its maximum. A slice is mined evenly, so a fraction of it yields that
fraction of its cash and loads. Shapes use N blocks and S realisations of the orebody.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.schema.spec import CaseSpec
from pitwise.models.core.problem import Problem
from pitwise.models.network.totals import sum_by

MAX_LIFE = 200
"""Mining is followed for at most this many periods. Any later cash is worth nothing today."""


class NpvAndLife(NamedTuple):
    """The outcome of mining a pit in one order."""

    npv: Floats
    """[S] The net present value in each realisation, after fixed costs and capital."""
    life: float
    """The periods that the mining takes. The last counts by the share used of its fullest limit."""


class BestAndWorstCase:
    """The best and worst cases of a series of shells.

    Only maximums on amounts that are never negative set the pace, so limits on grades are ignored.
    Past the problem's horizon, the limits and the fixed cost of its last period continue. Fixed
    costs stop when the mining does. There is no tax, nothing is bought, and closing costs nothing.
    """

    def __init__(
        self, problem: Problem, shell_of: Ints, bench_of: Ints, shells: int, spec: CaseSpec
    ):
        """Total the cash and the expected loads of each bench of each shell.

        `problem` has each block at a fixed destination. `shell_of` [N] gives each block's first
        shell, which is below `shells`. `bench_of` [N] counts upward from the lowest bench, and
        `spec` has the case's calendar and discount rate.
        """
        limited = [r for r in problem.resources if r.limit.grade is None and (r.amount >= 0).all()]
        loads = [r.amount @ problem.probabilities(r.amount.shape[1]) for r in limited]
        benches = int(bench_of.max()) + 1
        slice_of = shell_of * benches + (benches - 1 - bench_of)
        totals = sum_by(slice_of, np.column_stack([problem.cash, *loads]), shells * benches)
        self._totals = totals.reshape(shells, benches, -1)
        """[shells, benches from the top, S + limits] The cash in each realisation, followed by the
        expected load on each limit."""
        period = np.minimum(np.arange(MAX_LIFE), problem.periods - 1)
        self._capacity = np.reshape([r.limit.upper[period] for r in limited], (-1, MAX_LIFE)).T
        """[MAX_LIFE, limits] The maximum of each limit in each period."""
        self._fixed_cost = np.broadcast_to(problem.fixed_cost, problem.periods)[period]
        timeline = spec.timeline.followed_by(np.full(MAX_LIFE, spec.timeline.years[-1]))
        self._discount = timeline.discount(spec.discount_rate)
        self._capital = problem.capital_by_time @ np.append(1, problem.discount)
        self._realisations = len(problem.probability)

    def best(self, shell: int) -> NpvAndLife:
        """The outcome of mining the pit of this shell one shell at a time, from the innermost."""
        return self._mine_in_order(np.concatenate(self._totals[: shell + 1]))

    def worst(self, shell: int) -> NpvAndLife:
        """The outcome of mining the pit of this shell one whole bench at a time, from the top."""
        return self._mine_in_order(self._totals[: shell + 1].sum(axis=0))

    def _mine_in_order(self, slices: Floats) -> NpvAndLife:
        """The outcome of mining these slices [n, S + limits] in the order given.

        A position in the sequence is a number of whole slices plus a fraction of the next. `before`
        and `after` are the cumulative cash and loads at the start and end of a period.
        """
        slices = slices[slices.any(axis=1)]
        cumulative = np.vstack([np.zeros(slices.shape[1]), slices.cumsum(axis=0)])
        cash, loads = slice(self._realisations), slice(self._realisations, None)
        npv = np.zeros(self._realisations)
        life = 0.0
        position = 0.0
        before = cumulative[0]
        for t in range(MAX_LIFE):
            if position == len(slices):
                break
            at_capacity = before[loads] + self._capacity[t]
            position = min(
                map(_furthest_position, cumulative[:, loads].T, at_capacity), default=len(slices)
            )
            whole = min(int(position), len(slices) - 1)
            after = cumulative[whole] + (position - whole) * slices[whole]
            npv += self._discount[t] * ((after - before)[cash] - self._fixed_cost[t])
            if (after != before).any():
                share_used = (after - before)[loads] / np.maximum(
                    self._capacity[t], np.finfo(float).tiny
                )
                life = t + (share_used.max(initial=0) or 1)
            before = after
        return NpvAndLife(npv - self._capital, life)


def _furthest_position(cumulative: Floats, load: float) -> float:
    """The furthest position, by linear interpolation, at which a running total is within `load`."""
    last = int(np.searchsorted(cumulative, load, side="right")) - 1
    if last == len(cumulative) - 1:
        return last
    return last + (load - cumulative[last]) / (cumulative[last + 1] - cumulative[last])
