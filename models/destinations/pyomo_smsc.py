"""The extensive form, in Pyomo, of scheduling blocks and choosing their destinations.

This is the mineral supply chain model SMSC of Les Cahiers du GERAD G-2015-93, and the equation
numbers are that report's. `build_model` supplies the schedule, with its precedence, its mining cost
and the limits on what is mined. In it, x[i, t] is 1 if block i is mined by the end of period t.
This file adds the rest of the second stage, (5) to (13), for each realisation s of the deposit. The
variable y[i, d, s, t] is 1 if block i goes to destination d in period t:

    maximise    the objective of the schedule
                + sum over i, d, s, t of weight[t, s] value[i, d, s, t] y[i, d, s, t]       (5a)
                - the discounted expected cost of each shortage and surplus            (5d), (5e)
    subject to  sum over d of y[i, d, s, t] = x[i, t] - x[i, t - 1]                          (8)
                y[i, d, s, t] exists only if d accepts block i in realisation s              (9)
                load[r, t, s] + shortage[r, t, s] >= lower[r, t]                            (10)
                load[r, t, s] - surplus[r, t, s] <= upper[r, t]                             (11)
                y binary,  shortage >= 0,  surplus >= 0                               (12), (13)

    load[r, t, s] = carried(r, t, s) + sum over i, d of a[i, d, r, s] y[i, d, s, t]

`weight` is the objective's factor on cash, which includes the discount and the probability. a is
what a block adds to limit r at a destination, and `carried` is any load that does not come from the
period's own blocks. The report has one limit on the tonnes of each destination. Here a limit may
count any amount, such as metal, at several destinations, and may be hard.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyomo.environ as pyo

from pitwise.models.core.choices import UNUSED
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.targets.pyomo_smps import Expression, add_cash, add_recourse, build_model


def build_routed_model(problem: RoutedProblem) -> pyo.Model:
    """Build the whole model, in which the carried loads are the problem's constants."""
    m = build_choices(problem)
    add_destination_limits(m, problem, lambda r, t, s: problem.carried_loads[t, r, s])
    return m


def build_choices(problem: RoutedProblem) -> pyo.Model:
    """Build the model of the schedule and the variables y, without the destinations' limits.

    The set IDS holds the triples (i, d, s) for which destination d accepts block i.
    """
    m = build_model(problem)
    admissible = np.isfinite(problem.choices.value)  # (9)
    m.IDS = pyo.Set(dimen=3, initialize=map(tuple, np.argwhere(admissible).tolist()))
    m.S = pyo.RangeSet(0, len(problem.probability) - 1)
    m.y = pyo.Var(m.IDS, m.T, domain=pyo.Binary, doc="(12) block i goes to d in period t")
    m.sent = pyo.Constraint(  # (8)
        m.I,
        m.S,
        m.T,
        rule=lambda m, i, s, t: (
            sum(m.y[i, d, s, t] for d in np.flatnonzero(admissible[i, :, s]).tolist())
            == m.x[i, t] - (m.x[i, t - 1] if t else 0)
        ),
    )

    values = [problem.choices.value_in(t) for t in m.T]

    def processing(t: int, s: int) -> Expression:  # (5a)
        choices = np.argwhere(admissible[:, :, s]).tolist()
        return pyo.quicksum(values[t][i, d, s] * m.y[i, d, s, t] for i, d in choices)

    add_cash(m, problem, processing)
    return m


def add_destination_limits(
    m: pyo.Model, problem: RoutedProblem, carried: Callable[[int, int, int], Expression]
) -> None:
    """Add the destinations' limits to the model, and their penalties to its objective.

    `carried(r, t, s)` is a number or a Pyomo expression, such as the tonnes that a plant receives
    from stockpiles. Each load is counted in typical blocks, which keeps the matrix well scaled.
    """
    value, amount, uses, _ = problem.choices

    def load(r: int, t: int, s: int) -> Expression:
        unit = problem.typical_routed_amount[r]
        is_counted = uses[:, r] != UNUSED
        return carried(r, t, s) / unit + pyo.quicksum(
            amount[i, uses[d, r], s] / unit * m.y[i, d, s, t]
            for i, d in np.argwhere(np.isfinite(value[:, :, s]) & is_counted).tolist()
        )

    m.destination = pyo.Block(range(len(problem.limits)))
    for r, limit in enumerate(problem.limits):  # (10), (11), (5d) and (5e)
        unit = problem.typical_routed_amount[r]
        add_recourse(m.destination[r], problem, limit, partial(load, r), problem.probability, unit)
    m.objective.expr += sum(stage.cash for stage in m.destination.values())
