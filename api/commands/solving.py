"""The public function `solve`, which schedules a mine and proves how good its plan is.

`solve` reads the case, makes one run or keeps the best of several seeds, and then adds any studies.
A study tests the plan on held-out realisations, or compares it with a plan for the average block
model. Here `mine` is a `BuiltCase`, which holds the case and its optimisation problem, and a `Run`
is a method with its checked settings.
"""

import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from pitwise.comparing.jobs import Job, Task
from pitwise.comparing.seeds import best_of_seeds
from pitwise.data.errors import InputError, warn
from pitwise.mine import CaseArg, PathArg, build_case, changes_of, checked_phase_count, request_of
from pitwise.models.solver.parallel import honours_workers
from pitwise.result import Result
from pitwise.running import control_costs
from pitwise.running.built_case import BuiltCase
from pitwise.running.foresight import add_followed_value, time_share_for
from pitwise.running.replanning import with_periods_kept
from pitwise.running.run import Run
from pitwise.running.studies import Studies, average_model_of, split_for_holdout
from pitwise.running.supervised_run import execute
from pitwise.running.supervision import OnProgress, read_in_time, start_clock
from pitwise.saving.checkpoints import CheckpointFile, Checkpoints, read_checkpoint
from pitwise.saving.plan_reading import Schedule


