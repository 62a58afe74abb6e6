"""Sentences about rules of order that clash, or that a schedule breaks."""

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.data.order.precedence import NEVER, NONE, Precedence


def conflict(rules: Precedence, implied: Precedence, periods: int) -> str | None:
    """If no schedule keeps the rules, a sentence with a block and the two rules that clash."""
    clashes = np.flatnonzero((implied.earliest > implied.latest) & (rules.latest == implied.latest))
    if not len(clashes):
        return None
    block = source = int(clashes[0])
    own = np.where(rules.earliest < periods, rules.earliest, NEVER)
    while source != NONE and implied.earliest[source] != own[source]:
        above = rules.above[rules.above_start[source] : rules.above_start[source + 1]]
        source = next((b for b in above if implied.earliest[b] == implied.earliest[block]), NONE)
    when = (
        "at all"
        if implied.earliest[block] == NEVER
        else f"before period {implied.earliest[block] + 1}"
    )
    if source == NONE:
        cause = "geometry.max_benches_per_period"
    else:
        cause = (
            "its earliest period"
            if source == block
            else f"the earliest period of block {rules.ids[source]}, which it needs,"
        )
    return (
        f"block {rules.ids[block]} must be mined by its latest period, {rules.latest[block] + 1}, "
        f"but {cause} does not let it be mined {when}"
    )


def broken_order(rules: Precedence, period_of: Ints, periods: int) -> list[str]:
    """A sentence for each kind of rule that the schedule breaks."""
    ids, mined, (block, needs) = rules.ids, period_of < periods, rules.arcs()
    broken = []
    if len(arcs := np.flatnonzero(period_of[block] < period_of[needs])):
        broken.append(
            f"slopes: block {ids[block[arcs[0]]]} is mined before block {ids[needs[arcs[0]]]}, "
            f"which it needs ({len(arcs):,} such pairs in all)"
        )
    too_deep = mined & (rules.over != NONE) & (period_of[rules.over] >= period_of)
    late = np.where(mined, period_of, NEVER) > rules.latest
    for wrong, fault in (
        (
            too_deep,
            "max_benches_per_period: block {} is mined too soon after block {over}",
        ),
        (
            mined & (period_of < rules.earliest),
            "earliest: block {} is mined before its earliest period",
        ),
        (late, "latest: block {} is not mined by its latest period"),
    ):
        if wrong.any():
            first = fault.format(ids[wrong.argmax()], over=ids[rules.over[wrong.argmax()]])
            broken.append(f"{first} ({wrong.sum():,} such blocks in all)")
    return broken
