"""The public function `phases`, which designs pushbacks, and the `Phases` that it returns.

A phase, or pushback, is one of the nested stages in which a pit is dug, bench by bench. A design
assigns each block to a phase. Two designs are made, and each is named by its source. "schedule"
starts from the periods of a schedule that has no phases. "shells" starts from the ultimate pits at
rising shares of the metal prices, as is conventional. `PhaseDesignRun` does the search, and this
module checks the arguments and presents the results.
"""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitwise.data.case import case_files
from pitwise.data.errors import InputError, warn
from pitwise.data.files.atomic import Content
from pitwise.data.schedules.decision_files import PHASES
from pitwise.data.schema.spec import CaseSpec
from pitwise.heuristics.core.search import Findings
from pitwise.mine import (
    CaseArg,
    PathArg,
    case_without_phases,
    checked_phase_count,
    with_phases_to_design,
)
from pitwise.models.core.errors import Stopped
from pitwise.models.shells.revenue_shells import RevenueShells
from pitwise.models.solver.parallel import honours_workers
from pitwise.reports.blocks import block_table, table_of_centres
from pitwise.reports.exports import write_vtk
from pitwise.reports.geometry import split_by_mine
from pitwise.reports.page.document import page_html
from pitwise.reports.page.headline import warning_lines
from pitwise.reports.page.phases import design_sections
from pitwise.reports.pits.designs import design_figures, phase_table, shape_warnings
from pitwise.reports.pits.text_tables import DESIGN_TITLES
from pitwise.reports.text import csv_text
from pitwise.reports.wording import format_count
from pitwise.result import Result, tables_of
from pitwise.running.bound_check import false_bound_warning
from pitwise.running.built_case import BuiltCase
from pitwise.running.phase_design import PhaseDesignRun, ScheduledDesign
from pitwise.running.run import Run
from pitwise.running.supervision import (
    OnProgress,
    finite_or_none,
    read_in_time,
    start_clock,
    supervise,
)
from pitwise.saving import run_folder
from pitwise.saving.drawings import drawing_files
from pitwise.saving.outputs import write_outputs

TABLE = PHASES
"""The file with each block's phase in the chosen design."""
PHASE_BY_PHASE = "phase_by_phase.csv"
DESIGNS = "designs.csv"
PAGE = "phases.html"
VTK = "phases.vtk"
TABLE_OF_DESIGN = "phases_from_{}.csv"
"""The file with each block's phase in one design, which is named by its source."""
PHASE_FILES = TABLE, PHASE_BY_PHASE, DESIGNS, PAGE, VTK, *map(TABLE_OF_DESIGN.format, DESIGN_TITLES)
"""The names of all the files that `Phases.save` may write, apart from the drawings."""
DRAWING_LABEL = "pushback"
"""The word in the drawings' file names. A run's drawings say "phase", and may share the folder."""


class Phases:
    """The designs of pushbacks that `phases` has made, one of which is the chosen design.

    Attributes:
        blocks: A row for each block, with its centre and its `phase` in the chosen design. Phases
            count from 1, and 0 is outside the pit. `read` takes this table as `phases`.
        unit: The unit of the tonnages in `phase_by_phase`.
        phase_by_phase: A row for each `design` and `phase`, with the rock and metal that it holds,
            its shape, and its `first_period` and `last_period`. The shape is measured by the
            `workable` share that is wide enough to mine, the number of connected `pieces`, and the
            share that lies `in_slivers`.
        designs: A row for each design, with the chosen design first. A row has the `objective` and
            `npv` of a schedule on the design, which are NaN if no feasible schedule was found. It
            also has the upper `bound_without_phases`, and the `cost`, which is the share by which
            the objective lies below that bound.
    """

    def __init__(
        self, run: PhaseDesignRun, found: dict[str, ScheduledDesign], source: str, count: int
    ) -> None:
        """Tabulate the designs that a run has `found`, and issue any warnings about them.

        `source` names the chosen design, and `count` is the number of phases that was asked for.
        """
        self._case = case = run.case
        self._design_by_source = {source: found[source]} | found  # The chosen design comes first.
        self._source = source
        self.blocks = table_of_centres(case, phase=found[source].phase_of)
        self.unit = case.spec.units.tonnage_unit
        tables = {
            name: phase_table(run.mine.model, design.phase_of, design.plan)
            for name, design in self._design_by_source.items()
        }
        self.phase_by_phase = (
            pd.concat(tables, names=["design"]).reset_index(level=0).reset_index(drop=True)
        )
        best_objective = max(
            (design.score.objective for design in found.values() if design.score), default=-np.inf
        )
        false_bound = false_bound_warning(
            run.mine.problem, run.findings.bound, best_objective, proof=None
        )
        bound = None if false_bound else finite_or_none(run.findings.bound)
        self.designs = pd.DataFrame(
            {"design": name} | design_figures(run.mine.problem, tables[name], design.score, bound)
            for name, design in self._design_by_source.items()
        )
        self._warnings = [
            *run.mine.warnings,
            *filter(None, [false_bound]),
            *_design_warnings(self.designs, tables[source], case.spec, count),
        ]
        for warning in self._warnings:
            warn(warning)

    def save(self, folder: PathArg) -> list[Path]:
        """Write the tables, an HTML page, a VTK file and a DXF drawing of each phase.

        The file `phases.csv` holds the chosen design, and a case file's `[phases]` may name it.

        Args:
            folder: The folder to write. An earlier design's files there are replaced.

        Returns:
            The paths of the files that were written.

        Raises:
            InputError: The folder cannot be written, or a file is in the way that pitwise did not
                write or that has been edited since.
        """
        case = self._case
        blocks = {
            name: self._block_table(design) for name, design in self._design_by_source.items()
        }
        chosen = blocks[self._source]
        files: dict[str, Content] = {
            TABLE: csv_text(self.blocks),
            PHASE_BY_PHASE: csv_text(self.phase_by_phase),
            DESIGNS: csv_text(self.designs),
            PAGE: self._page(blocks),
            VTK: partial(write_vtk, split_by_mine(chosen)),
        }
        for name, design in self._design_by_source.items():
            files[TABLE_OF_DESIGN.format(name)] = csv_text(
                table_of_centres(case, phase=design.phase_of)
            )
        files |= drawing_files(chosen, "phase", range(1, chosen["phase"].max() + 1), DRAWING_LABEL)

        def is_outdated(name: str) -> bool:
            return name in PHASE_FILES or run_folder.is_drawing(name, DRAWING_LABEL)

        write_outputs(Path(folder), files, inputs_of_a_design(case.path, case.spec), is_outdated)
        return [Path(folder, name) for name in files]

    def _block_table(self, design: ScheduledDesign) -> pd.DataFrame:
        """The blocks with their phases and periods. Without a schedule, every period is 0."""
        if design.outcome:
            return tables_of(Result(design.outcome)).blocks
        unmined = np.zeros_like(design.phase_of)
        return block_table(
            self._case, table_of_centres(self._case, period=unmined, phase=design.phase_of)
        )

    def _page(self, blocks: dict[str, pd.DataFrame]) -> str:
        """The HTML page that compares the designs, given each design's block table."""
        facts: dict[str, Any] = {"unit": self.unit, "periods": self._case.spec.periods}
        count = format_count(self.blocks["phase"].max(), "phase")
        return page_html(
            kind="Phase design",
            name=self._case.name,
            subtitle=f"{count} {DESIGN_TITLES[self._source].lower()}",
            top=warning_lines(self._warnings),
            contents=design_sections(self.designs, self.phase_by_phase, blocks, facts),
            footer="These schedules come from a short search. Solve with [phases] for the best.",
            script="pit.js",
            period_labels=self._case.spec.timeline.dates,
        )


