"""The public function `sweep`, which solves many scenarios of a case and tabulates them.

A scenario is the case with some assumptions changed: a new value at a key of the case file, a
factor on such a value, or an option. An option is a named set of changes that the case file
defines, such as a bigger mill. The base case is the case without any change.

`sweep` checks every scenario, solves each, and then tries each scenario's plan on the others, so
that a lucky search does not pass for the effect of an assumption. A `SweepRun` is one run, which
scenarios share if they state the same problem.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pitwise.comparing.jobs import Job, NoSchedule, ProvenInfeasible
from pitwise.data.assumptions.inputs import Inputs
from pitwise.data.case import Case
from pitwise.data.errors import InputError, warn
from pitwise.data.schema.spec import DEFAULT_CURRENCY
from pitwise.mine import CaseArg, CaseRequest, PathArg, request_of
from pitwise.reports import reading
from pitwise.reports.accounts.statement import currency_of
from pitwise.reports.choices.ranking import ranked_options
from pitwise.reports.choices.scenarios import FIGURES, Status, SweepTables
from pitwise.reports.choices.sweep_page import sweep_html
from pitwise.reports.choices.variants import changes_table
from pitwise.reports.text import csv_text
from pitwise.running.supervision import start_clock
from pitwise.saving.outputs import write_outputs
from pitwise.saving.ownership import Folder
from pitwise.saving.run_folder import REALISATIONS, SUMMARY, read_summary
from pitwise.sweeping.exchange import PLANS_TRIED, exchange_plans, noise_warnings
from pitwise.sweeping.execution import SweepExecution, SweepRun
from pitwise.sweeping.scenarios import OPTION, Axis, Scenario, axes_of, base_scenario, scenarios_of

TABLE = "sweep.csv"
RANKING = "options.csv"
PAGE = "sweep.html"
CHANGES = "sweep_changes.csv"


@dataclass(frozen=True)
class Sweep:
    """The tables and the page of a finished sweep, as `sweep` returns them."""

    table: pd.DataFrame
    """A row for each scenario, with its run folder, its assumptions and figures such as `objective`
    and `bound`. If a scenario has no figures, `status` and `reason` say why."""
    options: pd.DataFrame
    """The options, ranked at each setting of the varied keys. It is empty without options."""
    page: Path
    """The path of the HTML page with the charts."""
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For each `variant`, which is an option, a value or a factor, each `key` that it changed, with
    the key's value `before` and `after`."""
    warnings: tuple[str, ...] = ()
    """Warnings to read before trusting the tables, such as that an option has added a new name."""
    currency: str = DEFAULT_CURRENCY
    """The label of the tables' money."""


