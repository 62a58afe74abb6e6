"""A sweep under way: its scenarios are checked, and then solved from the unchanged case outward."""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from pitwise.commands.evaluation import read_periods, read_plan
from pitwise.comparing.jobs import INTERRUPTED, Job, Reply, Task, carry_out
from pitwise.comparing.processes import run_all
from pitwise.data.assumptions.inputs import Inputs
from pitwise.data.errors import InputError, PitwiseWarning, warn
from pitwise.data.figures import money
from pitwise.data.files.text import digest_of
from pitwise.heuristics.starts.head_start import HeadStart
from pitwise.mine import Request
from pitwise.models.core.plan import Plan
from pitwise.reports.text import distinct
from pitwise.running.posed import PosedMine
from pitwise.saving.checkpoints import relaxation_in
from pitwise.saving.folder_names import folder_name
from pitwise.saving.run_folder import CHECKPOINT, JOB, SCHEDULE, SUMMARY, is_done
from pitwise.saving.runs import check_run_folder, save_run
from pitwise.sweeping.scenarios import Scenario

BASE = "base"
LONGEST_NAME = 80
AT_ONCE = 32
"""Scenarios that a cluster is sent together. Each is held in memory until it has gone."""


@dataclass(eq=False)
class Distinct:
    """One problem to solve. Scenarios that pose the same one share it."""

    scenario: Scenario
    job: Job
    folder: Path
    failure: str | None = None


class Course:
    def __init__(
        self, request: Request, inputs: Inputs, job: Job, out: Path, tell: Callable[[str], object]
    ) -> None:
        """`job` has the settings of every run."""
        self._request, self._inputs, self._job, self._tell = request, inputs, job, tell
        self._out, self._problems = out, dict[str, Distinct]()
        self.files: set[Path] = set()
        """The inputs of every scenario."""

    def admit(self, scenario: Scenario) -> Distinct:
        """Refuses a scenario that could not be solved or saved. The unchanged case comes first."""
        mine = self._posed(scenario)
        self.files.update(mine.source.files)
        for warning in mine.warnings:
            warn(warning)
        if mine.fingerprint not in self._problems:
            job = replace(self._job, case=mine.fingerprint)
            job.as_run(mine)
            label = str(scenario.changes).replace(" = ", "=").removeprefix("option ") or BASE
            taken = (own.folder.name for own in self._problems.values())
            folder = self._out / "runs" / distinct(folder_name(label)[:LONGEST_NAME], taken)
            check_run_folder(folder, self.files).check_free([JOB])
            self._problems[mine.fingerprint] = Distinct(scenario, job, folder)
        return self._problems[mine.fingerprint]

    def solve(self, cluster: str | None) -> None:
        """Whatever the folders do not hold yet."""
        base, *others = self._problems.values()
        others.sort(key=lambda own: own.scenario.distance(base.scenario))
        solved: list[Distinct] = []
        for wave in ([base], others):
            waiting = [own for own in wave if not is_done(own.folder, self._marker(own))]
            solved += (done := [own for own in wave if own not in waiting])
            if done:
                self._tell(f"{len(solved)} of {len(self._problems)} runs are done already")
            step = AT_ONCE if cluster else 1
            for batch in (waiting[n : n + step] for n in range(0, len(waiting), step)):
                tasks = [self._task(own, solved) for own in batch]
                for index, reply in _replies(tasks, cluster):
                    self._keep(batch[index], reply, solved)

    def _posed(self, scenario: Scenario) -> PosedMine:
        return self._request.changed(scenario.changes).posed(self._inputs)

    @property
    def _base(self) -> Distinct:
        return next(iter(self._problems.values()))

    def _marker(self, own: Distinct) -> str:
        """A scenario is out of date once the schedule behind its `base_plan` has changed."""
        has_base = own is not self._base and not self._base.failure
        base = digest_of(self._base.folder / SCHEDULE) if has_base else None
        return json.dumps(asdict(own.job) | {BASE: base}, indent=2)

    def _task(self, own: Distinct, solved: Sequence[Distinct]) -> Task:
        mine = self._posed(own.scenario)
        if not solved:
            return Task(own.job, mine, head_start=HeadStart())
        nearest = min(solved, key=lambda other: other.scenario.distance(own.scenario))
        base = _carried_over(mine, self._base.folder) if self._base in solved else None
        start = base if nearest is self._base else _carried_over(mine, nearest.folder)
        head_start = HeadStart(start, relaxation_in(nearest.folder / CHECKPOINT), base)
        return Task(own.job, mine, head_start=head_start)

    def _keep(self, own: Distinct, reply: Reply, solved: list[Distinct]) -> None:
        if reply == INTERRUPTED:
            raise KeyboardInterrupt
        if isinstance(reply, str):
            own.failure, state = reply, reply.partition("\n")[0]
        else:
            files = reply | {JOB: self._marker(own).encode()}
            for notice in save_run(own.folder, files, own.job.case, self.files):
                self._tell(notice)
            solved.append(own)
            state = f"objective {money(json.loads(reply[SUMMARY])['objective'])}"
        ended = len(solved) + sum(bool(other.failure) for other in self._problems.values())
        self._tell(f"[{ended}/{len(self._problems)}] {own.scenario.changes or BASE}: {state}")


def _replies(tasks: Sequence[Task], cluster: str | None) -> Iterator[tuple[int, Reply]]:
    """Here, a run has both cores. A fault in one costs only its own row."""
    if cluster:
        with closing(run_all(tasks, None, cluster)) as endings:
            yield from endings
        return
    for index, task in enumerate(tasks):
        try:
            reply = carry_out(task)
        except Exception as error:
            reply = f"{type(error).__name__}: {error}"
        yield index, reply


def _carried_over(mine: PosedMine, folder: Path) -> Plan | None:
    """Another scenario's plan, or else its periods alone, as far as this one's rules allow it."""
    readings = (lambda: read_plan(mine, folder), lambda: Plan(read_periods(mine, folder)))
    for read in readings:
        with (
            suppress(InputError),
            warnings.catch_warnings(action="ignore", category=PitwiseWarning),
        ):
            if not mine.problem.broken_rules(plan := read()):
                return plan
    return None
