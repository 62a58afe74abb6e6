"""Messages that tell a user why nothing is worth mining in a case.

Pit shells and phase design both need a pit to divide. If there is none, the cause is one of three:
no pit pays at the case's prices, the paying blocks cannot be reached within the periods, or the
limits and discounting take away the gain. The messages name the keys of the case file to check.
"""

from collections.abc import Iterator

import numpy as np

from pitwise.data.amounts import Kind, Quantity
from pitwise.data.case import Case
from pitwise.data.figures import full_figure
from pitwise.data.formulas.of_totals import attribute_key
from pitwise.data.kernels.arrays import Bools
from pitwise.data.schema.network import key_of_place
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.units import TONS
from pitwise.models.core.problem import Problem
from pitwise.models.network.limits import HARD, Limit
from pitwise.models.order.closure import maximum_closure

NO_BLOCK_PAYS = "No block pays for its mining: check prices, units and costs."


def why_nothing_is_mined(case: Case, problem: Problem) -> str:
    """The cause, in a sentence or two, for a problem whose best known schedule mines nothing.

    The ultimate pit (the maximum closure of the blocks' expected values) is found first among all
    blocks, and then among those that can be reached in time. If both pits have blocks, the message
    names the limits that the second pit would break, or failing that the other possible causes.
    """
    precedence = problem.precedence.without_timing()
    at_best_destinations = problem.linear.at_best_destinations()
    if not maximum_closure(precedence, problem.worth).members.any():
        return NO_BLOCK_PAYS
    reachable = np.flatnonzero(problem.rules.earliest < problem.periods)
    in_pit = np.zeros(problem.n_blocks, bool)
    if len(reachable):
        in_pit[reachable] = maximum_closure(
            precedence.subset(reachable), problem.worth[reachable]
        ).members
    if not in_pit.any():
        return why_out_of_reach(case)
    if keys := list(_limits_in_the_way(case.spec, at_best_destinations, in_pit)):
        return (
            f"Some blocks pay, but no schedule that gains was found within {' and '.join(keys)} "
            f"in {problem.periods} period(s). Relax what is too tight, or allow more time."
        )
    causes = ["discount_rate", "the prices and costs of each period"]
    causes += [f"limits.{name}" for name in case.spec.limits]
    causes += [attribute_key(case.spec, *attribute) for attribute in case.spec.attributes]
    causes += ["geometry.min_width"] * bool(case.spec.geometry.min_width)
    return (
        "Some blocks pay before discounting, but no schedule that gains was found. Allow more "
        f"time, or check {', '.join(causes)} and the limits on destinations."
    )


def why_out_of_reach(case: Case) -> str:
    """The message for a case whose paying blocks cannot be reached by the last period."""
    rules = ["blocks.earliest"] * bool(case.blocks.attributes.earliest.any())
    if benches := case.spec.geometry.max_benches_per_period:
        rules.append(f"geometry.max_benches_per_period = {benches}")
    return (
        f"Some blocks pay, but with {' and '.join(rules)} they cannot be reached in "
        f"periods = {case.spec.periods}."
    )


def _limits_in_the_way(spec: CaseSpec, problem: Problem, in_pit: Bools) -> Iterator[str]:
    """Yield, as text, the limits that the pit would break over all periods together.

    `problem` has each block at its best destination, and `in_pit` marks the pit's blocks. If some
    of the limits have no room for even one block, only those are given.
    """
    broken, too_small = [], []
    for resource in problem.resources:
        limit = resource.limit
        amount = resource.amount[in_pit]
        total = amount.sum(axis=0)
        if limit.quantity and limit.quantity.is_rock and not limit.upper.any():
            # A closed plant matters even if the blocks reach it only by way of a stockpile.
            too_small.append(_as_stated(spec, limit, "max"))
        elif total.max() > limit.upper.sum() and amount.max() > 0:
            broken.append(_as_stated(spec, limit, "max"))
            if amount.min() >= 0 and amount[amount > 0].min() > limit.upper.max():
                too_small.append(broken[-1])
        # A minimum stands in the way only where mining lowers the sum, as a poor grade does.
        if total.min() < min(limit.lower.sum(), 0):
            broken.append(_as_stated(spec, limit, "min"))
    yield from dict.fromkeys(too_small or broken)


def _as_stated(spec: CaseSpec, limit: Limit, side: str) -> str:
    """The "min" or "max" side of a limit as a case file has it: `mining.tonnes.max = 0`, say."""
    assert limit.quantity is not None
    key = _key_of_limit(spec, limit.quantity)
    if limit.links_periods:
        return f"{key}.{'max_rise or max_fall' if limit.limits_a_change else 'max_total'}"
    bounds = limit.upper if side == "max" else limit.lower
    if limit.grade is not None:
        value = full_figure(limit.grade)
    else:
        values = [f"{bound / TONS[limit.ton]:.10g}" for bound in bounds]
        value = values[0] if len(set(values)) == 1 else f"[{', '.join(values)}]"
    cost = limit.surplus_cost if side == "max" else limit.shortage_cost
    penalty = (
        ""
        if cost == HARD or limit.overflow
        else f" (with its {'surplus' if side == 'max' else 'shortage'}_cost)"
    )
    return f"{key}.{side} = {value}{penalty}"


def _key_of_limit(spec: CaseSpec, quantity: Quantity) -> str:
    """The dotted key under which a case file states the limit on this quantity."""
    place, kind, metal, _ = quantity
    if kind == Kind.MINED:
        return f"mines.{place}.mining.tonnes" if place else "mining.tonnes"
    if kind == Kind.NAMED:
        return f"limits.{place}"
    table = {Kind.TONNES: "tonnes", Kind.METAL: f"metal.{metal}", Kind.GRADE: f"grade.{metal}"}
    return f"{key_of_place(spec.places, place)}.{table[kind]}"
