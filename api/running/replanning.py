"""Replanning: the first periods of an earlier schedule are fixed, and the rest is optimised again.

The periods are fixed by narrowing each block's time window, which is the range of periods in which
it may be mined. Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem.
"""

from dataclasses import replace

import numpy as np

from pitwise.data.errors import InputError
from pitwise.data.order.precedence import NEVER
from pitwise.heuristics.past import Past
from pitwise.models.order.violations import order_violations
from pitwise.running.built_case import BuiltCase
from pitwise.saving.plan_reading import Schedule, read_plan, read_unrouted_plan


def with_periods_kept(mine: BuiltCase, schedule: Schedule, periods: int) -> BuiltCase:
    """The same case, in which the first `periods` mine exactly what `schedule` mines in them.

    Kept periods that break the case's slopes or time windows are refused. If they break a hard
    limit, such as a capacity, the new `BuiltCase` widens that limit just enough. The purchases that
    they paid for stay too.
    """
    if not 0 < periods <= mine.periods:
        raise InputError(f"{mine.path}: cannot keep {periods} of {mine.periods} period(s)")
    if mine.phases_to_design:
        raise InputError(
            f"{mine.path}: a replan keeps its phases, and cannot design them. Name the earlier "
            "run's phases.csv as phases.file, in place of a count"
        )
    try:
        earlier = read_plan(mine, schedule)
    except InputError:  # The schedule's destinations may be for other realisations.
        earlier = read_unrouted_plan(mine, schedule)
    if earlier.strategy and earlier.strategy.life < periods:
        raise InputError(
            f"{mine.path}: cannot keep {periods} period(s) of a plan that closes the mine after "
            f"{earlier.strategy.life}"
        )
    source = mine.source
    period_of = earlier.period_of
    is_already_mined = period_of < periods
    # Periods count from 0. A block that is already mined gets its one period as its time window.
    # Any other block may be mined at any time after the kept periods, or never.
    fixed_precedence = source.precedence.with_windows(
        np.where(is_already_mined, period_of, periods), np.where(is_already_mined, period_of, NEVER)
    )
    # Check the kept periods against the case's rules of order. The later periods are still open, so
    # a block's latest period counts only if it is one of the kept periods.
    rules = mine.problem.precedence
    rules_so_far = rules._replace(latest=np.where(rules.latest < periods, rules.latest, NEVER))
    if broken := order_violations(rules_so_far, np.minimum(period_of, periods), periods):
        raise InputError(f"{mine.path}: the periods to keep break its rules: {broken[0]}")
    return BuiltCase(replace(source, precedence=fixed_precedence), Past(periods, earlier))
