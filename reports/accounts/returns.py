"""The internal rate of return (IRR) and the payback time of a series of cash flows.

`flows` has T + 1 undiscounted sums: the flow at time 0, and then that of each of T periods. Times
are in years from time 0. By default each period lasts a year, and its flow comes at its end.
"""

import numpy as np
from scipy.optimize import brentq

from pitwise.data.kernels.arrays import Floats

TRIAL_RATES = np.concatenate([np.linspace(-0.9, 1, 381), np.geomspace(1.01, 1e4, 200)])
"""The grid of yearly rates, from -90% to 1,000,000%, on which roots are bracketed."""


def internal_rate(flows: Floats, times: Floats | None = None) -> float | None:
    """Return the rate r at which the NPV, the sum of flows[t] / (1 + r)^times[t], is zero.

    Each change of sign between neighbours in `TRIAL_RATES` is refined by Brent's method. Flows that
    change sign more than once can have several roots. If just one of those is positive, it is
    returned. The result is None if there is no root, or no single one to choose.
    """
    paid_at = np.arange(len(flows), dtype=float) if times is None else times

    def value_at(rates: Floats) -> Floats:
        """The flows' value at time 0. At a negative rate it is their value at the end instead.

        That has the same sign, and no power in it overflows.
        """
        valued_at = np.where(rates < 0, paid_at[-1], 0)
        return (1 + rates[:, None]) ** (valued_at[:, None] - paid_at) @ flows

    crossings = np.flatnonzero(np.diff(value_at(TRIAL_RATES) > 0))
    roots = [
        float(brentq(lambda rate: value_at(np.array([rate]))[0], *TRIAL_RATES[i : i + 2]))
        for i in crossings
    ]
    roots = roots if len(roots) == 1 else [root for root in roots if root > 0]
    return roots[0] if len(roots) == 1 else None


def payback(flows: Floats, ends: Floats | None = None) -> float | None:
    """Return the time after which the cumulative cash flow is never negative again.

    `ends` [T + 1] has time 0 and the end of each period. A period's cash is taken to arrive evenly
    over the period. The result is None if the cumulative flow ends below zero.
    """
    cumulative = flows.cumsum()
    if cumulative[-1] < 0:
        return None
    if not len(times_in_deficit := np.flatnonzero(cumulative < 0)):
        return 0.0
    last_deficit = times_in_deficit[-1]
    periods = float(last_deficit - cumulative[last_deficit] / flows[last_deficit + 1])
    return periods if ends is None else float(np.interp(periods, np.arange(len(ends)), ends))
