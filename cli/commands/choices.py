"""The commands that weigh scenarios, options and runs against one another."""

from pathlib import Path
from typing import Annotated, Any

import typer

import pitwise
from pitwise.cli.commands.options import CasePath, Cluster, Gap, Iterations, Seed
from pitwise.cli.signals import Work, begin
from pitwise.cli.statuses import FAULT, INFEASIBLE
from pitwise.cli.terminal.console import complain, plain, remark, say
from pitwise.cli.terminal.console import out as terminal
from pitwise.cli.terminal.tables import new_table, text_table
from pitwise.data.assumptions.notation import assignments, values_of, written


def sweep(
    case: CasePath,
    values: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=V1,V2", help="Values to try at a key.")
    ] = None,
    factors: Annotated[
        list[str] | None,
        typer.Option("--scale", metavar="KEY=F1,F2", help="Factors to try on a key's value."),
    ] = None,
    options: Annotated[
        bool, typer.Option("--options", help="Try each of the case's options, and none.")
    ] = False,
    named: Annotated[
        list[str] | None, typer.Option("--option", metavar="NAME", help="Try only these options.")
    ] = None,
    one_at_a_time: Annotated[
        bool, typer.Option("--one-at-a-time", help="Vary each key alone.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time for each scenario.")
    ] = None,
    iterations: Iterations = None,
    gap: Gap = None,
    seed: Seed = 0,
    cluster: Cluster = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", show_default="runs/CASE-sweep")] = None,
) -> None:
    """Solve every combination of values, factors and options. It resumes if stopped."""
    from pitwise.reports.choices.scenarios import Status

    begin(Work(farewell="Stopped. The finished scenarios are kept, and the same command resumes."))
    found = pitwise.sweep(
        case,
        out or Path("runs", f"{case.stem}-sweep"),
        values=_lists(values, "--set"),
        factors=_lists(factors, "--scale"),
        options=named or options,
        one_at_a_time=one_at_a_time,
        time_limit=time_limit,
        iterations=iterations,
        gap=gap,
        seed=seed,
        cluster=cluster,
        on_status=remark,
    )
    _show_sweep(found)
    status = found.table["status"]
    if failed := (status == Status.FAILED).sum():
        complain(f"{failed} of {len(status)} scenarios failed: the table says why")
        raise typer.Exit(FAULT)
    raise typer.Exit(0 if (status == Status.SOLVED).any() else INFEASIBLE)


def diff(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN_DIR...", help="Two or more.")],
    out: Annotated[Path, typer.Option(metavar="DIR")] = Path("runs/diff"),
) -> None:
    """Set runs side by side: their assumptions, totals, periods and pits."""
    from pitwise.reports.choices.differences import total_lines

    found = pitwise.diff(runs, out)
    if len(found.assumptions):
        keys = new_table("Assumptions that differ", "", *found.assumptions.columns, numbers=False)
        for row in found.assumptions.itertuples():
            keys.add_row(*map(plain, row))
        terminal.print(keys)
    else:
        say("No recorded assumption differs.")
    terminal.print(text_table("Expected totals", total_lines(found.totals)), crop=False)
    for verdict in found.verdicts:
        say(verdict)
    say(f"The charts are in {found.page}")


def _lists(texts: list[str] | None, flag: str) -> dict[str, list[Any]]:
    return {key: values_of(text) for key, text in assignments(texts or (), flag).items()}


def _show_sweep(found: "pitwise.Sweep") -> None:
    from pitwise.reports.choices.ranking import conclusion, ranking_lines, settings_of
    from pitwise.reports.choices.scenarios import scenario_lines, varied_keys
    from pitwise.reports.choices.variants import change_lines

    if len(found.changes):
        header, *lines = change_lines(found.changes)
        changes = new_table("What each variant changed", *header, numbers=False)
        for line in lines:
            changes.add_row(*map(plain, line))
        terminal.print(changes)
    for warning in found.warnings:  # Those from before the runs have scrolled away by now.
        say(f"Warning: {warning}", "yellow")
    keys, settings = varied_keys(found.table), list(settings_of(found.options))
    if keys:
        terminal.print(text_table("", scenario_lines(found.table)), crop=False)
    if len(settings) == 1:
        terminal.print(text_table("", ranking_lines(found.options)), crop=False)
    for rows in settings:
        at = ", ".join(f"{key} {written(rows[key].tolist()[0])}" for key in keys)
        say(f"At {at}: {conclusion(rows)}" if len(settings) > 1 else conclusion(rows))
    say(f"The table is {found.page.with_suffix('.csv')}, and the charts are in {found.page}")
