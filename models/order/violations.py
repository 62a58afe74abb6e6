"""Messages for the user about rules of mining order that clash, or that a schedule breaks.

A `Precedence` holds four kinds of rule: the slopes, which say what blocks each block needs; a limit
on the sinking rate, under which a block waits a period after the block `over` it; each block's
earliest and latest period; and the order of the benches of the phases (pushbacks). Periods count
from 0 in the arrays, and from 1 in the messages.
"""

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.data.order.phases import OUTSIDE
from pitwise.data.order.precedence import EXCLUDING_KEYS, NEVER, NONE, Precedence
from pitwise.models.order.bench_phases import first_and_last


def describe_order_conflict(rules: Precedence, implied: Precedence, periods: int) -> str | None:
    """Return a sentence that names a block and two rules that clash, or None if no rules do.

    `implied` is `rules` with each time window narrowed by all that the other rules imply. Rules
    clash if such a window is empty. The block describe is one whose own latest period is at fault.
    """
    clashes = np.flatnonzero((implied.earliest > implied.latest) & (rules.latest == implied.latest))
    if not len(clashes):
        return None
    block = source = int(clashes[0])
    # Follow the slopes upward, to the block whose stated earliest period causes the delay. If the
    # trail ends without one, the cause is the sinking rate or the order of the phases.
    stated_earliest = np.where(rules.earliest < periods, rules.earliest, NEVER)
    while source != NONE and implied.earliest[source] != stated_earliest[source]:
        above = rules.above[rules.above_start[source] : rules.above_start[source + 1]]
        source = next((b for b in above if implied.earliest[b] == implied.earliest[block]), NONE)
    when = (
        "at all"
        if implied.earliest[block] == NEVER
        else f"before period {implied.earliest[block] + 1}"
    )
    if source == NONE:
        waits = ["geometry.max_benches_per_period"] * bool((rules.over != NONE).any())
        cause = " or ".join(waits + ["the order of the phases"] * rules.is_phased)
    elif keys := [key for key in EXCLUDING_KEYS if rules.is_excluded_by(key)[source]]:
        cause = f"geometry.{keys[0]}"
    elif rules.is_phased and rules.phase_of[source] == OUTSIDE:
        cause = "its phase, 0,"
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


def order_violations(rules: Precedence, period_of: Ints, periods: int) -> list[str]:
    """Return a sentence for each kind of rule that a schedule breaks, with an example and a count.

    `period_of` gives each block's period, and is equal to `periods` for a block that is not mined.
    """
    ids = rules.ids
    mined = period_of < periods
    block, needs = rules.arcs()
    broken = []
    if len(arcs := np.flatnonzero(period_of[block] < period_of[needs])):
        broken.append(
            f"slopes: block {ids[block[arcs[0]]]} is mined before block {ids[needs[arcs[0]]]}, "
            f"which it needs ({len(arcs):,} such pairs in all)"
        )
    is_outside = np.zeros(len(mined), bool)
    if rules.is_phased:
        is_outside = rules.phase_of == OUTSIDE
        broken += _broken_phases(rules, period_of)
    too_deep = mined & (rules.over != NONE) & (period_of[rules.over] >= period_of)
    late = np.where(mined, period_of, NEVER) > rules.latest
    for is_wrong, template in (
        (
            too_deep,
            "max_benches_per_period: block {} is mined too soon after block {over}",
        ),
        (mined & is_outside, "phases: block {} is mined, but is in no phase"),
        (
            mined & (period_of < rules.earliest) & (rules.earliest <= NEVER) & ~is_outside,
            "earliest: block {} is mined before its earliest period",
        ),
        *(
            (mined & rules.is_excluded_by(key), f"{key}: block {{}} is mined, but is off limits")
            for key in EXCLUDING_KEYS
        ),
        (late, "latest: block {} is not mined by its latest period"),
    ):
        if is_wrong.any():
            example = template.format(
                ids[is_wrong.argmax()], over=ids[rules.over[is_wrong.argmax()]]
            )
            broken.append(f"{example} ({is_wrong.sum():,} such blocks in all)")
    return broken


def _broken_phases(rules: Precedence, period_of: Ints) -> list[str]:
    """Return a sentence for each kind of rule on phases that the schedule breaks.

    A bench of a phase must wait until certain other benches are finished. If the awaited bench is
    in the same phase, the rule is the order of that phase's benches. If it is in an earlier phase,
    the rule is the minimum lead between phases, and if in a later phase, the maximum lead.
    """
    first, last = first_and_last(rules, period_of)
    waiting, awaited = rules.bench_phase_arcs
    by_kind: dict[str, list[tuple[int, int]]] = {}
    for arc in np.flatnonzero(first[waiting] < last[awaited]):
        # Find the first block to be mined of the waiting bench, and the last of the awaited bench.
        early, late = (
            int(np.argmax((rules.bench_phase_of == bench) & (period_of == period[bench])))
            for bench, period in ((waiting[arc], first), (awaited[arc], last))
        )
        order = np.sign(rules.phase_of[early] - rules.phase_of[late])
        key = {0: "phases", 1: "phases.min_lead", -1: "phases.max_lead"}[order]
        by_kind.setdefault(key, []).append((early, late))

    def describe(block: int) -> str:
        return f"block {rules.ids[block]} of phase {rules.phase_of[block]}"

    return [
        f"{key}: {describe(pairs[0][0])} is mined before {describe(pairs[0][1])}, whose bench must "
        f"be finished first ({len(pairs):,} such benches in all)"
        for key, pairs in by_kind.items()
    ]
