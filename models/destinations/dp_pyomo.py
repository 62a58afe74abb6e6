"""DP^t as a Pyomo MIP: equations (21) to (27) of G-2015-93.

Building a Pyomo model takes longer than solving this one. So one model is built for each size, and
each solve writes its own numbers into that model's matrices.
"""

import threading
from functools import cache

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pitwise.data.kernels.arrays import Ints
from pitwise.models.destinations.dp_destination_problem import Feed
from pitwise.models.solver import highs
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.matrix_form import MatrixForm

NODES = 30
_BUILDING = threading.Lock()


def best_by_mip(feed: Feed, start: Ints, deadline: Deadline, gap: float) -> Ints:
    """Destinations [n] no worse than `start`."""
    (n, destinations), limits = feed.value.shape, len(feed.lower)
    if n == 0 or deadline.expired:
        return start
    with _BUILDING:
        template = _template(1 << (n - 1).bit_length(), destinations, limits)
    y = template.y[:n]
    point = highs.WarmStart(y.ravel(), (start[:, None] == np.arange(destinations)).ravel())
    solution = highs.solve(
        template.filled(feed), deadline, start=point, mip_rel_gap=gap, mip_max_nodes=NODES
    )
    found = start if solution.x is None else solution.x[y].argmax(axis=1)
    return found if feed.objective(found) > feed.objective(start) else start


class Template:
    """The model for up to `slots` blocks, with ones standing in for every number."""

    def __init__(self, slots: int, destinations: int, limits: int) -> None:
        m = pyo.ConcreteModel("destinations")
        m.I, m.D, m.R = (pyo.RangeSet(0, size - 1) for size in (slots, destinations, limits))
        m.y = pyo.Var(m.I, m.D, domain=pyo.Binary)  # (26); its upper bounds give (23)
        m.shortage = pyo.Var(m.R, domain=pyo.NonNegativeReals)  # (27)
        m.surplus = pyo.Var(m.R, domain=pyo.NonNegativeReals)
        m.one = pyo.Constraint(m.I, rule=lambda m, i: sum(m.y[i, d] for d in m.D) == 1)  # (22)
        m.target = pyo.Constraint(  # (24) and (25), as the two sides of one row
            m.R, rule=lambda m, r: pyo.quicksum(m.y.values()) + m.shortage[r] - m.surplus[r] == 1
        )
        m.objective = pyo.Objective(  # (28)
            expr=pyo.quicksum(m.y.values()) - sum(m.shortage[r] + m.surplus[r] for r in m.R),
            sense=pyo.maximize,
        )
        form = MatrixForm(m)
        self.y = form.columns["y"].reshape(slots, destinations)
        self._shortage, self._surplus = form.columns["shortage"], form.columns["surplus"]
        self._one, self._target = form.rows(m.one), form.rows(m.target)
        self._program, self._matrix = form.program, sparse.csc_array(form.program.matrix)
        place = self._matrix.copy()
        place.data = np.arange(place.nnz)
        self._use = place[self._target].toarray().T[self.y]

    def filled(self, feed: Feed) -> highs.Program:
        n, allowed, use = len(feed.value), np.isfinite(feed.value), feed.use()
        unit = np.maximum(np.abs(use).max(axis=(0, 1)), 1e-9)
        value = np.where(allowed, feed.value, 0)
        money = np.abs(value).max() or 1.0

        matrix, blank = self._matrix.copy(), self._program
        matrix.data[self._use[:n]] = use / unit
        gain, upper = np.zeros_like(blank.gain), blank.upper.copy()
        gain[self.y[:n]] = value / money
        gain[self._shortage] = -feed.shortage_cost * unit / money
        gain[self._surplus] = -feed.surplus_cost * unit / money
        upper[self.y[:n]], upper[self.y[n:]] = allowed, 0
        row_lower, row_upper = blank.row_lower.copy(), blank.row_upper.copy()
        row_lower[self._one[n:]] = 0
        row_lower[self._target], row_upper[self._target] = feed.lower / unit, feed.upper / unit
        return highs.Program(gain, matrix, row_lower, row_upper, blank.lower, upper, blank.integer)


_template = cache(Template)
