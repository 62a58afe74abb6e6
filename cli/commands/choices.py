"""The commands `sweep` and `diff`, which weigh scenarios and runs against one another.

A scenario is a case with some assumptions changed. An option is a named set of such changes that
the case file defines, such as a bigger mill. Each command's docstring and help texts are shown by
`--help`.
"""

from pathlib import Path
from typing import Annotated, Any

import typer

import pitwise
from pitwise.cli.commands.options import CasePath, Cluster, Gap, Iterations, Seed
from pitwise.cli.signals import Work, begin_work
from pitwise.cli.statuses import FAULT, INFEASIBLE
from pitwise.cli.terminal.console import complain, printable, remark, say
from pitwise.cli.terminal.console import out as terminal
from pitwise.cli.terminal.tables import new_table, text_table
from pitwise.data.assumptions.notation import format_value, parse_assignments, parse_values


def sweep(
    case: CasePath,
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=V1,V2",
            help="Try each of these values at a key of the case. This may be repeated.",
        ),
    ] = None,
    factors: Annotated[
        list[str] | None,
        typer.Option(
            "--scale",
            metavar="KEY=F1,F2",
            help="Try multiplying a key's value by each of these factors. This may be repeated.",
        ),
    ] = None,
    options: Annotated[
        bool,
        typer.Option(
            "--options",
            help="Try each option that the case file defines, and the case without an option.",
        ),
    ] = False,
    named: Annotated[
        list[str] | None,
        typer.Option(
            "--option",
            metavar="NAME",
            help="Try this option, and the case without an option. This may be repeated.",
        ),
    ] = None,
    one_at_a_time: Annotated[
        bool,
        typer.Option("--one-at-a-time", help="Vary each key alone, and not in every combination."),
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Allow each scenario this many seconds of wall time."),
    ] = None,
    iterations: Iterations = None,
    gap: Gap = None,
    seed: Seed = 0,
    cluster: Cluster = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            show_default="runs/CASE-sweep",
            help="Write the runs, tables and charts in this folder.",
        ),
    ] = None,
) -> None:
    """Solve a case under every combination of the given values, factors and options.

    If the sweep is stopped, the same command resumes it.
    """
    from pitwise.reports.choices.scenarios import Status

    begin_work(
        Work(farewell="Stopped. The finished scenarios are kept, and the same command resumes.")
    )
    result = pitwise.sweep(
        case,
        out or Path("runs", f"{case.stem}-sweep"),
        values=_lists_by_key(values, "--set"),
        factors=_lists_by_key(factors, "--scale"),
        options=named or options,
        one_at_a_time=one_at_a_time,
        time_limit=time_limit,
        iterations=iterations,
        gap=gap,
        seed=seed,
        cluster=cluster,
        on_status=remark,
    )
    _show_sweep(result)
    status = result.table["status"]
    if n_failed := (status == Status.FAILED).sum():
        complain(f"{n_failed} of {len(status)} scenarios failed: the table says why")
        raise typer.Exit(FAULT)
    raise typer.Exit(0 if (status == Status.SOLVED).any() else INFEASIBLE)


def diff(
    runs: Annotated[
        list[Path],
        typer.Argument(
            metavar="RUN_DIR...",
            help="The folders of two or more runs. Each is compared with the first.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Write the tables and charts in this folder.")
    ] = Path("runs/diff"),
) -> None:
    """Compare saved runs side by side, in their assumptions, totals, periods and pits."""
    from pitwise.reports.choices.differences import total_lines

    result = pitwise.diff(runs, out)
    if len(result.assumptions):
        table = new_table("Assumptions that differ", "", *result.assumptions.columns, numbers=False)
        for row in result.assumptions.itertuples():
            table.add_row(*map(printable, row))
        terminal.print(table)
    else:
        say("No recorded assumption differs.")
    terminal.print(text_table("Expected totals", total_lines(result.totals)), crop=False)
    for verdict in result.verdicts:
        say(verdict)
    say(f"The charts are in {result.page}")


def _lists_by_key(texts: list[str] | None, flag: str) -> dict[str, list[Any]]:
    """Parse texts such as `KEY=V1,V2` into a list for each key. `flag` is named in any error."""
    return {key: parse_values(text) for key, text in parse_assignments(texts or (), flag).items()}


def _show_sweep(result: "pitwise.Sweep") -> None:
    """Print what the sweep changed, its warnings, its scenarios and its verdict on the options."""
    from pitwise.reports.choices.ranking import conclusion, ranking_lines, settings_of
    from pitwise.reports.choices.scenarios import scenario_lines, varied_keys
    from pitwise.reports.choices.variants import change_lines

    if len(result.changes):
        header, *lines = change_lines(result.changes)
        changes = new_table("What each variant changed", *header, numbers=False)
        for line in lines:
            changes.add_row(*map(printable, line))
        terminal.print(changes)
    for warning in result.warnings:  # These are repeated, as they may have scrolled away.
        say(f"Warning: {warning}", "yellow")
    keys = varied_keys(result.table)
    # A setting is one combination of the varied keys' values. The options are ranked at each.
    settings = list(settings_of(result.options))
    if keys:
        terminal.print(
            text_table("", scenario_lines(result.table, currency=result.currency)), crop=False
        )
    if len(settings) == 1:
        terminal.print(text_table("", ranking_lines(result.options, result.currency)), crop=False)
    for rows in settings:
        setting = ", ".join(f"{key} {format_value(rows[key].tolist()[0])}" for key in keys)
        say(f"At {setting}: {conclusion(rows)}" if len(settings) > 1 else conclusion(rows))
    say(f"The table is {result.page.with_suffix('.csv')}, and the charts are in {result.page}")