@honours_workers
def solve(
    case: CaseArg,
    method: str = "auto",
    *,
    option: str | None = None,
    changes: Mapping[str, Any] | None = None,
    init: Schedule | None = None,
    parameters: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float | None = None,
    seed: int = 0,
    phases: int | None = None,
    replan: Schedule | None = None,
    keep: int = 0,
    holdout: int = 0,
    baseline: bool = False,
    runs: int = 1,
    cluster: str | None = None,
    checkpoint: PathArg | None = None,
    resume: bool = False,
    workers: int | None = None,
    on_progress: OnProgress = None,
    stop: threading.Event | None = None,
) -> Result:
    """Schedule a mine, and prove how far the plan can be from the best.

    The objective is the expected NPV, less the expected penalties for missing soft limits. Ctrl-C
    ends the run early, like a time limit, with the best plan so far.

    Args:
        case: A `Mine`, or any case that `read` takes.
        method: The solution method. "auto" anneals, and tightens the bound as it goes. "exact"
            hands the whole MIP of a small case to the solver HiGHS. The others are published
            heuristics, which the command `pitwise methods` lists with their parameters.
        option: The name of one of the case's `[options]` to apply, as in `read`.
        changes: New values for the case's dotted keys, as in `read`.
        init: The starting plan. It is the name of a starting heuristic, such as "lp" or "empty", or
            any schedule that `evaluate` takes. By default the method uses its own start.
        parameters: Values for the method's parameters, by name.
        time_limit: The most seconds for the whole call (but see `runs`), or None for no limit. The
            compiling that follows a fresh install does not count.
        iterations: A limit on the search's work, in the method's own unit. For "auto" the unit is
            an annealing pass.
        gap: The run stops once its plan is proven within this share of the bound. 0.005 is 0.5%.
        seed: The seed of the random numbers, from 0. Without a time limit, a seed repeats exactly.
        phases: The number of phases (pushbacks) to design and schedule, in place of any that the
            case names. The result's `phases` has the design.
        replan: An earlier schedule, whose first `keep` periods stay as they are.
        keep: The number of periods of `replan` to keep. The two arguments go together.
        holdout: The number of realisations, counted from the last, to keep out of the optimisation.
            The result's `holdout` scores the plan on them.
        baseline: Whether also to schedule the average of the realisations. The result's `baseline`
            scores that schedule on the same realisations as the plan.
        runs: The number of seeds to try, counting up from `seed`. The best run is returned. Each
            has a process of its own and the whole time limit. `init` must then be a string or None.
        cluster: The address of a Dask scheduler, whose workers then carry out the runs.
        checkpoint: A file that keeps the best plan as the runs go.
        resume: Whether to start from the plan in `checkpoint`.
        workers: The number of cores to use, or None for all. It changes no result, except by the
            work that a time limit allows.
        on_progress: A function that is called with a `Progress` five times a second. While several
            seeds are searching, it is called as each of them ends.
        stop: An event that ends the run when it is set, as Ctrl-C does.

    Returns:
        The best feasible plan, with its value, its upper bound and its tables.

    Raises:
        InputError: The case, an argument or the checkpoint is invalid, the method does not fit the
            case, the time ends while the case is being read, or the cluster cannot be reached.
        Infeasible: No feasible plan exists, or none was found. The message says which. The error's
            `nearest` is the `Result` of the least infeasible plan, if the run has one.
        RuntimeError: No run in another process gave a plan, and the last of them crashed.
    """
    deadline = start_clock(time_limit, stop)
    if runs < 1:
        raise InputError("runs must be at least 1")
    if (replan is None) != (keep == 0):
        raise InputError(
            "replan and keep go together: a schedule, and how many periods of it to keep"
        )
    if resume and checkpoint is None:
        raise InputError("resume needs the checkpoint to resume from")
    uses_other_processes = runs > 1 or bool(cluster)
    if uses_other_processes and not isinstance(init, str | None):
        raise InputError("several runs start from a named start or a schedule's path")

    def run_on(mine: BuiltCase) -> Run:
        return Run(mine, method, init, parameters or {}, iterations, seed, gap)

    def read_and_check() -> tuple[Run, Studies]:
        """Read the case and check every setting, so that bad input is refused before the search."""
        if phases is None:
            mine = build_case(case, option, changes)
        else:
            request = request_of(case).with_changes(changes_of(option, changes))
            mine = request.designing_phases(checked_phase_count(phases)).build()
        mine = mine if replan is None else with_periods_kept(mine, replan, keep)
        mine, held_out_case = split_for_holdout(mine, holdout) if holdout else (mine, None)
        run = run_on(mine)
        baseline_run = run_on(average_model_of(mine)) if baseline else None
        if baseline_run:
            baseline_run.tightens_bound = False
        return run, Studies(held_out_case, baseline_run)

    run, studies = read_in_time(read_and_check, deadline, on_progress)
    mine = run.mine
    resumed_plan, relaxation = None, None
    for warning in mine.warnings:
        warn(warning)
    if resume and checkpoint is not None:
        resumed_plan, relaxation = read_checkpoint(Path(checkpoint), mine)
        run.resume_from(resumed_plan)
    checkpoint_file = None if checkpoint is None else CheckpointFile(Path(checkpoint), mine)

    fitting_share, costing_share = time_share_for(mine), control_costs.time_share_for(run)
    kept_share = fitting_share + costing_share + studies.time_share
    if uses_other_processes:
        start = cast(str | None, init)
        settings = dict(parameters or {})
        job = Job(mine.fingerprint, method, start, seed, time_limit, iterations, settings, gap)
        first_task = Task(job, mine, relaxation, resumed_plan=resumed_plan, cores=workers)
        outcome = best_of_seeds(first_task, runs, cluster, deadline, on_progress, checkpoint_file)
        # Each seed had the whole time limit, so the later steps get their share of it on top.
        deadline = replace(deadline, seconds=deadline.elapsed + deadline.seconds * kept_share)
    else:
        checkpoints = Checkpoints(mine, checkpoint_file.update) if checkpoint_file else None
        run_deadline = deadline.shortened(1 - kept_share)
        outcome = execute(run, run_deadline, on_progress, relaxation, checkpoints)
    if fitting_share:
        add_followed_value(outcome, deadline.shortened(fitting_share / kept_share), on_progress)
    if costing_share:
        costing = deadline.share(costing_share / (costing_share + studies.time_share))
        control_costs.add_to(outcome, run, costing, on_progress)
    studies.add_to(outcome, deadline, on_progress)
    outcome.seconds = deadline.elapsed
    for warning in outcome.warnings:
        warn(warning)
    return Result(outcome)
