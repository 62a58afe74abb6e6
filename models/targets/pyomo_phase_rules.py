"""The rules on working phases (pushbacks), as constraints of the extensive form in Pyomo.

`models/order/phase_rules.py` defines the rules. In the model, x[i, t] is 1 if block i is mined by
the end of period t, and mined[i, t] = x[i, t] - x[i, t - 1]. Two kinds of binary variable are
added: begun[b, t] is 1 if bench-phase b is begun by period t, and worked[p, t] is 1 if phase p is
worked in period t. With tonnes[p, t] the rock that phase p gives in period t,

    x[i, t] <= begun[b, t] <= sum over the blocks j of b of x[j, t]      for each block i of b
    sum over the b of a phase of (begun[b, t] - begun[b, year_start[t] - 1]) <= most_benches[t]
    mined[i, t] <= worked[p, t]                                          for each block i of p
    sum over p of worked[p, t] <= most_active[t]
    tonnes[p, t] >= least[t] (worked[p, t] + worked[p, u] - 1)           for each u > t
    tonnes[p, t] >= opening[p, t] (worked[p, t] - sum over u < t of worked[p, u])
"""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo

from pitwise.data.order.precedence import Precedence
from pitwise.models.order.phase_rules import UNLIMITED, PhaseRules


def add_phase_rules(m: pyo.Model, rules: PhaseRules, precedence: Precedence) -> None:
    """Add the rules to a model that has the variables x, and the set B of bench-phases."""
    index = rules.phases_in_mines(precedence.phase_of)
    phases = [np.flatnonzero(index == p).tolist() for p in range(index.max() + 1)]
    m.P = pyo.RangeSet(0, len(phases) - 1)
    m.worked = pyo.Var(m.P, m.T, domain=pyo.Binary, doc="phase p is worked in period t")
    m.phase_rules = rows = pyo.ConstraintList()
    unit, pit = rules.grams.mean(), rules.grams[index >= 0].sum()
    for p, blocks in enumerate(phases):
        sizes, tonnes = (rules.grams[blocks] / unit).tolist(), []
        for t in m.T:
            mined = [m.x[i, t] - (m.x[i, t - 1] if t else 0) for i in blocks]
            for share in mined:
                rows.add(share <= m.worked[p, t])
            tonnes.append(
                pyo.quicksum(size * share for size, share in zip(sizes, mined, strict=True))
            )
            if opening := min(rules.opening_share[t] * pit, rules.grams[blocks].sum()):
                is_first = m.worked[p, t] - sum(m.worked[p, u] for u in range(t))
                rows.add(tonnes[t] >= opening / unit * is_first)
        for t, later in combinations(m.T, 2):
            if least := rules.least_grams[t] / unit:
                rows.add(tonnes[t] >= least * (m.worked[p, t] + m.worked[p, later] - 1))
    for t in m.T:
        rows.add(sum(m.worked[:, t]) <= min(int(rules.most_active[t]), len(phases)))
    if rules.most_benches[-1] < UNLIMITED:
        _add_benches_a_year(m, rules, precedence, phases)


def _add_benches_a_year(
    m: pyo.Model, rules: PhaseRules, precedence: Precedence, phases: list[list[int]]
) -> None:
    """Add the variables `begun` and their constraints. `phases` lists each phase's blocks."""
    m.begun = pyo.Var(m.B, m.T, domain=pyo.Binary, doc="bench-phase b is begun by period t")
    for blocks in phases:
        bench_phases = np.unique(precedence.bench_phase_of[blocks]).tolist()
        for t in m.T:
            for b in bench_phases:
                members = np.flatnonzero(precedence.bench_phase_of == b).tolist()
                m.phase_rules.add(m.begun[b, t] <= sum(m.x[i, t] for i in members))
                for i in members:
                    m.phase_rules.add(m.x[i, t] <= m.begun[b, t])
            before = int(rules.year_start[t]) - 1
            begins = (
                m.begun[b, t] - (m.begun[b, before] if before >= 0 else 0) for b in bench_phases
            )
            m.phase_rules.add(sum(begins) <= min(int(rules.most_benches[t]), len(bench_phases)))
