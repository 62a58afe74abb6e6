"""Sentences about rules of order that clash, or that a schedule breaks."""

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.data.order.phases import OUTSIDE
from pitwise.data.order.precedence import NEVER, NONE, Precedence
from pitwise.models.order.bench_phases import first_and_last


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
        waits = ["geometry.max_benches_per_period"] * bool((rules.over != NONE).any())
        cause = " or ".join(waits + ["the order of the phases"] * rules.is_phased)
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


def broken_order(rules: Precedence, period_of: Ints, periods: int) -> list[str]:
    """A sentence for each kind of rule that the schedule breaks."""
    ids, mined, (block, needs) = rules.ids, period_of < periods, rules.arcs()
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
    for wrong, fault in (
        (
            too_deep,
            "max_benches_per_period: block {} is mined too soon after block {over}",
        ),
        (mined & is_outside, "phases: block {} is mined, but is in no phase"),
        (
            mined & (period_of < rules.earliest) & ~is_outside,
            "earliest: block {} is mined before its earliest period",
        ),
        (late, "latest: block {} is not mined by its latest period"),
    ):
        if wrong.any():
            first = fault.format(ids[wrong.argmax()], over=ids[rules.over[wrong.argmax()]])
            broken.append(f"{first} ({wrong.sum():,} such blocks in all)")
    return broken


def _broken_phases(rules: Precedence, period_of: Ints) -> list[str]:
    """One sentence for the order within phases, and one for the leads between them."""
    first, last = first_and_last(rules, period_of)
    waiting, awaited = rules.bench_phase_arcs
    by_kind: dict[str, list[tuple[int, int]]] = {}
    for arc in np.flatnonzero(first[waiting] < last[awaited]):
        early, late = (
            int(np.argmax((rules.bench_phase_of == own) & (period_of == period[own])))
            for own, period in ((waiting[arc], first), (awaited[arc], last))
        )
        order = np.sign(rules.phase_of[early] - rules.phase_of[late])
        key = {0: "phases", 1: "phases.min_lead", -1: "phases.max_lead"}[order]
        by_kind.setdefault(key, []).append((early, late))

    def named(block: int) -> str:
        return f"block {rules.ids[block]} of phase {rules.phase_of[block]}"

    return [
        f"{key}: {named(pairs[0][0])} is mined before {named(pairs[0][1])}, whose bench must "
        f"be finished first ({len(pairs):,} such benches in all)"
        for key, pairs in by_kind.items()
    ]
