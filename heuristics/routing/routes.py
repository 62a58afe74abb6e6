"""The flow of a routed problem: a block that moves takes the best destinations of its new period.

The destination limits are the ledger's last R * S columns.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Index, Ints
from pitwise.data.compiled import inline, kernel
from pitwise.heuristics.ledger import Ledger, spring
from pitwise.models.problem import Plan
from pitwise.models.routing.problem import UNUSED, RoutedProblem, Routing, value_at


class Routes(NamedTuple):
    routing: Routing
    probability: Floats
    destination_of: Ints
    """[N, S] With the move under trial."""
    committed: Ints
    merit: Floats
    """[2, S] Scratch."""

    def stage(self, ledger: Ledger, discount: Floats, block: Index, old: int, new: int) -> float:
        lost = book(self, ledger.trial, old, block, self.committed[block], -1.0)
        if new < len(ledger.cost):
            _choose(self, ledger, block, new, discount[new])
        won = book(self, ledger.trial, new, block, self.destination_of[block], 1.0)
        return discount[new] * won - discount[old] * lost

    def unstage(self, ledger: Ledger, discount: Floats, block: Index, old: int, new: int) -> float:
        lost = book(self, ledger.trial, new, block, self.destination_of[block], -1.0)
        won = book(self, ledger.trial, old, block, self.committed[block], 1.0)
        for s in range(len(self.probability)):
            self.destination_of[block, s] = self.committed[block, s]
        return discount[old] * won - discount[new] * lost

    def downstream_gain(self, first: int, last: int) -> float:
        return 0.0

    def settle(self, staged: Ints, first: int, last: int, keep: bool) -> None:
        source = self.destination_of if keep else self.committed
        target = self.committed if keep else self.destination_of
        for block in staged:
            for s in range(len(self.probability)):
                target[block, s] = source[block, s]

    def restore(self, ledger: Ledger, plan: Plan) -> None:
        assert plan.destination_of is not None
        self.committed[:] = plan.destination_of
        waiting = plan.period_of == len(ledger.cost)
        self.committed[waiting] = self.routing.value[waiting].argmax(axis=1)  # Any that accepts.
        self.destination_of[:] = self.committed
        _book_all(self, ledger.total, plan.period_of)

    def breached(self) -> bool:
        return False

    def complete(self, problem: RoutedProblem, plan: Plan) -> Plan:
        return replace(plan, destination_of=self.committed.copy())

    def changing(self) -> tuple[np.ndarray, ...]:
        return self.destination_of, self.committed


def new_routes(problem: RoutedProblem, ledger: Ledger) -> Routes:
    """Also walls the ledger's hard destination limits, so that blocks are routed around them."""
    routed = slice(problem.load.shape[1], None)
    ledger.cap_below[:, routed] = problem.walled_tariff.shortage_cost
    ledger.cap_above[:, routed] = problem.walled_tariff.surplus_cost
    destination_of, committed = np.zeros((2, *problem.cash.shape), np.int8)
    merit = np.empty((2, len(problem.probability)))
    return Routes(problem.routing, problem.probability, destination_of, committed, merit)


@inline
def first_column(routes: Routes, width: int, r: int) -> int:
    return width - (routes.routing.uses.shape[1] - r) * len(routes.probability)


@inline
def book(
    routes: Routes, totals: Floats, t: int, block: Index, destination: Ints, sign: float
) -> float:
    """Add a block to a period's loads, or take it out. Returns its expected value there."""
    routing, loads, value = routes.routing, totals[t], 0.0
    for a in range(routing.drift.shape[2] if t < len(routing.drift) else 0):
        for s in range(len(destination)):
            drift = routing.drift[t, destination[s], a] * routing.amount[block, a, s]
            value += routes.probability[s] * drift
    for s in range(len(destination)):
        value += routes.probability[s] * routing.value[block, np.uint8(destination[s]), s]
    for d in range(routing.uses.shape[0]):
        for r in range(routing.uses.shape[1]):
            if routing.uses[d, r] != UNUSED:
                amount = routing.amount[block, routing.uses[d, r]]
                load = loads[first_column(routes, len(loads), r) :]
                for s in range(len(destination)):
                    load[s] += sign * amount[s] * (destination[s] == d)
    return value


@inline
def _choose(routes: Routes, ledger: Ledger, block: Index, t: int, discount: float) -> None:
    """In each realisation, the destination that gains most beside the trial's other blocks."""
    routing, best, merit = routes.routing, routes.merit[0], routes.merit[1]
    chosen, loads = routes.destination_of[block], ledger.trial[t]
    for s in range(len(best)):
        best[s] = -np.inf
    for d in range(routing.uses.shape[0]):
        contenders = 0
        value_at(routing, t, block, d, merit)
        for s in range(len(best)):
            merit[s] *= discount * routes.probability[s]
            contenders += merit[s] > -np.inf
        if contenders == 0:
            continue
        for r in range(routing.uses.shape[1]):
            if routing.uses[d, r] != UNUSED:
                amount = routing.amount[block, routing.uses[d, r]]
                first = np.uint64(first_column(routes, len(loads), r))
                for s in range(len(best)):
                    k = first + np.uint64(s)
                    before = spring(ledger, t, k, loads[k])[1]
                    merit[s] += before - spring(ledger, t, k, loads[k] + amount[s])[1]
        for s in range(len(best)):
            chosen[s] = d if merit[s] > best[s] else chosen[s]
            best[s] = max(best[s], merit[s])


@kernel
def _book_all(routes: Routes, totals: Floats, period_of: Ints) -> None:
    for block, t in enumerate(period_of):
        book(routes, totals, t, block, routes.committed[block], 1.0)
