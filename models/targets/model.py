"""`targets` and `stockpiles`: each block goes where it pays most, so only periods are decided."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind, Quantity
from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.sections import StockpileKeys
from pitwise.models.base.case_model import CaseModel, Limits, mining_alone
from pitwise.models.base.model import Deliveries
from pitwise.models.base.production import (
    AmountIn,
    destination_profiles,
    direct_feed,
    processed,
    tonnes_in,
)
from pitwise.models.base.profile import MINE, Profile, tonnage
from pitwise.models.core.limits import Resource, binding
from pitwise.models.core.plan import Plan, Score
from pitwise.models.core.problem import Problem
from pitwise.models.core.stated import feed_limits
from pitwise.models.core.stockpiles import Stockpile


class TargetsModel(CaseModel):
    @staticmethod
    def build(case: Case) -> Problem:
        mining, best = mining_alone(case), economics.best_destination(case)
        cash, resources = mining.cash.copy(), list(mining.resources)
        names, piles = list(case.spec.destinations), {}
        for d, (name, destination) in enumerate(case.spec.destinations.items()):
            value = np.where(best == d, economics.block_value(case, name), 0)
            cash += value
            if destination.stockpile:
                feed = np.where(best == d, case.blocks.tonnes, 0)
                piles[Quantity(name, Kind.TONNES)] = _stockpile(destination.stockpile, value, feed)
        for limit, amount, places in feed_limits(case):
            counted = np.where(np.isin(best, [names.index(place) for place in places]), amount, 0)
            if limit.quantity in piles:
                resources.append(
                    Resource.of(
                        replace(limit, surplus_cost=0.0, stockpile=piles[limit.quantity]), counted
                    )
                )
            else:
                resources.append(Resource.of(limit, counted))
        return replace(mining, cash=cash, resources=binding(resources))

    def deliveries(self, plan: Plan) -> Deliveries:
        case = self.source
        return Deliveries(economics.best_destination(case), (*case.spec.destinations, "waste"))

    def processing(self, plan: Plan, limits: Limits) -> Iterator[Profile]:
        case, sent_to = self.source, self.deliveries(plan).sent_to
        waste = self.total(plan, sent_to == economics.WASTE, case.blocks.tonnes)
        yield tonnage(case, MINE, "waste", waste)
        delivered = direct_feed(self, plan, sent_to)

        def fed(name: str, amount_in: AmountIn) -> Floats:
            limit = limits.get(Quantity(name, Kind.TONNES))
            return processed(limit, delivered(name, tonnes_in), delivered(name, amount_in))

        yield from destination_profiles(self, plan, sent_to, limits, fed)


class StockpilesModel(TargetsModel):
    def measures(self, plan: Plan, score: Score) -> dict[str, Any]:
        """Adds the NPV if each stockpile is worth what was put on it, not the deposit's mean."""
        case, problem, cash = self.source, self.problem, score.cash.copy()
        sent_to, names = self.deliveries(plan)
        for limit, feed in problem.flows(plan)[1]:
            if limit.quantity and (pile := limit.stockpile):
                place = limit.quantity.place
                sent_here = sent_to == names.index(place)
                value = self.total(plan, sent_here, economics.block_value(case, place))
                sent, reclaimed, _ = pile.flows(feed, limit.upper)
                cash += processed(limit, feed, value) - value - (reclaimed - sent) * pile.value
        npv = float(problem.discount @ cash @ problem.probability)
        return super().measures(plan, score) | {"npv_true_grades": npv}


def _stockpile(costs: StockpileKeys, value: Floats, feed: Floats) -> Stockpile:
    """Stock is worth the mean of all the destination's ore: equation (2) of the paper."""
    tonnes = feed.sum(axis=0)
    mean_value = value.sum(axis=0) / np.where(tonnes > 0, tonnes, 1)
    return Stockpile(mean_value, costs.send_cost, costs.reclaim_cost)
