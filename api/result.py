"""A schedule with its value, its bound and its risk."""

from collections.abc import Iterable
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitwise import run_folder
from pitwise.data.arrays import Bools
from pitwise.data.case import Case
from pitwise.data.destination_table import destination_table, likely_destinations
from pitwise.data.errors import warn
from pitwise.data.figures import money
from pitwise.data.schedules import schedule_table
from pitwise.heuristics.search import Findings
from pitwise.inputs import input_files
from pitwise.mine import Mine, PathArg
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.deadline import Deadline
from pitwise.models.problem import Plan
from pitwise.policy_files import policy_table, stream_table
from pitwise.reports.blocks import block_table
from pitwise.reports.production import Deliveries, deliveries, npv_at_true_grades, profiles
from pitwise.reports.record import Record
from pitwise.reports.risk import period_table, spread
from pitwise.reports.text import distinct
from pitwise.saving.rendering import rendered
from pitwise.saving.runs import save_run
from pitwise.supervision import finite, relative_gap


class Result:
    """What `solve` and `evaluate` return. Every figure is computed from the final schedule."""

    def __init__(
        self, mine: Mine, plan: Plan, findings: Findings, clock: Deadline, run: dict[str, Any]
    ) -> None:
        self._mine, self._plan, self._run = mine, plan, run
        self._score = mine._problem.score(plan)
        self._studies: dict[str, Result] = {}
        """The plan on held-out realisations, the average model's plan, and that plan held out."""
        self._history = list(findings.history)
        self._operators = [asdict(tally) for tally in findings.operators]
        self.objective: float = self._score.objective
        """The expected NPV, less the expected penalties."""
        self.npv: float = self._score.npv
        self.bound: float | None = finite(findings.bound)
        """No schedule has a higher objective."""
        negligible = 1e-10 * mine._problem.typical_worth
        if self.bound is not None and np.isclose(self.bound, self.objective, 1e-9, negligible):
            self.bound = self.objective  # They differ by rounding alone.
        self.gap: float | None = relative_gap(self.objective, self.bound)
        """(bound - objective) / |bound|"""
        self.feasible: bool = self._score.feasible
        self.violations: tuple[str, ...] = self._score.violations
        self.seconds: float = clock.elapsed

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        mine, problem, score = self._mine, self._mine._problem, self._score
        npv = spread(problem.discount @ score.cash, problem.probability)
        try:
            measures, failures = self._measures(), []
        except Exception as error:
            measures, failures = {}, [f"some figures could not be worked out: {error!r}"]
        summary = {
            "format": run_folder.FORMAT,
            "name": mine.name,
            "model": mine.model,
            "realisations": mine.realisations,
            "feasible": self.feasible,
            "violations": list(self.violations),
            "objective": self.objective,
            "npv": self.npv,
            "penalty": score.penalty,
            "bound": self.bound,
            "gap": self.gap,
            **{f"npv_{name}": float(npv[name]) for name in ("p10", "p50", "p90")},
            **measures,
            "seconds": self.seconds,
            **self._run,
        }
        if warnings := [*mine._warnings, *self._run.get("warnings", ()), *failures]:
            summary["warnings"] = list(dict.fromkeys(warnings))
        if isinstance(case := mine._source, Case) and case.notes:
            summary["notes"] = list(case.notes)
        return summary | {name: self._brief(study) for name, study in self._studies.items()}

    def _measures(self) -> dict[str, Any]:
        """The figures that a summary can do without."""
        mine, problem, plan = self._mine, self._mine._problem, self._plan
        layout, scope = problem.layout, (plan.period_of, mine.periods)
        measures = {
            "workable": layout and layout.workable_share(*scope, problem.tonnes),
            "pieces": layout and layout.pieces(*scope).tolist(),
        }
        if isinstance(case := mine._source, Case) and mine.model == "stockpiles":
            measures["npv_true_grades"] = npv_at_true_grades(case, problem, plan, self._score)
        return measures

    @staticmethod
    def _brief(study: "Result") -> dict[str, Any]:
        left_out = ("format", "name", "model", "bound", "gap", "seconds", "notes", "warnings")
        return {key: value for key, value in study.summary.items() if key not in left_out}

    @property
    def holdout(self) -> "Result | None":
        """This schedule on the realisations that were held out of its optimisation."""
        return self._studies.get("holdout")

    @property
    def baseline(self) -> "Result | None":
        """The average model's schedule, on the same realisations as this one."""
        return self._studies.get("baseline")

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """Each block's period, from 1, or 0 if it is not mined."""
        table = schedule_table(self._plan.period_of, self._mine.periods, self._mine._xyz)
        if isinstance(case := self._mine._source, Case) and case.spec.mines:
            table["mine"] = np.array(list(case.spec.mines))[case.pit_of]
        return self._with_ids(table)

    @cached_property
    def destinations(self) -> pd.DataFrame:
        """Where each mined block goes in each realisation. Without columns for UPIT and CPIT."""
        if (routes := self._routes) is None:
            return pd.DataFrame()
        return self._with_ids(destination_table(routes.sent_to, self._mined, routes.names))

    @cached_property
    def likely_destinations(self) -> pd.DataFrame:
        """Each mined block's most likely destination, with its probability."""
        if (routes := self._routes) is None:
            return pd.DataFrame()
        probability = self._mine._problem.probability
        return self._with_ids(
            likely_destinations(routes.sent_to, self._mined, routes.names, probability)
        )

    @property
    def _mined(self) -> Bools:
        return self._plan.period_of < self._mine.periods

    def _with_ids(self, table: pd.DataFrame) -> pd.DataFrame:
        """Name each block as the input does, and not by its place in the model."""
        return table.assign(block=self._mine._ids[table["block"].to_numpy()])

    @cached_property
    def policy(self) -> pd.DataFrame:
        """A complex's destination for each cluster and period. Without columns for other models."""
        case, problem, policy = self._mine._source, self._mine._problem, self._plan.policy
        if isinstance(case, Case) and isinstance(problem, ComplexProblem) and policy:
            return policy_table(case, problem, policy)
        return pd.DataFrame()

    @cached_property
    def streams(self) -> pd.DataFrame:
        """A complex's share on each arc, by period and realisation."""
        problem, policy = self._mine._problem, self._plan.policy
        return (
            stream_table(problem, policy)
            if isinstance(problem, ComplexProblem) and policy
            else pd.DataFrame()
        )

    @cached_property
    def _routes(self) -> Deliveries | None:
        routes = deliveries(self._mine._source, self._mine._problem, self._plan)
        if routes is None:
            return None
        *named, last = routes.names
        if last in named and (routes.sent_to == named.index(last)).any():
            # Blocks go to a destination called "waste", so those that go nowhere need another name.
            return routes._replace(names=(*named, distinct(f"unprocessed {last}", named)))
        return routes

    @cached_property
    def periods(self) -> pd.DataFrame:
        """P10, P50 and P90 of each quantity, by place and period, beside its limits."""
        source, problem = self._mine._source, self._mine._problem
        return period_table(profiles(source, problem, self._plan, self._score), problem.probability)

    @cached_property
    def history(self) -> pd.DataFrame:
        """The best objective and bound as the run went on."""
        table = pd.DataFrame(self._history, columns=["seconds", "objective", "bound"], dtype=float)
        return table.where(np.isfinite(table))

    @cached_property
    def operators(self) -> pd.DataFrame:
        """Each operator's calls, gain and last score. Empty if the method has no operators."""
        return pd.DataFrame(self._operators)

    @property
    def _record(self) -> Record:
        blocks = block_table(self._mine._source, self.schedule, self.likely_destinations)
        studies = {name: study.periods for name, study in self._studies.items()}
        return Record(self.summary, self.periods, blocks, self.history, self.operators, studies)

    def save(self, folder: PathArg) -> None:
        """Write a run folder. A run that is there moves to `earlier/`, unless this one beats it.

        No other file is touched. If the folder cannot take the run, it is saved elsewhere, and an
        `InputError` says why and where.
        """
        failures, notices = self._save(Path(folder))
        for text in failures + notices:
            warn(text)

    def _save(self, folder: Path, schedules: Iterable[Path] = ()) -> tuple[list[str], list[str]]:
        """Returns what failed and what else to tell the user. `schedules` are inputs too."""
        files, failures = rendered(self)
        inputs = [*input_files(self._mine), *schedules]
        return failures, save_run(folder, files, self._mine._fingerprint, inputs)

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap={self.gap:.3%}"
        broken = "" if self.feasible else ", infeasible"
        return f"Result({self._mine.name!r}, objective={money(self.objective)}{gap}{broken})"
