"""The commands `solve`, `bound`, `evaluate` and `report`, which each work on one case or run.

A case is the input of a scheduling problem, and a run folder holds the results of solving or
evaluating it. A realisation is one simulated version of the deposit. A `Work` tells the handler of
Ctrl-C whether there is a result to save yet. Each command's docstring and help texts are shown by
`--help`.
"""

import json
import time
from pathlib import Path
from typing import Annotated

import typer

import pitwise
from pitwise.cli.commands.delivery import list_files, save_and_show, save_least_infeasible
from pitwise.cli.commands.options import (
    AsJson,
    CasePath,
    Cluster,
    Gap,
    Iterations,
    NewValues,
    OptionName,
    Seed,
    ShownLog,
    TimeLimit,
    Verbose,
    Workers,
    changes_from,
)
from pitwise.cli.failures import report_error
from pitwise.cli.signals import Work, begin_work
from pitwise.cli.statuses import INFEASIBLE
from pitwise.cli.terminal.console import complain, say
from pitwise.cli.terminal.progress import live_progress
from pitwise.data.figures import money
from pitwise.data.files.text import parse_settings
from pitwise.models.core.errors import Infeasible

VIOLATIONS_SHOWN = 20
"""The most broken rules that `evaluate` prints. Its JSON summary has them all."""
MAX_LOADING_SHARE = 0.15
"""Loading the libraries counts against the time limit, but for at most this share of it."""
LEAST_INFEASIBLE_FOLDER = "nearest-infeasible"
"""The subfolder for the least infeasible plan of a run that has found no feasible plan."""


def solve(
    case: CasePath,
    method: Annotated[
        str, typer.Option(help="Use this solution method. The command pitwise methods lists them.")
    ] = "auto",
    init: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Start from this heuristic's plan, or from the schedule at this path.",
        ),
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(
            "--param",
            "-p",
            metavar="NAME=VALUE",
            help="Set a parameter of the method. This may be repeated.",
        ),
    ] = None,
    downstream: Annotated[
        str | None,
        typer.Option(
            help="With the methods sa and ans, also optimise the routing by de (differential "
            "evolution), pso (particle swarm) or none.",
            show_default="none",
        ),
    ] = None,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    gap: Gap = None,
    seed: Seed = 0,
    phases: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Design this many phases (pushbacks), and schedule them bench by bench.",
        ),
    ] = None,
    replan: Annotated[
        Path | None,
        typer.Option(
            metavar="SCHEDULE",
            help="Keep the first periods of this earlier schedule, and plan the rest again. This "
            "needs --keep.",
        ),
    ] = None,
    keep: Annotated[
        int,
        typer.Option(min=0, metavar="K", help="Keep this many periods of the --replan schedule."),
    ] = 0,
    holdout: Annotated[
        int,
        typer.Option(
            min=0,
            metavar="K",
            help="Optimise without the last K realisations, and then test the plan on them.",
        ),
    ] = 0,
    baseline: Annotated[
        bool,
        typer.Option(
            "--baseline",
            help="Also schedule the average of the realisations, and compare the two plans.",
        ),
    ] = False,
    runs: Annotated[
        int,
        typer.Option(min=1, help="Make this many runs with different seeds, and keep the best."),
    ] = 1,
    workers: Workers = None,
    cluster: Cluster = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Start from the plan in the run folder's checkpoint.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write the results in this run folder.", show_default="runs/CASE"
        ),
    ] = None,
    option: OptionName = None,
    new_values: NewValues = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
    log_level: ShownLog = None,
) -> None:
    """Schedule a mine, and prove how far the schedule can be from the best."""
    began = time.monotonic()
    from pitwise.mine import changes_of
    from pitwise.reports.wording import STOP_EXPLANATIONS
    from pitwise.saving.run_folder import CHECKPOINT, REPORT
    from pitwise.saving.runs import check_run_folder, input_files

    out = out or Path("runs", case.stem)
    changes = changes_from(new_values)
    schedules = [Path(given) for given in (init, replan) if given]
    inputs = [*input_files(case, changes_of(option, changes)), *schedules]
    check_run_folder(out, inputs, has_design=phases is not None)
    # `--downstream X` is short for `--param downstream=X`.
    shorthand = {"downstream": downstream} if downstream else {}
    work = begin_work(Work())
    solve_case = pitwise.solve  # This first use of the name loads the solver's libraries.
    if time_limit and time_limit > 0:
        time_limit -= min(time.monotonic() - began, MAX_LOADING_SHARE * time_limit)
    try:
        with live_progress(work, result="objective") as show:
            result = solve_case(
                case,
                method,
                option=option,
                changes=changes,
                init=init,
                parameters=parse_settings(param or []) | shorthand,
                time_limit=time_limit,
                iterations=iterations,
                gap=gap,
                seed=seed,
                phases=phases,
                replan=replan,
                keep=keep,
                holdout=holdout,
                baseline=baseline,
                runs=runs,
                workers=workers,
                cluster=cluster,
                checkpoint=out / CHECKPOINT,
                resume=resume,
                on_progress=show,
                stop=work.stop,
            )
            work.has_result = True
    except Infeasible as error:
        status = report_error(error)
        if error.nearest is not None:
            save_least_infeasible(error.nearest, out / LEAST_INFEASIBLE_FOLDER, schedules, as_json)
        raise typer.Exit(status) from None
    stopped = work.stop.is_set()
    save_and_show(result, out, schedules, as_json, verbose)
    if not as_json:
        page = f", and its report is {out / REPORT}" if (out / REPORT).exists() else ""
        if ending := STOP_EXPLANATIONS.get(result.summary.get("stopped_by", "")):
            say(ending)
        say(f"{'Stopped early. ' * stopped}The run is in {out}{page}")


