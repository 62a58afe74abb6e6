"""What reaches each destination, where blocks go to it straight from the mine."""

from collections.abc import Iterator

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind, Quantity
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.base.case_model import CaseModel, Limits
from pitwise.models.base.profile import Profile, cut_off, tonnage
from pitwise.models.core.limits import Limit
from pitwise.models.core.plan import Plan


def destination_profiles(
    model: CaseModel, plan: Plan, sent_to: Ints, limits: Limits
) -> Iterator[Profile]:
    case = model.source
    contained = {metal: economics.contained_metal(case, metal) for metal in case.spec.metals}
    for d, (name, destination) in enumerate(case.spec.destinations.items()):
        limit = limits.get(Quantity(name, Kind.TONNES))
        delivered = model.total(plan, sent_to == d, case.blocks.tonnes)
        feed = processed(limit, delivered, delivered)
        yield tonnage(case, name, "tonnes", feed, limit)
        if limit and limit.stockpile:
            stock = limit.stockpile.flows(delivered, limit.upper).closing
            yield tonnage(case, name, "stock", stock.round(3))
        for metal, spec in case.spec.metals.items():
            recovery = destination.best_recovery(metal)
            target = limits.get(Quantity(name, Kind.METAL, metal))
            if not recovery and not target:
                continue
            sent = model.total(plan, sent_to == d, contained[metal])
            fed = processed(limit, delivered, sent)
            grade = ratio(fed, feed) / economics.metal_in_a_tonne(case, metal)
            yield Profile(name, f"{metal} grade", spec.unit, grade)
            yield cut_off(case, plan, name, metal, sent_to == d)
            # A limit counts metal when it is mined, which a stockpile parts from its processing.
            is_stocked = destination.stockpile is not None
            yield Profile(name, metal, spec.per, fed * recovery, None if is_stocked else target)
            if target and is_stocked:
                yield Profile(name, f"{metal} as mined", spec.per, sent * recovery, target)


def processed(limit: Limit | None, tonnes: Floats, content: Floats) -> Floats:
    """The part of a delivered content [T, S] that reaches the processor in each period."""
    if limit is None or limit.stockpile is None:
        return content
    sent, reclaimed, _ = limit.stockpile.flows(tonnes, limit.upper, content)
    return content - sent + reclaimed


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing below the line."""
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 1e-6)
