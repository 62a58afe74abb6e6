"""A sweep under way: its scenarios are checked, and then solved from the base case outward.

A sweep solves several scenarios, each of which is the base case with some assumptions changed. The
base case is solved first. Every other scenario gets a warm start from the plan and the LP
relaxation of the nearest solved scenario, which is the scenario whose assumptions differ least.

Each run is saved in its own folder as soon as it ends, so a stopped sweep can resume. Here `mine`
is a `BuiltCase`, which holds a scenario's case and its optimisation problem. A `Job` is a run's
settings, and a `Task` adds the case and the warm start. A `Reply` is either the files of the
finished run or the reason that there are none.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import cast

from pitwise.comparing.jobs import (
    INTERRUPTED,
    Job,
    NoSchedule,
    ProvenInfeasible,
    Reply,
    Task,
    execute_task,
)
from pitwise.comparing.processes import run_all
from pitwise.data.assumptions.changes import Effect
from pitwise.data.assumptions.inputs import Inputs
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.figures import money
from pitwise.heuristics.starts.warm_start import WarmStart
from pitwise.mine import CaseRequest
from pitwise.reports.text import distinct_name
from pitwise.running.built_case import BuiltCase
from pitwise.saving.checkpoints import relaxation_in
from pitwise.saving.folder_names import folder_name
from pitwise.saving.reuse import is_reusable, job_file
from pitwise.saving.run_folder import CHECKPOINT, JOB, SUMMARY
from pitwise.saving.runs import check_run_folder, save_run
from pitwise.sweeping.scenarios import Scenario
from pitwise.sweeping.trials import Trials, read_transferable_plan

BASE = "base"
"""The label and the folder name of the unchanged case."""
MAX_FOLDER_NAME_LENGTH = 80
CLUSTER_BATCH_SIZE = 32
"""The number of runs that are sent to a Dask cluster together. Each is held in memory until it has
been sent."""
MAX_RIVALS = 50
"""A scenario other than the base case is tried with the plans of at most this many others."""


@dataclass(eq=False)
class SweepRun:
    """One run of a sweep. Scenarios that state exactly the same problem share a run."""

    scenario: Scenario
    """The first scenario that was found to need this run."""
    job: Job
    folder: Path
    job_file: bytes
    """The content of the folder's `job.json`, by which a later sweep recognises this run."""
    width_rule: tuple[float, float] | None
    """The minimum mining width, and the weight of the search's penalty on blocks that do not meet
    it. This is None if the search has no such penalty."""
    is_solved: bool
    """Whether the folder holds this run's results, from this sweep or from an earlier sweep."""
    failure: str | None = None
    """The reason that the run ended without a plan, or None if it has not failed."""

    @property
    def label(self) -> str:
        """The scenario's changes in words, for messages."""
        return str(self.scenario.changes or BASE)


