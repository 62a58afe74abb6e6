"""The limits on a flow that link periods: its total over the life, and its rise and fall.

A flow is a total that grows with the length of a period, such as the tonnes fed to a mill. With
x[t] the flow of period t, and y[t] that period's length in years, the rows of these limits are

    x[0] + ... + x[t]                 <= max_total
    -max_fall y[t] <= x[t] - x[t - 1] y[t] / y[t - 1] <= max_rise y[t]      for t > 0

Each row counts its own period with a weight of 1, and counts no later period. So code that decides
the periods in order can treat the earlier periods' part as a fixed load.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pitwise.data.amounts import Span
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.sections import LimitKeys
from pitwise.models.network.limits import HARD, Limit


def linked_limits(limit: Limit, keys: LimitKeys, years: Floats) -> Iterator[Limit]:
    """Yield the hard limits that `keys` add to the `limit` on each period's flow.

    `years` has the length of each period.
    """
    periods = len(years)

    def over(span: Span, lower: Floats, upper: Floats, weights: Floats) -> Limit:
        assert limit.quantity is not None
        quantity = limit.quantity._replace(span=span)
        hard = Limit(quantity.name, lower, upper, HARD, HARD, period_weights=weights)
        return replace(hard, quantity=quantity, ton=limit.ton, scale=limit.scale)

    if keys.max_total is not None:
        upper = np.full(periods, keys.max_total)
        if limit.scale:  # The flow may be negative, so only the last sum is limited.
            upper[:-1] = np.inf
        yield over(Span.SO_FAR, np.full(periods, -np.inf), upper, np.tri(periods))
    if keys.max_rise is not None or keys.max_fall is not None:
        fall, rise = (
            np.append(np.inf, years[1:] * (np.inf if most is None else most))
            for most in (keys.max_fall, keys.max_rise)
        )
        weights = np.eye(periods) - np.diag(years[1:] / years[:-1], k=-1)
        yield over(Span.CHANGE, -fall, rise, weights)
