"""A mining complex as a non-linear Pyomo model, for export to another solver.

The model is that of Goodfellow and Dimitrakopoulos (2016). Equation numbers are from its
restatement in section 3.1 of the thesis on adaptive simulated annealing that
`docs/mathematics/models.md` lists as source 4.

The indices are blocks i, periods t, realisations s of the orebody, clusters c of similar blocks,
places v (stockpiles, plants and dumps), streams e from one place to another, and amounts p such as
tonnes and metals. The source calls the last three nodes, arcs and primary attributes. There are
three decisions:

    x[i, t]      1 if block i is mined in period t or earlier
    z[c, v, t]   1 if cluster c goes to place v in period t, in every realisation
    y[e, t, s]   the share of its source's product that stream e carries

`held` is a plant's feed or a stockpile's closing stock, and a stockpile's `product` is its opening
stock. For each t and s, which are left out where they can be, the constraints are

    cluster[c, p] = sum over i in c of content[i, p] * (x[i, t] - x[i, t - 1])          (9)
    sum over v of z[c, v] = 1                                                           (10)
    product[v, p] = held[v, p, t - 1]                          at a stockpile           (11)
    product[v, p] = recovery(grade[v, p]) * held[v, p]         at a plant               (12)
    sum over e leaving v of y[e] <= 1                          at a stockpile           (13)
    sum over e leaving v of y[e] = 1                           at a plant with streams  (14)
    held[v, p] = sum over c of z[c, v] * cluster[c, p]                                  (15), (16)
                 + sum over e entering v of y[e] * product[source of e, p]
                 + (1 - sum over e leaving v of y[e]) * product[v, p]   if v is a stockpile
    grade[v, p] * metal_in_a_tonne[p] * held[v, tonnes] = held[v, p]                    (17)

In (12), the recovery of the tonnes is the plant's mass pull, and that of a metal is a constant, a
piecewise-linear curve or a hereditary attribute. The factor metal_in_a_tonne[p] only converts
units. A pit with hereditary attributes has `held` and `grade` too, for all that it mines (8).

The objective (5) is the expected discounted cash, which is linear in these flows and in the
hereditary attributes (formulas of a place's totals), less the penalties for missing the limits (18)
and (19). Only stockpiles delay their material here, whereas (15) as printed delays every transfer
by a period.
"""

from functools import partial

import numpy as np
import pyomo.environ as pyo

from pitwise.models.complex.flowsheet import DELIVERED, ENTERING, MADE, TONNES
from pitwise.models.complex.hereditary.pyomo_attribute import attribute_expression, on_curve
from pitwise.models.complex.mining_complex import MiningComplex, PlaceLimit
from pitwise.models.targets.pyomo_smps import Expression, add_cash, add_recourse, build_model


