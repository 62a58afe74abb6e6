"""What MP^t and DP^t share: limits on sums, whose shortage and surplus have a cost."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pitwise.data.kernels.arrays import Bools, Floats


def add_limits(m: pyo.Model, load: Callable[[int], Any]) -> None:
    """For each r in `m.R`. Their cost is `m.penalties`."""
    m.least = pyo.Param(m.R, mutable=True, initialize=1)
    m.most = pyo.Param(m.R, mutable=True, initialize=1)
    m.shortage_cost = pyo.Param(m.R, mutable=True, initialize=1)
    m.surplus_cost = pyo.Param(m.R, mutable=True, initialize=1)
    m.most_shortage = pyo.Param(m.R, mutable=True, initialize=np.inf, doc="0 if hard")
    m.most_surplus = pyo.Param(m.R, mutable=True, initialize=np.inf, doc="0 if hard")

    m.shortage = pyo.Var(m.R, bounds=lambda m, r: (0, m.most_shortage[r]))
    m.surplus = pyo.Var(m.R, bounds=lambda m, r: (0, m.most_surplus[r]))

    m.minimum = pyo.Constraint(m.R, rule=lambda m, r: load(r) + m.shortage[r] >= m.least[r])
    m.maximum = pyo.Constraint(m.R, rule=lambda m, r: load(r) - m.surplus[r] <= m.most[r])
    m.penalties = pyo.Expression(
        expr=sum(m.shortage_cost[r] * m.shortage[r] + m.surplus_cost[r] * m.surplus[r] for r in m.R)
    )


def pose_limits(
    m: pyo.Model, least: Floats, most: Floats, shortage_cost: Floats, surplus_cost: Floats
) -> None:
    """Each is [R]. An infinite cost makes its side hard."""
    store(m.least, least)
    store(m.most, most)
    for cost, on_cost, on_most in (
        (shortage_cost, m.shortage_cost, m.most_shortage),
        (surplus_cost, m.surplus_cost, m.most_surplus),
    ):
        store(on_cost, np.where(np.isinf(cost), 0, cost))
        store(on_most, np.where(np.isinf(cost), 0, np.inf))


def store(parameter: pyo.Param, values: Floats | Bools) -> None:
    """Give a mutable parameter the values of an array of its shape."""
    for entry, value in zip(parameter.values(), values.astype(float).ravel().tolist(), strict=True):
        entry.set_value(value)