@honours_workers
def phases(
    case: CaseArg,
    count: int,
    *,
    source: str = "schedule",
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    on_progress: OnProgress = None,
) -> Phases:
    """Design pushbacks that keep the slopes and the case's `min_width`, and schedule each design.

    One design is optimised for the NPV of the schedule that it allows. The other groups
    revenue-factor shells into phases of about equal tonnes. A warning names any phase of the chosen
    design that is too narrow or too scattered.

    Args:
        case: A `Mine`, a `.toml` case file or a dict of its keys. Any phases that it names are set
            aside. Its rules on phases, such as `min_lead`, still apply.
        count: The number of phases, from 1 to 100. A small pit may give fewer, with a warning.
        source: Which design to choose: "schedule" for the optimised one, or "shells".
        time_limit: The most seconds for reading and designing, or None for no limit.
        seed: The seed of the random numbers. Without a time limit, a seed repeats exactly.
        workers: The number of cores to use, or None for all. It changes no result, except by the
            work that a time limit allows.
        on_progress: A function that is called with a `Progress` five times a second.

    Raises:
        InputError: The case or an argument is invalid, the case is a MineLib problem, there is no
            pit to divide, or the time ends while the case is being read.
        Infeasible: No feasible schedule was found even without phases, or Ctrl-C stopped the
            design.
    """
    deadline = start_clock(time_limit, None)
    if source not in DESIGN_TITLES:
        raise InputError(f"phases come from {' or '.join(DESIGN_TITLES)}, not {source!r}")
    count = checked_phase_count(count)

    def read() -> PhaseDesignRun:
        mine = BuiltCase(with_phases_to_design(case_without_phases(case, "phases"), count))
        return PhaseDesignRun(
            Run(mine, "auto", None, {}, None, seed), deadline, Findings("bounding")
        )

    run = read_in_time(read, deadline, on_progress)
    design_by_source = supervise(
        run.make_both_designs, run.findings, deadline, on_progress, grace=math.inf
    )
    if design_by_source is None:
        raise Stopped("stopped before the phases were designed")
    if source not in design_by_source:
        cause = RevenueShells(run.case).why_empty(1.0)
        raise InputError(
            f"{run.case.path}: every shell is empty, so there are no phases from shells. {cause}"
        )
    return Phases(run, design_by_source, source, count)


def inputs_of_a_design(path: Path, spec: CaseSpec) -> list[Path]:
    """The case's files, which a design must not overwrite.

    The case's table of phases is left out, because a new design is meant to replace it.
    """
    return case_files(path, spec.model_copy(update={"phases": None}))


def _design_warnings(
    designs: pd.DataFrame, chosen: pd.DataFrame, spec: CaseSpec, count: int
) -> Iterator[str]:
    """Warn of too few phases, of badly shaped phases, and of designs without a feasible schedule.

    `designs` has a row for each design, and `chosen` a row for each phase of the chosen design.
    """
    yield from shape_warnings(chosen, spec, count)
    for name in designs.loc[designs["objective"].isna(), "design"]:
        yield f"No feasible schedule was found on the phases {DESIGN_TITLES[name].lower()}."
