"""DP^t for one scenario in Pyomo: equations (22) to (28) of G-2015-93.

One model serves every feed of up to its number of blocks, through its mutable parameters. The paper
has a limit on tonnes for each destination; r runs over those, and over any other limit on them.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.models.destinations.dp_destination_problem import Feed
from pitwise.models.subproblems.pyomo_limits import add_limits, pose_limits, store


def destination_model(blocks: int, destinations: int, limits: int) -> pyo.Model:
    m = pyo.ConcreteModel("DP")
    m.I, m.D, m.R = (pyo.RangeSet(0, size - 1) for size in (blocks, destinations, limits))

    m.is_mined = pyo.Param(m.I, mutable=True, initialize=1, doc="whether i is in B^t")
    m.a = pyo.Param(m.I, m.D, mutable=True, initialize=1, doc="whether d admits i")
    m.v = pyo.Param(m.I, m.D, mutable=True, initialize=1, doc="the discounted value of i at d")
    m.w = pyo.Param(m.I, m.D, m.R, mutable=True, initialize=1, doc="what i at d adds to limit r")

    m.y = pyo.Var(m.I, m.D, domain=pyo.Binary, bounds=lambda m, i, d: (0, m.a[i, d]))  # (23), (26)
    m.one_destination = pyo.Constraint(  # (22)
        m.I, rule=lambda m, i: sum(m.y[i, d] for d in m.D) == m.is_mined[i]
    )
    add_limits(  # (24), (25) and (27)
        m, lambda r: pyo.quicksum(m.w[i, d, r] * m.y[i, d] for i, d in m.y)
    )
    m.objective = pyo.Objective(  # (28)
        expr=pyo.quicksum(m.v[i, d] * m.y[i, d] for i, d in m.y) - m.penalties, sense=pyo.maximize
    )
    return m


class Numbers(NamedTuple):
    """The values of the model's parameters, by the same names."""

    is_mined: Bools
    a: Bools
    v: Floats
    w: Floats
    least: Floats
    most: Floats
    shortage_cost: Floats
    surplus_cost: Floats

    @classmethod
    def of(cls, feed: Feed, blocks: int) -> "Numbers":
        """Padded to this many blocks. Money and amounts are counted in the largest block's."""
        allowed, use = np.isfinite(feed.value), feed.use()
        value = np.where(allowed, feed.value, 0)
        unit, money = np.maximum(np.abs(use).max(axis=(0, 1)), 1e-9), np.abs(value).max() or 1.0

        def padded(rows: np.ndarray) -> np.ndarray:
            return np.concatenate([rows, np.zeros((blocks - len(rows), *rows.shape[1:]), bool)])

        return cls(
            np.arange(blocks) < len(value),
            padded(allowed),
            padded(value / money),
            padded(use / unit),
            feed.lower / unit,
            feed.upper / unit,
            feed.shortage_cost * unit / money,
            feed.surplus_cost * unit / money,
        )


def pose(m: pyo.Model, numbers: Numbers) -> None:
    store(m.is_mined, numbers.is_mined)
    store(m.a, numbers.a)
    store(m.v, numbers.v)
    store(m.w, numbers.w)
    pose_limits(m, numbers.least, numbers.most, numbers.shortage_cost, numbers.surplus_cost)
