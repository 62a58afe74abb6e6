"""The commands `shells` and `phases`, which design the shape of the pit.

A shell is the optimal pit when every selling price is multiplied by a revenue factor, and the
shells of rising factors are nested. Phases, or pushbacks, are the stages in which a pit is mined.
Each command's docstring and help texts are shown by `--help`.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

import pitwise
from pitwise.cli.commands.delivery import list_files
from pitwise.cli.commands.options import CasePath, Seed, ShownLog, TimeLimit, Workers
from pitwise.cli.signals import Work, begin_work, saving
from pitwise.cli.terminal.console import out as terminal
from pitwise.cli.terminal.console import say
from pitwise.cli.terminal.progress import live_progress
from pitwise.cli.terminal.tables import text_table
from pitwise.data.errors import InputError

MAX_ELLIPSIS_STEPS = 10_000
"""The most steps that the `...` in a list of revenue factors may stand for."""


def shells(
    case: CasePath,
    factors: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Multiply the selling prices by each of these revenue factors. Three dots "
            "continue the list in equal steps.",
            show_default="0.2,0.25,...,1.2",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            show_default="runs/CASE-shells",
            help="Write the tables and drawings in this folder.",
        ),
    ] = None,
) -> None:
    """Find nested pits over revenue factors, and each block's chance of being in the pit."""
    from pitwise.commands.shelling import SHELL_FILES
    from pitwise.reports.pits.text_tables import pit_by_pit_lines

    out = _checked_folder(out or Path("runs", f"{case.stem}-shells"), SHELL_FILES)
    result = pitwise.shells(case, None if factors is None else _parse_factors(factors))
    terminal.print(
        text_table("Pit by pit", pit_by_pit_lines(result.pit_by_pit, result.unit)),
        crop=False,
    )
    list_files(result.save(out))


def phases(
    case: CasePath,
    count: Annotated[int, typer.Option(min=1, metavar="N", help="Design this many phases.")],
    source: Annotated[
        str,
        typer.Option(
            "--from",
            help="Choose which design becomes the table of phases: schedule (optimised for NPV) "
            "or shells (grouped from nested pits).",
        ),
    ] = "schedule",
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    workers: Workers = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", show_default="runs/CASE-phases", help="Write the designs in this folder."
        ),
    ] = None,
    log_level: ShownLog = None,
) -> None:
    """Design phases (pushbacks) for the highest NPV, and compare them with phases from shells."""
    from pitwise.commands.phasing import PHASE_FILES, TABLE
    from pitwise.reports.pits.text_tables import DESIGN_TITLES, design_lines, phase_lines

    out = _checked_folder(out or Path("runs", f"{case.stem}-phases"), PHASE_FILES)
    with live_progress(begin_work(Work()), result="objective") as show:
        result = pitwise.phases(
            case,
            count,
            source=source,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            on_progress=show,
        )
    try:
        with saving():
            paths = result.save(out)
    finally:  # The designs are shown even if they could not be saved.
        for name, rows in result.phase_by_phase.groupby("design", sort=False):
            terminal.print(
                text_table(DESIGN_TITLES[name], phase_lines(rows, result.unit, brief=True)),
                crop=False,
            )
        terminal.print(text_table("", design_lines(result.designs)), crop=False)
    list_files(paths)
    say(
        f"{TABLE} has the phases {DESIGN_TITLES[source].lower()}. "
        "Name it in the case as phases.file."
    )


def _checked_folder(folder: Path, names: Iterable[str]) -> Path:
    """Return the folder if these files can be written there, so that a refusal comes early."""
    from pitwise.saving.ownership import Folder

    Folder(folder).check_replaceable(names)
    return folder


def _parse_factors(text: str) -> list[float]:
    """Parse numbers with commas between them, where `...` continues the list in equal steps.

    The step is the difference between the two numbers before the dots. So `0.3,0.4,...,0.7` gives
    0.3, 0.4, 0.5, 0.6 and 0.7.
    """
    before, dots, after = (part.strip(", ") for part in text.replace("…", "...").partition("..."))
    try:
        leading, trailing = (
            [float(word) for word in part.split(",") if part] for part in (before, after)
        )
    except ValueError:
        raise InputError(
            f"--factors takes numbers with commas between them, not {text!r}"
        ) from None
    if not dots:
        return leading
    step = leading[-1] - leading[-2] if len(leading) > 1 else 0
    if not (
        trailing
        and step
        and 0 < (n_steps := (trailing[0] - leading[-1]) / step) <= MAX_ELLIPSIS_STEPS
    ):
        raise InputError(
            "--factors needs two numbers before ... and the last after it: 0.3,0.4,...,1"
        )
    return [
        *leading,
        *(round(leading[-1] + n * step, 10) for n in range(1, round(n_steps))),
        *trailing,
    ]
