"""`destinations` and MineLib's PCPSP: each realisation chooses where each mined block goes."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.schedules.decision_files import DESTINATIONS
from pitwise.data.schedules.destinations import read_destinations
from pitwise.data.schedules.periods import read_sol
from pitwise.models.base import names
from pitwise.models.base.case_model import CaseModel, Limits
from pitwise.models.base.feed import Fed
from pitwise.models.base.full_model import FullModel
from pitwise.models.base.minelib_model import MineLibModel
from pitwise.models.base.model import Deliveries, Model
from pitwise.models.base.production import destination_profiles, direct_feed
from pitwise.models.base.profile import Profile
from pitwise.models.bounds.master import Master
from pitwise.models.core.plan import Plan
from pitwise.models.destinations.build import route_case, route_instance
from pitwise.models.destinations.cut_master import CutMaster
from pitwise.models.destinations.full_model import RoutedFullModel
from pitwise.models.destinations.problem import RoutedProblem


class RoutedModel(Model):
    problem: RoutedProblem

    full_model: ClassVar[type[FullModel]] = RoutedFullModel

    @staticmethod
    def master(linear: Any, /) -> Master:
        return CutMaster(linear)

    def deliveries(self, plan: Plan) -> Deliveries:
        assert plan.destination_of is not None
        return Deliveries(plan.destination_of, self.problem.destinations)

    def read_decisions(self, plan: Plan, folder: Path, ids: Ints) -> Plan:
        problem, path = self.problem, folder / DESTINATIONS
        if not path.exists():
            return plan
        mined, realisations = plan.period_of < problem.periods, len(problem.probability)
        sent_to = read_destinations(path, ids, mined, realisations, problem.destinations)
        return replace(plan, destination_of=sent_to)

    def _read_sol(self, path: Path) -> tuple[Ints, Floats]:
        return read_sol(path, self.source.ids, self.problem.periods, len(self.problem.destinations))


class DestinationsModel(RoutedModel, CaseModel):
    build = staticmethod(route_case)

    def processing(self, plan: Plan, limits: Limits) -> Iterator[Profile]:
        sent_to = self.deliveries(plan).sent_to
        return destination_profiles(self, plan, sent_to, limits, self.fed(plan))

    def fed(self, plan: Plan) -> Fed:
        return direct_feed(self, plan, self.deliveries(plan).sent_to)

    def read_solution(self, path: Path) -> Plan:
        return Plan(self._read_sol(path)[0])

    def refuse_clashing_names(self) -> None:
        names.refuse_look_alikes(self.source)
        super().refuse_clashing_names()


class PcpspModel(RoutedModel, MineLibModel):
    build = staticmethod(route_instance)

    def read_solution(self, path: Path) -> Plan:
        period_of, share = self._read_sol(path)
        sent_to = share.argmax(axis=1)[:, None].astype(np.int8)
        return Plan(period_of, sent_to, None if np.isin(share, (0, 1)).all() else share)
