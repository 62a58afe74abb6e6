"""The extensive form, in Pyomo, of the two-stage stochastic program that schedules blocks.

The first stage is the schedule: x[i, t] is 1 if block i is mined in period t or earlier. The second
stage deals with each limit once the realisation s of the orebody is known. With mined[i, t] =
x[i, t] - x[i, t - 1], the model is

    maximise    sum over i, t, s of weight[t, s] * cash[i, s] * mined[i, t]             (3)
                + the second-stage cash of each limit - the fixed costs and capital
    subject to  x[i, t - 1] <= x[i, t]                                                  (4)
                x[i, t] <= x[j, t]   for each block j that must precede block i         (5)
                the second-stage constraints of each limit, in `add_recourse`           (6)-(8)
                x[i, t] binary, and 0 before the first period                           (9), (10)

Here cash[i, s] is the block's undiscounted net value, and weight[t, s] is the discount factor times
the realisation's probability, times any cash weight that the problem has. A limit constrains the
totals sum over i of amount[i, s] * mined[i, t], where the amount is tonnes or metal, for example.

Equation numbers are those of Lamghari and Dimitrakopoulos, "Network-flow based algorithms for
scheduling production in multi-processor open-pit mines accounting for metal uncertainty". The
shortage and surplus terms are from the stochastic mine production scheduling problem (SMPS) of the
same authors (2016). MineLib's constrained pit limit problem (CPIT) is the case of one realisation
and hard limits, and its ultimate pit problem (UPIT) is that of one period and no limits.

The models with a choice of destination extend this model. Indices count from 0, and S is the number
of realisations.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pitwise.data.kernels.arrays import Floats
from pitwise.data.order.precedence import NONE, Precedence
from pitwise.models.core.problem import Problem
from pitwise.models.network.limits import HARD, Limit, typical_magnitude
from pitwise.models.targets.pyomo_phase_rules import add_phase_rules

Expression = Any
"""A Pyomo expression or a plain number."""


def build_model(problem: Problem, opening_stock: dict[str, Floats] | None = None) -> pyo.Model:
    """Build the model, with its objective in money.

    `opening_stock` gives the tonnes [S] in a plant's overflow stockpile, by the name of the plant's
    limit. Any other stockpile starts empty. The set I holds the blocks, T the periods, and A the
    precedence arcs.
    """
    m = pyo.ConcreteModel("pitwise")
    m.I = pyo.RangeSet(0, problem.n_blocks - 1)
    m.T = pyo.RangeSet(0, problem.periods - 1)
    block, predecessor = problem.precedence.arcs()
    m.A = pyo.Set(dimen=2, initialize=zip(block.tolist(), predecessor.tolist(), strict=True))

    m.x = pyo.Var(m.I, m.T, domain=pyo.Binary, doc="(9) block i is mined by period t")
    m.reserve = pyo.Constraint(  # (4)
        m.I, m.T, rule=lambda m, i, t: m.x[i, t - 1] <= m.x[i, t] if t else pyo.Constraint.Skip
    )
    m.slope = pyo.Constraint(m.A, m.T, rule=lambda m, i, j, t: m.x[i, t] <= m.x[j, t])  # (5)

    if problem.precedence.timed:
        add_timing(m, problem.precedence)
    if problem.precedence.is_phased:
        add_phases(m, problem.precedence)
    if problem.phase_rules:
        add_phase_rules(m, problem.phase_rules, problem.precedence)

    def mined(amount: Floats, t: int) -> Expression:
        """The sum over i of amount[i] (x[i, t] - x[i, t - 1]), with x[i, -1] = 0 by (10)."""
        terms = [(i, a) for i, a in enumerate(amount.tolist()) if a]
        by_end = pyo.quicksum(a * m.x[i, t] for i, a in terms)
        return by_end - pyo.quicksum(a * m.x[i, t - 1] for i, a in terms if t)

    m.resource = pyo.Block(range(len(problem.resources)))
    for stage, resource in zip(m.resource.values(), problem.resources, strict=True):
        amount = resource.amount
        unit = typical_magnitude(amount)
        add_recourse(
            stage,
            problem,
            resource.limit,
            total=lambda t, s, scaled=amount / unit: mined(scaled[:, s], t),  # type: ignore[misc]
            probability=problem.probabilities(amount.shape[1]),
            unit=unit,
            opening_stock=(opening_stock or {}).get(resource.limit.name),
        )

    value, weight = problem.value_and_weight
    m.objective = pyo.Objective(  # (3)
        expr=sum(mined(value @ weight[t], t) for t in m.T)
        + sum(stage.cash for stage in m.resource.values())
        - problem.overhead,
        sense=pyo.maximize,
    )
    m.cash_terms = [lambda t, s: mined(problem.cash[:, s], t)]
    return m


def add_cash(m: pyo.Model, problem: Problem, cash: Callable[[int, int], Expression]) -> None:
    """Add to the objective the undiscounted `cash` of each period t and realisation s.

    The function is also kept in the list `m.cash_terms`, from which a tax can be worked out.
    """
    m.cash_terms.append(cash)
    m.objective.expr += pyo.quicksum(
        weight * cash(t, s) for (t, s), weight in np.ndenumerate(problem.weight)
    )


def add_timing(m: pyo.Model, rules: Precedence) -> None:
    """Add each block's time window, and the limit on the benches sunk in a period.

        x[i, t] = 0                     for t < earliest[i]
        x[i, t] = 1                     for t >= latest[i]
        x[i, t] <= x[over[i], t - 1]

    The block over[i] lies so far above block i that it must be mined at least one period earlier.
    """

    def window(m: pyo.Model, i: int, t: int) -> Expression:
        if t < rules.earliest[i] or t >= rules.latest[i]:
            return m.x[i, t] == int(t >= rules.latest[i])
        return pyo.Constraint.Skip

    m.window = pyo.Constraint(m.I, m.T, rule=window)
    m.sinking = pyo.Constraint(
        np.flatnonzero(rules.over != NONE).tolist(),
        m.T,
        rule=lambda m, i, t: m.x[i, t] <= (m.x[rules.over[i], t - 1] if t else 0),
    )


def add_phases(m: pyo.Model, rules: Precedence) -> None:
    """Add the order in which the benches of the phases (pushbacks) are mined.

    A bench-phase is the set of blocks of one phase on one bench. `rules` lists the pairs in which
    one bench-phase must wait for another, including those that keep one phase ahead of the next.

        finished[b, t] <= x[i, t]   for each block i in bench-phase b
        x[i, t] <= finished[b, t]   for each block i in a bench-phase that waits for b

    So no waiting block is mined earlier than any block of b. The variable `finished` saves a
    constraint for every pair of blocks, and need not be binary, because x is.
    """
    m.B = pyo.RangeSet(0, rules.n_bench_phases - 1)
    m.finished = pyo.Var(m.B, m.T, bounds=(0, 1), doc="bench-phase b is all mined by period t")
    m.finishing = pyo.Constraint(
        np.flatnonzero(rules.bench_phase_of != NONE).tolist(),
        m.T,
        rule=lambda m, i, t: m.finished[rules.bench_phase_of[i], t] <= m.x[i, t],
    )
    waits = [
        (i, awaited)
        for waiting, awaited in rules.bench_phase_arcs.T.tolist()
        for i in np.flatnonzero(rules.bench_phase_of == waiting).tolist()
    ]
    m.W = pyo.Set(dimen=2, initialize=waits)
    m.bench_phase = pyo.Constraint(m.W, m.T, rule=lambda m, i, b, t: m.x[i, t] <= m.finished[b, t])


def add_recourse(
    b: pyo.Block,
    problem: Problem,
    limit: Limit,
    total: Callable[[int, int], Expression],
    probability: Floats,
    unit: float,
    opening_stock: Floats | None = None,
) -> None:
    """Add the second stage of one limit to the Pyomo block `b`, with its objective term `b.cash`.

    Let load[t, s] be the total of period t in realisation s, or the limit's weighted sum of such
    totals if it links periods. An ordinary limit has

        load[t, s] + shortage[t, s] >= lower[t]
        load[t, s] - surplus[t, s] <= upper[t]                                              (6)
        cash = -sum over t, s of risk_discount[t] * probability[s]
               * (shortage_cost * shortage[t, s] + surplus_cost * surplus[t, s])

    where the shortage or the surplus is fixed at zero if its side is hard. The capacity of a plant
    with an overflow stockpile has no minimum, and has instead

        load[t, s] - sent[t, s] + reclaimed[t, s] <= upper[t]                               (7)
        stock[t - 1, s] + sent[t, s] - reclaimed[t, s] = stock[t, s]                        (8)
        cash = sum over t, s of weight[t, s] * ((value[s] - reclaim_cost) * reclaimed[t, s]
                                                - (value[s] + send_cost) * sent[t, s])

    A block's cash assumes that it is processed when it is mined. So a tonne that is sent to the
    stockpile gives up the mean value[s] of a tonne of ore, and regains it when it is reclaimed. All
    these variables are non-negative (11), and the stock starts at `opening_stock` or zero (12).

    `total(t, s)` gives a period's total as a multiple of `unit`, and the variables are in that unit
    too. A unit near one block's amount keeps the matrix well scaled. `probability` has an entry for
    each s, and has only one entry if the total is the same in all realisations.
    """
    b.limit, b.unit = limit, unit
    b.TS = pyo.Set(dimen=2, initialize=list(np.ndindex(problem.periods, len(probability))))
    lower, upper = limit.lower / unit, limit.upper / unit
    period_weights = (
        np.eye(problem.periods) if limit.period_weights is None else limit.period_weights
    )

    def load(t: int, s: int) -> Expression:
        return sum(
            period_weights[t, u] * total(u, s) for u in np.flatnonzero(period_weights[t]).tolist()
        )

    if overflow := limit.overflow:
        opening = np.zeros(len(probability)) if opening_stock is None else opening_stock / unit
        b.sent = pyo.Var(b.TS, domain=pyo.NonNegativeReals)  # (11)
        b.reclaimed = pyo.Var(b.TS, domain=pyo.NonNegativeReals)
        b.stock = pyo.Var(b.TS, domain=pyo.NonNegativeReals)
        b.processing = pyo.Constraint(  # (7)
            b.TS, rule=lambda b, t, s: load(t, s) - b.sent[t, s] + b.reclaimed[t, s] <= upper[t]
        )
        b.balance = pyo.Constraint(  # (8)
            b.TS,
            rule=lambda b, t, s: (
                (b.stock[t - 1, s] if t else opening[s]) + b.sent[t, s] - b.reclaimed[t, s]
                == b.stock[t, s]
            ),
        )
        cash = sum(
            problem.weight[t, s]
            * (
                (overflow.value[s] - overflow.reclaim_cost) * b.reclaimed[t, s]
                - (overflow.value[s] + overflow.send_cost) * b.sent[t, s]
            )
            for t, s in b.TS
        )
    else:
        b.shortage = pyo.Var(b.TS, bounds=(0, 0 if limit.shortage_cost == HARD else None))
        b.surplus = pyo.Var(b.TS, bounds=(0, 0 if limit.surplus_cost == HARD else None))
        b.minimum = pyo.Constraint(
            [(t, s) for t, s in b.TS if np.isfinite(lower[t])],
            rule=lambda b, t, s: load(t, s) + b.shortage[t, s] >= lower[t],
        )
        b.maximum = pyo.Constraint(  # (6)
            [(t, s) for t, s in b.TS if np.isfinite(upper[t])],
            rule=lambda b, t, s: load(t, s) - b.surplus[t, s] <= upper[t],
        )
        cash = -sum(
            problem.risk_discount[t] * probability[s] * cost * miss[t, s]
            for cost, miss in ((limit.shortage_cost, b.shortage), (limit.surplus_cost, b.surplus))
            if cost < HARD
            for t, s in b.TS
        )
    b.cash = pyo.Expression(expr=unit * cash)