def build_complex_model(problem: MiningComplex) -> pyo.Model:
    """Extend the scheduling model, (6) to (8), by the policy, the streams and the places.

    The sets are V for places, P for amounts, M for the amounts other than tonnes, S for
    realisations, E for streams, C for clusters, and H for hereditary attributes. CV pairs each
    cluster with the places that accept it. PITS has the pits with hereditary attributes, numbered
    after the places, and W has both the places and those pits.
    """
    m = build_model(problem.without_choices())
    flowsheet = problem.flowsheet
    _, n_amounts, realisations = problem.content.shape
    m.V, m.P, m.S = (
        pyo.RangeSet(0, n - 1) for n in (len(problem.place_names), n_amounts, realisations)
    )
    m.PITS = pyo.Set(initialize=sorted({h.place for h in problem.hereditary} - set(m.V)))
    m.W = pyo.Set(initialize=[*m.V, *m.PITS])
    m.M = pyo.RangeSet(1, n_amounts - 1)
    m.E = pyo.Set(initialize=range(len(flowsheet.target)))
    accepts = problem.accepts[problem.clusters.kind]
    m.C = pyo.RangeSet(0, len(accepts) - 1)
    m.CV = pyo.Set(dimen=2, initialize=map(tuple, np.argwhere(accepts).tolist()))

    def sign_bounds(m: pyo.Model, _: int, p: int, t: int, s: int) -> tuple[float | None, None]:
        """An amount is non-negative, unless some block or opening stock has less than zero."""
        return None if problem.is_signed[p] else 0, None

    m.z = pyo.Var(m.CV, m.T, domain=pyo.Binary, doc="(21) cluster c goes to place v")
    m.y = pyo.Var(m.E, m.T, m.S, bounds=(0, 1), doc="(22) the share that stream e carries")
    m.cluster = pyo.Var(m.C, m.P, m.T, m.S, bounds=sign_bounds, doc="(23) mined from cluster c")
    m.held = pyo.Var(m.W, m.P, m.T, m.S, bounds=sign_bounds, doc="(25) feed or closing stock")
    m.grade = pyo.Var(m.W, m.M, m.T, m.S, bounds=sign_bounds, doc="(26) grade of what is held")

    def in_cluster(m: pyo.Model, c: int, p: int, t: int, s: int) -> Expression:  # (9)
        blocks = np.flatnonzero(problem.cluster_of[:, s] == c).tolist()
        mined = (
            problem.content[i, p, s] * (m.x[i, t] - (m.x[i, t - 1] if t else 0)) for i in blocks
        )
        return m.cluster[c, p, t, s] == pyo.quicksum(mined)

    def product(m: pyo.Model, v: int, p: int, t: int, s: int) -> Expression:  # (11) and (12)
        if flowsheet.is_stockpile[v]:
            return m.held[v, p, t - 1, s] if t else flowsheet.opening[v, p, s]
        if p == TONNES:
            return flowsheet.mass_pull[v] * m.held[v, p, t, s]
        curve = flowsheet.curve_grade[v, p - 1], flowsheet.curve_recovery[v, p - 1]
        feed = m.held[v, flowsheet.made_from[v, p], t, s]
        abscissa = m.grade[v, p, t, s]
        for attribute in problem.hereditary:
            if attribute.place == v and p in attribute.recovered_amounts:
                abscissa = attribute_expression(m, attribute, t, s)
        return on_curve(abscissa, *map(list, curve)) * feed

    def mined_in_pit(m: pyo.Model, w: int, p: int, t: int, s: int) -> Expression:  # (8)
        clusters = np.flatnonzero(problem.pit_of_kind[problem.clusters.kind] == w - len(m.V))
        return m.held[w, p, t, s] == sum(m.cluster[c, p, t, s] for c in clusters.tolist())

    source = problem.streams.source.tolist()

    def delivered(m: pyo.Model, v: int, p: int, t: int, s: int) -> Expression:
        clusters = np.flatnonzero(accepts[:, v]).tolist()
        return sum(m.z[c, v, t] * m.cluster[c, p, t, s] for c in clusters)

    def carried(e: int, p: int, t: int, s: int) -> Expression:
        return m.y[e, t, s] * m.product[source[e], p, t, s]

    def entering(m: pyo.Model, v: int, p: int, t: int, s: int) -> Expression:
        streams = np.flatnonzero(flowsheet.target == v).tolist()
        return m.delivered[v, p, t, s] + sum(carried(e, p, t, s) for e in streams)

    def balance(m: pyo.Model, v: int, p: int, t: int, s: int) -> Expression:  # (15) and (16)
        kept = (1 - sum(m.y[e, t, s] for e in flowsheet.streams_from(v))) * m.product[v, p, t, s]
        return m.held[v, p, t, s] == m.entering[v, p, t, s] + (
            kept if flowsheet.is_stockpile[v] else 0
        )

    def shares(m: pyo.Model, v: int, t: int, s: int) -> Expression:  # (13) and (14)
        if not flowsheet.streams_from(v):
            return pyo.Constraint.Skip
        total = sum(m.y[e, t, s] for e in flowsheet.streams_from(v))
        return total <= 1 if flowsheet.is_stockpile[v] else total == 1

    m.in_cluster = pyo.Constraint(m.C, m.P, m.T, m.S, rule=in_cluster)
    m.mined_in_pit = pyo.Constraint(m.PITS, m.P, m.T, m.S, rule=mined_in_pit)
    m.one_destination = pyo.Constraint(  # (10)
        m.C, m.T, rule=lambda m, c, t: sum(m.z[c, v, t] for v in m.V if accepts[c, v]) == 1
    )
    m.product = pyo.Expression(m.V, m.P, m.T, m.S, rule=product)
    m.delivered = pyo.Expression(m.V, m.P, m.T, m.S, rule=delivered)
    m.entering = pyo.Expression(m.V, m.P, m.T, m.S, rule=entering)
    m.balance = pyo.Constraint(m.V, m.P, m.T, m.S, rule=balance)
    m.shares = pyo.Constraint(m.V, m.T, m.S, rule=shares)
    m.mixing = pyo.Constraint(  # (17)
        m.W,
        m.M,
        m.T,
        m.S,
        rule=lambda m, v, p, t, s: (
            m.grade[v, p, t, s] * flowsheet.metal_in_a_tonne[p - 1] * m.held[v, TONNES, t, s]
            == m.held[v, p, t, s]
        ),
    )

    m.H = pyo.Set(initialize=range(len(problem.hereditary)))
    m.hereditary = pyo.Expression(
        m.H, m.T, m.S, rule=lambda m, h, t, s: attribute_expression(m, problem.hereditary[h], t, s)
    )

    def cash(t: int, s: int) -> Expression:
        """The undiscounted cash of a period and realisation, beyond that of the mining."""
        haulage = problem.haulage[t, problem.pit_of_kind[problem.clusters.kind]]
        flows = {DELIVERED: m.delivered, ENTERING: m.entering, MADE: m.product}
        with_rates = np.argwhere(flowsheet.has_rate).tolist()
        streams_with_rates = np.argwhere(flowsheet.has_stream_rate).tolist()
        return (
            sum(flowsheet.rate[t, f, v, p, s] * flows[f][v, p, t, s] for f, v, p in with_rates)
            + sum(
                flowsheet.stream_rate[t, e, p, s] * carried(e, p, t, s)
                for e, p in streams_with_rates
            )
            + sum(problem.hereditary[h].price[t] * m.hereditary[h, t, s] for h in m.H)
            - sum(haulage[c, v] * m.z[c, v, t] * m.cluster[c, TONNES, t, s] for c, v in m.CV)
        )

    m.objective.expr += _add_place_limits(m, problem)  # (5)
    add_cash(m, problem, cash)
    return m


def _add_place_limits(m: pyo.Model, problem: MiningComplex) -> Expression:
    """Add the limits at places, (18) and (19), and return minus their expected penalties."""
    m.target = pyo.Block(range(len(problem.place_limits)))
    for stage, place_limit in zip(m.target.values(), problem.place_limits, strict=True):
        add_recourse(
            stage,
            problem,
            place_limit.limit,
            partial(_limited_total, m, place_limit),
            problem.probability,
            1.0,
        )
    return sum(stage.cash for stage in m.target.values())


def _limited_total(m: pyo.Model, place_limit: PlaceLimit, t: int, s: int) -> Expression:
    """What a limit counts in period t and realisation s, summed over its places."""
    if place_limit.is_hereditary:
        return m.hereditary[place_limit.counted_index, t, s]
    flow = m.product if place_limit.of_product else m.held
    return sum(
        place_limit.factor * flow[v, place_limit.counted_index, t, s]
        - place_limit.grade * flow[v, TONNES, t, s]
        for v in place_limit.places
    )