def sweep(
    case: CaseArg,
    out: PathArg,
    *,
    values: Mapping[str, Iterable[Any]] | None = None,
    factors: Mapping[str, Iterable[float]] | None = None,
    options: bool | Sequence[str] = False,
    one_at_a_time: bool = False,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float | None = None,
    seed: int = 0,
    cluster: str | None = None,
    on_status: Callable[[str], object] = lambda text: None,
) -> Sweep:
    """Solve a case under every combination of values, factors and options, and compare the runs.

    A run that `out` already holds is not repeated, unless its settings or inputs have changed. A
    scenario whose run fails raises no error, and its row in the returned table says why it failed.

    Args:
        case: A `Mine`, a `.toml` case file or a dict of its keys.
        out: The folder for the tables and the HTML page, with a folder for each run under `runs/`.
        values: The values to try at each dotted key, as in `{"discount_rate": [0.08, 0.1]}`.
        factors: The factors by which to multiply the case's value at each dotted key.
        options: True to try all of the case's `[options]`, or the names of some. The case without
            an option competes with them.
        one_at_a_time: Whether to vary each key, and the option, alone and not in every combination.
        time_limit: The most seconds for each scenario's run, or None for no limit. Trying the plans
            on other scenarios comes on top.
        iterations: A limit on the annealing passes of each run.
        gap: Each run stops once its plan is proven within this share of its bound. 0.005 is 0.5%.
        seed: The seed of the random numbers, which is the same for every run.
        cluster: The address of a Dask scheduler, whose workers then carry out the runs.
        on_status: A function that is called with each line of news, such as that a run has ended.

    Raises:
        InputError: The case, a scenario or an argument is invalid, the case is a MineLib problem,
            there is nothing to vary, there are over 10,000 combinations, the case is edited during
            the sweep, `out` cannot be written, or the cluster cannot be reached.
    """
    start_clock(time_limit, None)  # This refuses a bad time limit before anything is read.
    out = Path(out)
    request = request_of(case)
    inputs = Inputs(read_once=True)  # The block file is parsed once for all the scenarios.
    if not isinstance(source := request.read_source(inputs), Case):
        raise InputError(f"{source.path}: a sweep needs a .toml case, whose keys it changes")
    axes = axes_of(
        source.assumptions.keys, values or {}, factors or {}, _option_names(request, options)
    )
    scenarios = scenarios_of(axes, one_at_a_time)
    # The job holds the settings of every run. Each run fills in its own case, which is blank here.
    job = Job("", "auto", None, seed, time_limit, iterations, gap=gap)
    execution = SweepExecution(request, inputs, job, out, on_status)
    base = execution.admit(base_scenario(axes))
    runs = [execution.admit(scenario) for scenario in scenarios]
    Folder(out, execution.input_files).check_replaceable(
        [TABLE, RANKING, PAGE, CHANGES, PLANS_TRIED]
    )
    on_status(f"{len(scenarios):,} scenario(s) are valid")
    for warning in execution.warnings:
        warn(warning)
    execution.solve(cluster)
    exchange_plans(execution)
    for warning in (search_warnings := list(noise_warnings(execution.solved))):
        warn(warning)

    pairs = zip(scenarios, runs, strict=True)
    table = pd.DataFrame(_table_row(scenario, run, run is base, out) for scenario, run in pairs)
    key_axes = [axis for axis in axes if axis.kind != OPTION]
    tables = SweepTables(
        source.name,
        table,
        factors=[axis.key for axis in key_axes if axis.kind == "factor"],
        centre=_central_scenario(axes, one_at_a_time).cells,
        base_row=_table_row(base.scenario, base, True, out),
        realisations=[_realisations(run) for run in runs],
        changes=changes_table(execution.effects),
        warnings=(*execution.warnings, *search_warnings),
        has_min_width=any(run.width_rule for run in execution.solved),
        currency=currency_of(source),
    )
    ranking = ranked_options(tables)
    files = {
        TABLE: csv_text(table),
        CHANGES: csv_text(tables.changes),
        PAGE: sweep_html(tables, ranking),
    }
    files |= {RANKING: csv_text(ranking)} if len(ranking) else {}
    write_outputs(out, files, execution.input_files, is_outdated=lambda name: name == RANKING)
    return Sweep(table, ranking, out / PAGE, tables.changes, tables.warnings, tables.currency)


def _option_names(request: CaseRequest, options: bool | Sequence[str]) -> list[str]:
    """The names of the options to try, each once, from the argument `options` of `sweep`."""
    if options is not True:
        return [options] if isinstance(options, str) else list(dict.fromkeys(options or ()))
    if not (names := request.option_names()):
        raise InputError("the case has no options to sweep; write each under [options.NAME]")
    return names


def _central_scenario(axes: Sequence[Axis], one_at_a_time: bool) -> Scenario:
    """The sweep's scenario that is nearest to the base case.

    A chart that varies some keys holds the other keys at this scenario's points.
    """
    if one_at_a_time:
        return base_scenario(axes)
    return Scenario(axes, tuple(axis.nearest_index for axis in axes))


def _table_row(scenario: Scenario, run: SweepRun, is_base: bool, out: Path) -> dict[str, Any]:
    """The scenario's row of the sweep's table. A failed run has NaN for every figure.

    `base_plan` is what the base case's schedule is worth in this scenario. `workable` is the share
    of the mined tonnes that meets the minimum mining width. A run that an earlier release saved has
    no `life`.
    """
    summary: dict[str, Any] = {}
    if not run.failure:
        summary = read_summary(run.folder)
        reading.check_summary(run.folder / SUMMARY, summary)
        summary |= {"base_plan": summary["objective"]} if is_base else {}
    return {
        "run": "" if run.failure else run.folder.relative_to(out).as_posix(),
        **scenario.cells,
        **{name: math.nan if summary.get(name) is None else summary[name] for name in FIGURES},
        "status": str(_status(run.failure)),
        "reason": str(run.failure or "").partition("\n")[0],
        "workable": summary.get("workable", math.nan),
        **({"life": summary["life"]} if "life" in summary else {}),
    }


def _status(failure: str | None) -> Status:
    """A run's status, from the class of the reason that it failed. None means that it is solved."""
    if isinstance(failure, NoSchedule):
        return Status.INFEASIBLE if isinstance(failure, ProvenInfeasible) else Status.NOT_FOUND
    return Status.FAILED if failure else Status.SOLVED


def _realisations(run: SweepRun) -> pd.DataFrame | None:
    """The run's NPV and objective in each simulated deposit, or None if it has no such table."""
    path = run.folder / REALISATIONS
    is_there = not run.failure and path.exists()
    return reading.read_table(path, reading.REALISATIONS) if is_there else None