def bound(
    case: CasePath,
    method: Annotated[
        str,
        typer.Option(
            help="Solve the LP relaxation by decomposition, or pass direct to hand the whole LP "
            "of a small case to the solver."
        ),
    ] = "decomposition",
    tighten: Annotated[
        bool,
        typer.Option(
            "--tighten", help="Lower the LP bound further, by cuts and by branch and bound."
        ),
    ] = False,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    option: OptionName = None,
    new_values: NewValues = None,
    as_json: AsJson = False,
    log_level: ShownLog = None,
) -> None:
    """Prove an upper bound on the objective of every feasible schedule."""
    work = begin_work(Work())
    with live_progress(work, result="bound") as show:
        result = pitwise.bound(
            case,
            method,
            tighten=tighten,
            option=option,
            changes=changes_from(new_values),
            time_limit=time_limit,
            workers=workers,
            on_progress=show,
            stop=work.stop,
        )
    if as_json:
        print(json.dumps(result.summary))
    elif result.bound is None:
        say(f"Ended after {result.seconds:.1f} s, and no bound was proved")
    else:
        state = "converged" if result.converged else "stopped early, so it may be loose"
        say(f"Proven upper bound ({result.bound_kind}): {money(result.bound, decimals=2)}")
        if result.lp_bound is not None and result.lp_bound > result.bound:
            say(f"The LP's bound is {money(result.lp_bound, decimals=2)}")
        say(f"{method.capitalize()} took {result.seconds:.1f} s, and {state}")


def evaluate(
    case: CasePath,
    schedule: Annotated[
        Path,
        typer.Argument(
            metavar="SCHEDULE",
            help="The schedule to score, as a run folder, a table such as schedule.csv, or a "
            "MineLib .sol file.",
        ),
    ],
    follow: Annotated[
        bool,
        typer.Option(
            "--follow",
            help="Apply the run's schedule, life, purchases and cut-offs unchanged, as a site "
            "would. The case may have other realisations or prices.",
        ),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write a run folder here, with its report."),
    ] = None,
    option: OptionName = None,
    new_values: NewValues = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Score a schedule, and check it against every hard rule."""
    from pitwise.mine import changes_of
    from pitwise.saving.runs import check_run_folder, input_files

    changes = changes_from(new_values)
    if out:
        check_run_folder(out, [*input_files(case, changes_of(option, changes)), schedule])
    result = pitwise.evaluate(case, schedule, option=option, changes=changes, follow=follow)
    save_and_show(result, out, [schedule], as_json, verbose)
    for violation in result.violations[:VIOLATIONS_SHOWN]:
        complain(f"Infeasible: {violation}")
    if len(result.violations) > VIOLATIONS_SHOWN:
        complain(f"... and {len(result.violations) - VIOLATIONS_SHOWN} more, listed by --json")
    raise typer.Exit(0 if result.feasible else INFEASIBLE)


def report(
    run_dir: Annotated[
        Path, typer.Argument(metavar="RUN_DIR", help="The folder of the run to report on.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write the report and the exports in this folder.",
            show_default="RUN_DIR",
        ),
    ] = None,
    exports: Annotated[
        bool,
        typer.Option(help="Also export the workbook, the scheduled blocks and the pit's surfaces."),
    ] = True,
) -> None:
    """Rebuild a run's risk report, and export it as xlsx, CSV, XYZ, DXF and VTK."""
    list_files(pitwise.report(run_dir, out, exports=exports))
