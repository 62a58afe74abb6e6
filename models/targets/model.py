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
from pitwise.models.base.production import destination_profiles, processed
from pitwise.models.base.profile import MINE, Profile, tonnage
from pitwise.models.core.limits import Resource, binding, limits_at
from pitwise.models.core.plan import Plan, Score
from pitwise.models.core.problem import Problem
from pitwise.models.core.stockpiles import Stockpile


class TargetsModel(CaseModel):
    @staticmethod
    def build(case: Case) -> Problem:
        mining, best = mining_alone(case), economics.best_destination(case)
        cash, resources = mining.cash.copy(), list(mining.resources)
        for d, (name, destination) in enumerate(case.spec.destinations.items()):
            value = np.where(best == d, economics.block_value(case, name), 0)
            cash += value
            for limit, amount in limits_at(case, name):
                feed = np.where(best == d, amount, 0)
                if destination.stockpile and limit.quantity == Quantity(name, Kind.TONNES):
                    pile = _stockpile(destination.stockpile, value, feed)
                    resources.append(
                        Resource.of(replace(limit, surplus_cost=0.0, stockpile=pile), feed)
                    )
                else:
                    resources.append(Resource.of(limit, feed))
        return replace(mining, cash=cash, resources=binding(resources))

    def deliveries(self, plan: Plan) -> Deliveries:
        case = self.source
        return Deliveries(economics.best_destination(case), (*case.spec.destinations, "waste"))

    def processing(self, plan: Plan, limits: Limits) -> Iterator[Profile]:
        case, sent_to = self.source, self.deliveries(plan).sent_to
        waste = self.total(plan, sent_to == economics.WASTE, case.blocks.tonnes)
        yield tonnage(case, MINE, "waste", waste)
        yield from destination_profiles(self, plan, sent_to, limits)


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
