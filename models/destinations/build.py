"""The routing of a `destinations` case, and of a PCPSP instance."""

from collections.abc import Iterator, Sequence

import numpy as np

from pitwise.data import economics
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Floats
from pitwise.data.minelib.instance import MineLibInstance
from pitwise.models.base.case_model import mining_alone
from pitwise.models.base.minelib_model import instance_mining
from pitwise.models.core.limits import Limit, limits_at
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.problem import UNUSED, RoutedProblem, Routing

MOST_DESTINATIONS = 127

Counted = dict[int, Floats]
"""What a limit counts [N, S] at each destination that it applies to."""


def routed(
    mining: Problem,
    names: list[str],
    value: Floats,
    feed: Floats,
    limits: list[tuple[Limit, Counted]],
    changes: Sequence[tuple[Floats, Floats]] = (),
) -> RoutedProblem:
    """Add a choice of destination to a problem. Amounts that are equal are stored once.

    Each change is an amount [N, S], and what a unit of it adds to `value` [T, D].
    """
    if len(names) > MOST_DESTINATIONS:
        raise InputError(
            f"{len(names)} destinations are more than the limit of {MOST_DESTINATIONS}"
        )
    limits = [(limit, counted) for limit, counted in limits if limit.binds]
    amounts, uses = [feed], np.full((len(names), len(limits)), UNUSED)
    for r, (_, counted) in enumerate(limits):
        for d, amount in counted.items():
            allowed = np.isfinite(value[:, d])
            same = (a for a, known in enumerate(amounts) if (known == amount)[allowed].all())
            uses[d, r] = next(same, len(amounts))
            if uses[d, r] == len(amounts):
                amounts.append(amount)
    changes = [(amount, rate) for amount, rate in changes if rate.any()]
    change = np.zeros((mining.periods, len(names), len(amounts) + len(changes) if changes else 0))
    for amount, rate in changes:
        change[:, :, len(amounts)] = rate
        amounts.append(amount)
    routing = Routing(np.ascontiguousarray(value), np.stack(amounts, axis=1), uses, change)
    return RoutedProblem(
        **mining.fields(),
        routing=routing,
        limits=tuple(limit for limit, _ in limits),
        destinations=tuple(names),
    )


def route_case(case: Case) -> RoutedProblem:
    spec, tonnes = case.spec, case.blocks.tonnes
    value = np.empty((len(tonnes), len(spec.destinations), tonnes.shape[1]))
    limits = []
    for d, name in enumerate(spec.destinations):
        allowed = economics.admissible(case, name)
        value[:, d] = np.where(allowed, economics.block_value(case, name), -np.inf)
        limits += [(limit, {d: amount}) for limit, amount in limits_at(case, name)]
    return routed(
        mining_alone(case),
        list(spec.destinations),
        value,
        tonnes,
        limits,
        list(_price_changes(case)),
    )


def _price_changes(case: Case) -> Iterator[tuple[Floats, Floats]]:
    """How prices and costs differ from those of the first period, at which blocks are valued."""
    spec, destinations = case.spec, case.spec.destinations.values()
    costs = np.column_stack(
        [spec.by_period(d.cost) for d in destinations]
    ) + economics.mining_cost_rise(case)
    yield case.blocks.tonnes, costs[0] - costs
    for name in spec.metals:
        margin = economics.margin(case, name)
        if np.ptp(margin):
            recoveries = np.array([d.recovery.get(name, 0.0) for d in destinations])
            yield economics.contained_metal(case, name), np.outer(margin - margin[0], recoveries)


def route_instance(instance: MineLibInstance) -> RoutedProblem:
    mining, limits = instance_mining(instance)
    use, names = instance.use, [str(d) for d in range(instance.value.shape[1])]
    counted = [
        (limit, {d: use[:, d, r, None] for d in range(len(names)) if use[:, d, r].any()})
        for r, limit in limits.items()
    ]
    feed = next(
        (a for _, by in counted for a in by.values() if (a >= 0).all()), mining.tonnes[:, None]
    )
    return routed(mining, names, instance.value[:, :, None], feed, counted)
