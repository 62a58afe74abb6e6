"""The public `Result`, and the tables and files that are made from one.

A `Result` wraps an `Outcome`, which is the internal record of a plan and of the run that made it.
Here `mine` is a `BuiltCase`: the case (`mine.source`) with its model and its optimisation problem.
Figures for each period are read from the plan's ledger, which holds its tonnes, metal and cash by
period and realisation. A run folder is the folder of files in which a result is saved.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.errors import warn
from pitwise.data.figures import money
from pitwise.data.fingerprint import realisation_digests
from pitwise.data.kernels.arrays import Bools
from pitwise.data.schedules.decision_files import (
    CUTOFFS,
    CUTOFFS_AS_SOLVED,
    DESTINATIONS,
    PHASES,
    POLICY,
    PURCHASES,
    STREAMS,
)
from pitwise.data.schedules.destinations import destination_table, likely_destinations
from pitwise.data.schedules.periods import schedule_table
from pitwise.data.schedules.strategy import order_table
from pitwise.data.schema.presets import Routing
from pitwise.data.schema.spec import DEFAULT_CURRENCY
from pitwise.data.timeline import PERIOD_LABEL, TIME_0
from pitwise.mine import PathArg
from pitwise.models.base.profile import Profile
from pitwise.models.network.network import Routes
from pitwise.models.shells.revenue_shells import RevenueShells
from pitwise.reports.accounts import material
from pitwise.reports.accounts.annual_plan import annual_plan
from pitwise.reports.accounts.reserves import reserves_table
from pitwise.reports.accounts.statement import Statement, currency_of, is_study
from pitwise.reports.blocks import block_table, table_of_centres
from pitwise.reports.misses import miss_table
from pitwise.reports.page.document import report_html
from pitwise.reports.paired import PairedDifference
from pitwise.reports.production import all_profiles
from pitwise.reports.record import OPTIMISED_ON, STOCHASTIC_GAIN, RunTables
from pitwise.reports.risk import percentiles_and_mean, period_table
from pitwise.reports.text import csv_text, distinct_name
from pitwise.running.outcome import Outcome
from pitwise.running.supervision import finite_or_none, relative_gap
from pitwise.saving import run_folder
from pitwise.saving.runs import save_run

OptionalFile: TypeAlias = pd.DataFrame | str | bytes | None
"""The content of a run folder's optional file. None, or a table without columns, means that the
file does not apply to the run."""


class Result:
    """A plan with its value, its upper bound and its risk, as `solve` and `evaluate` return it.

    A plan gives each block's period and says where the rock is sent. Every figure is computed from
    the final plan. Expected values are taken over the realisations, which are the simulated
    versions of the deposit. The tables are DataFrames, and each is computed on its first use.

    Attributes:
        objective: The expected NPV, less the expected discounted penalties for missing soft limits.
        objective_followed: With free routing, what the schedule is worth under the best table of
            cut-offs found, which a site could follow. It is None for any other routing, or if no
            such table was found.
        npv: The expected net present value, after any tax.
        npv_before_tax: The expected NPV if no tax were paid.
        life: The number of periods after which the mine closes. It is the case's `periods`, unless
            the case has `[life]`.
        bound: A proven upper bound on the objective of any feasible plan. It is None if no bound
            was proved, as after `evaluate`.
        gap: (bound - objective) / |bound|, so that 0.01 is 1%. It is None if there is no bound, or
            if the bound is zero and the objective is not.
        feasible: Whether the plan keeps every hard rule, such as the slopes and the hard limits.
        violations: A sentence for each hard rule that the plan breaks.
        seconds: The wall time that the result took, not counting the compiling in a first run.
    """

    def __init__(self, outcome: Outcome) -> None:
        mine = outcome.mine
        findings = outcome.findings
        self._outcome = outcome
        self._mine = mine
        self._plan = outcome.plan
        self._score = outcome.score
        self._studies = {name: Result(study) for name, study in outcome.studies.items()}
        self.objective: float = self._score.objective
        self.objective_followed: float | None = outcome.followed and outcome.followed.objective
        self.npv: float = self._score.npv
        self.npv_before_tax: float = self._score.npv_before_tax
        self.life: int = mine.periods
        self.bound: float | None = finite_or_none(findings.bound)
        negligible = 1e-10 * mine.problem.typical_worth
        if self.bound is not None and np.isclose(
            self.bound, self.objective, rtol=1e-9, atol=negligible
        ):
            self.bound = self.objective  # They differ by rounding alone.
        self.gap: float | None = relative_gap(self.objective, self.bound)
        self.feasible: bool = self._score.feasible
        self.violations: tuple[str, ...] = self._score.violations
        self.seconds: float = outcome.seconds

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The figures, settings and warnings of the run, as `summary.json` holds them.

        Beside the attributes above, its keys include `penalty`, the percentiles `npv_p10`,
        `npv_p50` and `npv_p90`, and the figures of any holdout or baseline study.
        """
        mine, problem, score = self._mine, self._mine.problem, self._score
        npv = percentiles_and_mean(score.npvs, problem.probability)
        try:
            measures, failures = (
                mine.model.shape_figures(self._plan, self._outcome.ledger, score),
                [],
            )
        except Exception as error:
            measures, failures = {}, [f"some figures could not be worked out: {error!r}"]
        summary = {
            "format": run_folder.FORMAT,
            "name": mine.source.name,
            "model": mine.source.model,
            **({"routing": "cutoffs"} if problem.routing == Routing.CUTOFFS else {}),
            **({"designed_phases": int(self.phases["phase"].max())} if len(self.phases) else {}),
            "realisations": len(problem.probability),
            "feasible": self.feasible,
            "violations": list(self.violations),
            "objective": self.objective,
            **({"objective_followed": self.objective_followed} if mine.has_free_routing else {}),
            "npv": self.npv,
            "penalty": score.penalty,
            "bound": self.bound,
            "gap": self.gap,
            **{f"npv_{name}": float(npv[name]) for name in ("p10", "p50", "p90")},
            **measures,
            "npv_before_tax": self.npv_before_tax,
            **self._statement.returns(),
            "life": self.life,
            **self._calendar_and_currency,
            "seconds": self.seconds,
            **(self._outcome.facts.to_summary() if self._outcome.facts else {}),
            **self._evidence,
            **mine.source.assumptions.summary_entries,
        }
        if warnings := [*mine.warnings, *self._outcome.warnings, *failures]:
            summary["warnings"] = list(dict.fromkeys(warnings))
        if mine.source.notes:
            summary["notes"] = list(mine.source.notes)
        return summary | {
            name: _study_summary(study.summary) for name, study in self._studies.items()
        }

    @property
    def _evidence(self) -> dict[str, Any]:
        """The summary's keys on which realisations the plan has seen, and how it does on others."""
        keys: dict[str, Any] = {}
        if following := self._outcome.following:
            keys = {"followed": True, "unseen_realisations": len(self.unseen)}
            keys |= {OPTIMISED_ON: following.optimised_on, "misses": self.misses.to_dict("records")}
        elif self._outcome.facts and isinstance(case := self._mine.source, Case):
            keys[OPTIMISED_ON] = " ".join(realisation_digests(case))
        if baseline := self._studies.get("baseline_holdout"):
            gain = PairedDifference.of(self.unseen, _by_digest(baseline))
            keys[STOCHASTIC_GAIN] = gain and gain._asdict()
        return keys

    @cached_property
    def unseen(self) -> pd.DataFrame:
        """The `objective` and `probability` of each realisation that the plan was not made for.

        These are the held-out realisations of a solved run, or the new ones of a followed run. Each
        has a `digest`, by which `diff` pairs it with the same realisation in another run.
        """
        following = self._outcome.following
        if self.holdout:
            table, seen = _by_digest(self.holdout), list(_by_digest(self)["digest"])
        elif following and following.optimised_on and isinstance(self._mine.source, Case):
            table, seen = _by_digest(self), following.optimised_on.split()
        else:
            return pd.DataFrame()
        return table[~table["digest"].isin(seen)].reset_index(drop=True)

    @cached_property
    def _statement(self) -> Statement:
        return Statement(self._mine.source, self._mine.problem, self._outcome.ledger)

    @property
    def _calendar_and_currency(self) -> dict[str, Any]:
        """The keys of the summary that a case has only if it states a calendar or a currency."""
        keys: dict[str, Any] = {}
        if isinstance(case := self._mine.source, Case) and case.spec.calendar:
            keys["life_years"] = float(case.spec.timeline.ends[-1])
            if case.spec.calendar.start:
                keys["period_labels"] = case.spec.timeline.labels
        if currency_of(case) != DEFAULT_CURRENCY:
            keys["currency"] = currency_of(case)
        return keys

    def _with_period_labels(self, table: pd.DataFrame, label_of_0: str = "") -> pd.DataFrame:
        """The table with the calendar's label for each `period`, if the calendar has a start."""
        if (timeline := self._statement.timeline).start is None:
            return table
        labels = np.array([label_of_0, *timeline.labels], object)
        return table.assign(**{PERIOD_LABEL: labels[table["period"].to_numpy(int)]})

    @cached_property
    def purchases(self) -> pd.DataFrame:
        """The `units` of each `purchase` that are paid for in each `period`, where 0 is time 0.

        The table has no columns unless the case has `[purchases]`, `[life]` or `[tax]`.
        """
        if (strategy := self._plan.strategy) is None:
            return pd.DataFrame()
        return self._with_period_labels(order_table(strategy), TIME_0)

    @cached_property
    def reserves(self) -> pd.DataFrame:
        """The diluted tonnes, grades and contained metal of the ore, by class, mine and phase.

        The table has no columns unless the case has `[reserves]`.
        """
        if not isinstance(case := self._mine.source, Case) or self._routes is None:
            return pd.DataFrame()
        return reserves_table(case, self._plan.period_of, self._routes, self._outcome.ledger)

    @cached_property
    def cash_by_realisation(self) -> pd.DataFrame:
        """The `operating_cash`, `tax` and net `cash_flow` of each `realisation` and `period`.

        Period 0 is time 0. The table has no columns unless the case has a study's economics.
        """
        return self._statement.by_realisation() if is_study(self._mine.source) else pd.DataFrame()

    @property
    def holdout(self) -> "Result | None":
        """This schedule, scored on the realisations that were held out of its optimisation.

        It is None unless `solve` was given `holdout` and that study succeeded.
        """
        return self._studies.get("holdout")

    @property
    def baseline(self) -> "Result | None":
        """The schedule made for the average block model, scored on this result's realisations.

        It is None unless `solve` was given `baseline` and that study succeeded.
        """
        return self._studies.get("baseline")

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """A row for each `block`, with its `period`, which counts from 1 and is 0 if not mined.

        The table also has the block's centre `x`, `y`, `z` and its `mine`, if the case gives them.
        """
        table = schedule_table(self._plan.period_of, self._mine.periods, self._mine.source.xyz)
        if (mine_of_block := self._mine.source.mine_of) is not None:
            table["mine"] = mine_of_block
        return self._with_period_labels(self._with_block_ids(table))

    @cached_property
    def phases(self) -> pd.DataFrame:
        """A row for each block, with its centre and its `phase`, which is 0 outside the pit.

        The table has no columns unless the run designed its phases. `read` takes it as `phases`.
        """
        if self._plan.phase_of is None:
            return pd.DataFrame()
        return table_of_centres(cast(Case, self._mine.source), phase=self._plan.phase_of)

    @cached_property
    def destinations(self) -> pd.DataFrame:
        """A row for each mined `block`, with its destination in realisations `s1`, `s2` and so on.

        The table has no columns for MineLib's UPIT and CPIT problems, which have no destinations.
        """
        if (routes := self._routes) is None:
            return pd.DataFrame()
        return self._with_block_ids(destination_table(routes.sent_to, self._is_mined, routes.names))

    @cached_property
    def likely_destinations(self) -> pd.DataFrame:
        """Each mined block's most likely `destination`, with its `probability`.

        The table has no columns for MineLib's UPIT and CPIT problems, which have no destinations.
        """
        if (routes := self._routes) is None:
            return pd.DataFrame()
        probability = self._mine.problem.probability
        return self._with_block_ids(
            likely_destinations(routes.sent_to, self._is_mined, routes.names, probability)
        )

    @property
    def _is_mined(self) -> Bools:
        return self._plan.period_of < self._mine.periods

    def _with_block_ids(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with each block numbered as in the input, and not by its index in the model."""
        return table.assign(block=self._mine.source.ids[table["block"].to_numpy()])

    @cached_property
    def policy(self) -> pd.DataFrame:
        """The destination of each cluster of similar blocks in each period.

        Only the `complex` model routes blocks by cluster. For others the table has no columns.
        """
        return self._decision_tables.get(POLICY, pd.DataFrame())

    @cached_property
    def streams(self) -> pd.DataFrame:
        """The `share` of its material that each stockpile or plant sends on to each next place.

        There is a row for each `period`, `from`, `to` and `realisation`. The table has no columns
        unless the model is `complex`, or `destinations` with stockpiles.
        """
        return self._decision_tables.get(STREAMS, pd.DataFrame())

    @cached_property
    def cutoffs(self) -> pd.DataFrame:
        """The table of cut-offs, with a row for each `period` and `destination`.

        With free routing, it is the table behind `objective_followed`. The table has no columns if
        the plan has none.
        """
        followed = self._outcome.followed
        table = followed.table if followed else self._decision_tables.get(CUTOFFS, pd.DataFrame())
        return self._with_period_labels(table) if len(table) else table

    @cached_property
    def _decision_tables(self) -> dict[str, pd.DataFrame]:
        return self._mine.model.decision_tables(self._plan)

    @cached_property
    def _routes(self) -> Routes | None:
        """Where the plan sends each block, or None if the problem has no destinations."""
        routes = self._mine.model.routes(self._plan)
        if routes is None or not self._mine.problem.routing.is_fixed:
            return routes
        # With fixed destinations, the last place takes the blocks that no destination pays for. It
        # is called "waste", unless blocks also go to a destination of that name.
        *named, _ = routes.names
        is_waste_name_taken = "waste" in named and (routes.sent_to == named.index("waste")).any()
        last_name = distinct_name("unprocessed waste", named) if is_waste_name_taken else "waste"
        return routes._replace(names=(*named, last_name))

    @cached_property
    def periods(self) -> pd.DataFrame:
        """The risk profiles, with a row for each `place`, `quantity` and `period`.

        `p10`, `p50`, `p90` and `mean` are taken over the realisations, and `p10` is the low end.
        `min` and `max` are the quantity's limits, and `chance_of_miss` is the probability that it
        lies outside them.
        """
        table = period_table(self._profiles, self._mine.problem.probability)
        return self._with_period_labels(table)

    @cached_property
    def misses(self) -> pd.DataFrame:
        """A row for each `side` of a limit that the plan misses, with how often and by how much."""
        return miss_table(self._profiles, self._mine.problem.probability)

    @cached_property
    def _profiles(self) -> list[Profile]:
        mine = self._mine
        return list(all_profiles(mine.source, mine.problem, self._plan, self._outcome.ledger))

    @cached_property
    def annual_plan(self) -> pd.DataFrame:
        """Expected tonnes, grades, metal and cash flows, in a column a period and in total."""
        return annual_plan(self._mine.source, self._mine.problem, self._outcome.ledger)

    @cached_property
    def mined_by_destination(self) -> pd.DataFrame:
        """The expected tonnes and grades that are mined, by destination and material.

        The table has no columns for a MineLib problem.
        """
        if not isinstance(case := self._mine.source, Case) or self._routes is None:
            return pd.DataFrame()
        return material.by_destination(case, np.flatnonzero(self._is_mined), self._routes)

    @cached_property
    def grade_tonnage(self) -> pd.DataFrame:
        """The grade-tonnage curves of the mined blocks, with a row for each metal and cut-off.

        A row has percentiles of the tonnes at or above the cut-off, and of their mean grade.
        Columns that begin with `model_` are for the whole block model. The table has no columns if
        the case has no metal grades.
        """
        if not isinstance(case := self._mine.source, Case):
            return pd.DataFrame()
        return material.grade_tonnage(case, np.flatnonzero(self._is_mined))

    @cached_property
    def npv_by_realisation(self) -> pd.DataFrame:
        """Each realisation's `probability`, `npv`, `penalty` and `objective`."""
        npv, penalty = self._score.npvs, self._score.penalties
        table = pd.DataFrame({"realisation": np.arange(len(npv)) + 1})
        probability = self._mine.problem.probability
        return table.assign(
            probability=probability, npv=npv, penalty=penalty, objective=npv - penalty
        )

    @cached_property
    def history(self) -> pd.DataFrame:
        """The best `objective` and `bound` after each improvement, against the run's `seconds`.

        A figure that was not known yet is NaN.
        """
        history = self._outcome.findings.history
        table = pd.DataFrame(history, columns=["seconds", "objective", "bound"], dtype=float)
        return table.where(np.isfinite(table))

    @cached_property
    def operators(self) -> pd.DataFrame:
        """A row for each operator (kind of move) that the method chose among.

        A row has the operator's `calls`, `improvements`, net `gain` in the objective, `work` and
        last selection `score`. The table is empty if the method has no operators.
        """
        return pd.DataFrame(map(asdict, self._outcome.findings.operators))

    def save(self, folder: PathArg) -> None:
        """Write the result as a run folder: its tables, `summary.json` and `report.html`.

        An earlier run in the folder moves to the subfolder `earlier/`, unless it is a run of the
        same problem that this one matches or beats. No other file is touched.

        Args:
            folder: The folder to write. It is created if need be.

        Raises:
            InputError: The folder cannot take the run. The run is then saved elsewhere, and the
                message says why and where.
        """
        failures, notices = save_result(self, Path(folder))
        for text in failures + notices:
            warn(text)

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap={self.gap:.3%}"
        broken = "" if self.feasible else ", infeasible"
        return f"Result({self._mine.source.name!r}, objective={money(self.objective)}{gap}{broken})"


def _by_digest(result: Result) -> pd.DataFrame:
    """The `digest`, `probability` and `objective` of each realisation of a case's result."""
    digests = realisation_digests(cast(Case, outcome_of(result).mine.source))
    return result.npv_by_realisation.assign(digest=digests)[["digest", "probability", "objective"]]


def _study_summary(summary: dict[str, Any]) -> dict[str, Any]:
    """The part of a holdout or baseline study's summary that goes into its run's summary."""
    of_the_run = (
        "format",
        "name",
        "model",
        "seconds",
        "notes",
        "warnings",
        "changes",
        "inputs",
        "currency",
    )
    left_out = *of_the_run, "bound", "gap", "lp_bound", "stopped_by", "objective_followed"
    return {key: value for key, value in summary.items() if key not in left_out}


def outcome_of(result: Result) -> Outcome:
    """The internal record behind a result, for use within the package."""
    return result._outcome  # noqa: SLF001


def tables_of(result: Result) -> RunTables:
    """The summary and tables of a result, from which its report and its exports are made."""
    outcome = outcome_of(result)
    source, schedule = outcome.mine.source, result.schedule
    if isinstance(source, Case) and source.phase_of is not None:
        shell = RevenueShells(source).factor_of()
        schedule = schedule.assign(phase=source.phase_of, shell=shell)
    blocks = block_table(source, schedule, result.likely_destinations)
    studies = {name: _periods_of(study) for name, study in outcome.studies.items()}
    return RunTables(
        result.summary,
        result.periods,
        blocks,
        result.history,
        result.operators,
        studies,
        result.annual_plan,
        result.mined_by_destination,
        result.grade_tonnage,
        result.npv_by_realisation,
        source.assumptions.keys,
        outcome.mine.input_warnings,
        result.purchases,
        result.reserves,
        result.cash_by_realisation,
        result.cutoffs,
        result.misses if outcome.following else pd.DataFrame(),
        result.unseen,
    )


def _periods_of(study: Outcome) -> pd.DataFrame:
    return Result(study).periods


def files_of(result: Result, *, report: bool = True) -> tuple[dict[str, bytes], list[str]]:
    """A run folder's files by name, and a warning for each file that could not be made.

    The summary comes last. Only the schedule and the summary are essential, so a fault in making
    any other file costs that file alone. `report` says whether to make the HTML report.
    """
    summary, failures = result.summary, []
    files = {run_folder.SCHEDULE: csv_text(result.schedule).encode()}
    for name, make in _optional_files(result, report).items():
        try:
            content = make()
            if isinstance(content, pd.DataFrame):
                content = csv_text(content) if len(content.columns) else None
            if content is not None:
                files[name] = content.encode() if isinstance(content, str) else content
        except Exception as error:
            failures.append(f"{name} could not be made, and is left out: {error!r}")
    if failures:
        summary = summary | {"warnings": [*summary.get("warnings", ()), *failures]}
    return files | {run_folder.SUMMARY: f"{json.dumps(summary, indent=2)}\n".encode()}, failures


def _optional_files(result: Result, report: bool) -> dict[str, Callable[[], OptionalFile]]:
    """For the name of each optional file of a run folder, a function that makes its content."""
    outcome, tables = outcome_of(result), cache(lambda: tables_of(result))
    mine = outcome.mine
    makers: dict[str, Callable[[], OptionalFile]] = {
        DESTINATIONS: lambda: result.destinations,
        run_folder.LIKELY_DESTINATIONS: lambda: result.likely_destinations,
        PHASES: lambda: result.phases,
        POLICY: lambda: result.policy,
        STREAMS: lambda: result.streams,
        CUTOFFS: lambda: result.cutoffs,
        CUTOFFS_AS_SOLVED: lambda: result.cutoffs,
        run_folder.MISSES: lambda: result.misses if outcome.following else None,
        run_folder.UNSEEN: lambda: result.unseen,
        PURCHASES: lambda: result.purchases,
        run_folder.RESERVES: lambda: result.reserves,
        run_folder.CASH_BY_REALISATION: lambda: result.cash_by_realisation,
        run_folder.PERIODS: lambda: result.periods,
        run_folder.HISTORY: lambda: result.history,
        run_folder.OPERATORS: lambda: result.operators,
        run_folder.ANNUAL_PLAN: lambda: result.annual_plan,
        run_folder.BY_DESTINATION: lambda: result.mined_by_destination,
        run_folder.GRADE_TONNAGE: lambda: result.grade_tonnage,
        run_folder.REALISATIONS: lambda: result.npv_by_realisation,
        run_folder.INPUT_WARNINGS: lambda: (
            pd.DataFrame({"warning": mine.input_warnings}) if mine.input_warnings else None
        ),
        run_folder.SOLVED_CASE: mine.source.assumptions.as_case_file,
        run_folder.SOLUTION: lambda: mine.model.solution_text(outcome.plan),
        run_folder.BLOCKS: lambda: tables().blocks.to_parquet(write_page_checksum=True),
        run_folder.REPORT: lambda: report_html(tables()) if report else None,
    }
    for name, study in outcome.studies.items():
        makers[run_folder.study_periods_file_name(name)] = partial(_periods_of, study)
    return makers


def save_result(
    result: Result, folder: Path, schedules: Iterable[Path] = ()
) -> tuple[list[str], list[str]]:
    """Write a result's run folder, and return two lists of messages for the user.

    The first list names the files that could not be made. The second holds other notices, such as
    where an earlier run was moved. `schedules` are the schedules that the run read, which must not
    be overwritten any more than the case's own files.
    """
    mine = outcome_of(result).mine
    files, failures = files_of(result)
    return failures, save_run(folder, files, mine.fingerprint, [*mine.source.files, *schedules])