class SweepExecution:
    """The runs of one sweep. Call `admit` for the base case and each scenario, and then `solve`."""

    def __init__(
        self,
        request: CaseRequest,
        inputs: Inputs,
        job: Job,
        out: Path,
        tell: Callable[[str], object],
    ) -> None:
        """Prepare a sweep that has no scenarios yet.

        `request` says how to read the base case, and `inputs` lets all the scenarios share one
        reading of its files. `job` has the settings of every run. `out` is the sweep's folder, and
        `tell` is called with each line of news for the user.
        """
        self._request = request
        self._inputs = inputs
        self._job = job
        self._runs = dict[tuple[str, str], SweepRun]()
        """The runs by the `_identity` of their cases, in the order in which they were admitted."""
        self.out = out
        self.tell = tell
        self.input_files: set[Path] = set()
        """The input files of all the scenarios, which no output may replace."""
        self.warnings: dict[str, None] = {}
        """The input warnings of all the scenarios. The dict serves as an ordered set."""
        self.effects: list[Effect] = []
        """The keys that each option, value and factor changed, in each scenario that has it."""

    @property
    def base(self) -> SweepRun:
        """The run of the unchanged case."""
        return next(iter(self._runs.values()))

    @property
    def solved(self) -> list[SweepRun]:
        """The runs whose folders hold their results."""
        return [run for run in self._runs.values() if run.is_solved]

    def admit(self, scenario: Scenario) -> SweepRun:
        """Check a scenario and return its run, which is new unless an equal scenario came before.

        A scenario that is invalid, or whose folder cannot be written, raises an `InputError`. The
        base case must be admitted first.
        """
        mine = self._request.with_changes(scenario.changes).build(self._inputs)
        if mine.phases_to_design:
            raise InputError(
                f"{mine.path}: a sweep does not design phases. Solve the case once, and name its "
                "run's phases.csv as phases.file, in place of phases.count"
            )
        case = cast(Case, mine.source)
        self.input_files.update(case.files)
        self.warnings |= dict.fromkeys(mine.warnings)
        # Changes that the base case came with are listed first, and are not effects of the sweep.
        n_inherited = sum(1 for change in self._request.changes for _ in change.one_by_one())
        self.effects += case.assumptions.effects[n_inherited:]
        identity = _identity(mine)
        if identity not in self._runs:
            job = replace(self._job, case=mine.fingerprint)
            job.as_run(mine)  # This refuses settings that do not fit the case.
            label = str(scenario.changes).replace(" = ", "=").removeprefix("option ") or BASE
            taken_names = (run.folder.name for run in self._runs.values())
            folder = (
                self.out
                / "runs"
                / distinct_name(folder_name(label)[:MAX_FOLDER_NAME_LENGTH], taken_names)
            )
            check_run_folder(folder, self.input_files).check_replaceable([JOB])
            width, weight = case.spec.geometry.min_width, case.spec.geometry.width_weight
            self._runs[identity] = SweepRun(
                scenario,
                job,
                folder,
                job_file(mine, asdict(job)),
                width_rule=(width, weight) if width and weight else None,
                is_solved=is_reusable(folder, mine, asdict(job)),
            )
        return self._runs[identity]

    def solve(self, cluster: str | None) -> None:
        """Solve and save each run that is not solved yet, nearest to the base case first.

        `cluster` is the address of a Dask scheduler, or None to solve one run at a time in this
        process. At the end, a run that found no feasible plan, and did not prove that there is
        none, may get a second attempt.
        """
        base, *others = self._runs.values()
        others.sort(key=lambda run: run.scenario.distance(base.scenario))
        if done := self.solved:
            self.tell(f"{len(done)} of {len(self._runs)} runs are done already")
        for group in ([base], others):
            waiting = [run for run in group if not run.is_solved]
            batch_size = CLUSTER_BATCH_SIZE if cluster else 1
            for batch in (waiting[n : n + batch_size] for n in range(0, len(waiting), batch_size)):
                for index, reply in _execute_tasks([self._task(run) for run in batch], cluster):
                    self._record_reply(batch[index], reply)
        for run in (base, *others):
            if isinstance(run.failure, NoSchedule) and type(run.failure) is not ProvenInfeasible:
                self._solve_from_another_plan(run, cluster)

    def build(self, run: SweepRun) -> BuiltCase:
        """Read and build the run's case again. Refuse a case that has changed since `admit`."""
        mine = self._request.with_changes(run.scenario.changes).build(self._inputs)
        if self._runs.get(_identity(mine)) is not run:
            raise InputError(
                f"{mine.path}: the case, or a file that it names, was edited during the sweep; "
                "give the same command again, which repeats the runs that the edit affects"
            )
        return mine

    def rivals(self, run: SweepRun) -> list[SweepRun]:
        """The other solved runs, whose plans this run may try, with the nearest scenario first."""
        others = [other for other in self.solved if other is not run]
        others.sort(key=lambda other: other.scenario.distance(run.scenario))
        return others if run is self.base else others[:MAX_RIVALS]

    def save(self, run: SweepRun, files: Mapping[str, bytes]) -> list[str]:
        """Save the run's files, mark it solved, and return any notices about an earlier run."""
        notices = save_run(run.folder, {**files, JOB: run.job_file}, run.job.case, self.input_files)
        run.is_solved = True
        run.failure = None
        return notices

    def _task(self, run: SweepRun) -> Task:
        """The run's task, with a warm start from the nearest solved run and the base case."""
        mine = self.build(run)
        rivals = self.rivals(run)
        if not rivals:
            return Task(run.job, mine, warm_start=WarmStart())
        nearest = rivals[0]
        base_plan = read_transferable_plan(mine, self.base.folder) if self.base.is_solved else None
        nearest_plan = (
            base_plan if nearest is self.base else read_transferable_plan(mine, nearest.folder)
        )
        warm_start = WarmStart(nearest_plan, relaxation_in(nearest.folder / CHECKPOINT), base_plan)
        return Task(run.job, mine, warm_start=warm_start)

    def _solve_from_another_plan(self, run: SweepRun, cluster: str | None) -> None:
        """Solve a run again that found no plan, if another run's plan is feasible for it."""
        mine = self.build(run)
        folders = (rival.folder for rival in self.rivals(run))
        if feasible := Trials(mine, run.job.time_limit).feasible_plans(folders):
            plan = max(feasible, key=lambda trial: trial.merit).plan
            task = Task(run.job, mine, warm_start=WarmStart(neighbour=plan, base=plan))
            for _, reply in _execute_tasks([task], cluster):
                self._record_reply(run, reply)

    def _record_reply(self, run: SweepRun, reply: Reply) -> None:
        """Save an ended run or note its failure, and tell the user how far the sweep has come."""
        if reply == INTERRUPTED:
            raise KeyboardInterrupt
        if isinstance(reply, str):
            run.failure = reply
            state = reply.partition("\n")[0]
        else:
            for notice in self.save(run, reply):
                self.tell(notice)
            state = f"objective {money(json.loads(reply[SUMMARY])['objective'])}"
        n_ended = sum(other.is_solved or bool(other.failure) for other in self._runs.values())
        self.tell(f"[{n_ended}/{len(self._runs)}] {run.label}: {state}")


def _identity(mine: BuiltCase) -> tuple[str, str]:
    """A pair that scenarios share only if they state one problem, from the same files and keys.

    It is the case's fingerprint, which is a digest of the problem, and the case's keys as JSON.
    """
    return mine.fingerprint, cast(Case, mine.source).spec.model_dump_json()


def _execute_tasks(tasks: Sequence[Task], cluster: str | None) -> Iterator[tuple[int, Reply]]:
    """Carry out the tasks, and yield each task's index and reply as the task ends.

    Without a cluster, the tasks run one after another in this process, so each can use all the
    cores. An error in a task becomes its reply, and the rest of the sweep goes on.
    """
    if cluster:
        with closing(run_all(tasks, None, cluster)) as replies:
            yield from replies
        return
    for index, task in enumerate(tasks):
        try:
            reply = execute_task(task)
        except Exception as error:
            reply = f"{type(error).__name__}: {error}"
        yield index, reply
