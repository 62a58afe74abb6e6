"""The internal rate of return and the payback of cash flows [T + 1], which begin at time 0."""

import numpy as np
from scipy.optimize import brentq

from pitwise.data.kernels.arrays import Floats

RATES = np.concatenate([np.linspace(-0.9, 1, 381), np.geomspace(1.01, 1e4, 200)])
"""Those between which a rate of return is looked for."""


def internal_rate(flows: Floats) -> float | None:
    """The one rate at which the NPV is zero, or else the one such rate that is above zero."""

    def value_at(rate: float) -> float:
        """Of the same sign as the NPV, and with no power that could overflow."""
        growth = 1 + rate
        return float(np.polyval(flows, growth) if rate < 0 else np.polyval(flows[::-1], 1 / growth))

    is_above = np.array([value_at(rate) > 0 for rate in RATES])
    crossings = np.flatnonzero(np.diff(is_above))
    roots = [float(brentq(value_at, RATES[i], RATES[i + 1])) for i in crossings]
    roots = roots if len(roots) == 1 else [root for root in roots if root > 0]
    return roots[0] if len(roots) == 1 else None


def payback(flows: Floats) -> float | None:
    """The time after which the undiscounted total stays at or above zero. A period earns evenly."""
    so_far = flows.cumsum()
    if so_far[-1] < 0:
        return None
    if not len(behind := np.flatnonzero(so_far < 0)):
        return 0.0
    last = behind[-1]
    return float(last - so_far[last] / flows[last + 1])
