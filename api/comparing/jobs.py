"""One run among many, as plain data that another process or machine can carry out.

A `Job` is the run's settings, and a `Task` adds the case. The run sends back the files of its run
folder, which is the folder of results that the caller may save. A run that fails sends back a
string, whose class tells the kind of failure. A checkpoint is a run's best plan so far and its LP
relaxation, packed as bytes. Here `mine` is a `BuiltCase`, which holds the case and its problem.
"""

import json
from collections.abc import Callable, Generator
from dataclasses import asdict, dataclass, field
from threading import Event
from typing import Any, NamedTuple

from pitwise.data.errors import InputError
from pitwise.heuristics.starts.warm_start import WarmStart
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.core.errors import Infeasible, NotFound, Stopped
from pitwise.models.core.plan import Plan
from pitwise.models.solver.parallel import using_cores
from pitwise.result import Result, files_of
from pitwise.running.built_case import BuiltCase
from pitwise.running.foresight import add_followed_value, time_share_for
from pitwise.running.run import Run
from pitwise.running.supervised_run import execute
from pitwise.running.supervision import start_clock
from pitwise.saving.checkpoints import Checkpoints, pack_checkpoint
from pitwise.saving.run_folder import CHECKPOINT

Reply = dict[str, bytes] | str
"""What a task sends back: its run folder's files by name, or the reason that there are none."""
TaskReplies = Generator[tuple[int, Reply], None, None]
"""Yields each task's index and reply as the task ends. Closing it cancels the remaining tasks."""
OnCheckpoint = Callable[[bytes], object] | None
"""A function that takes each checkpoint of a run, or None if no checkpoints are wanted."""
INTERRUPTED = "interrupted"
"""The reply of a run that was stopped from outside. Any plan that it had is not sent back."""


class NoSchedule(str):
    """The reason that a run ended without a feasible schedule, though nothing malfunctioned."""


class ProvenInfeasible(NoSchedule):
    """The reason of a run which has proved that no feasible schedule exists."""


class ClusterLost(str):
    """The reason that a run failed through the loss of its cluster, and by no fault of its own."""


def no_schedule_reason(error: Infeasible) -> NoSchedule:
    """The error's message as a reply, whose class says whether infeasibility was proved."""
    return NoSchedule(error) if isinstance(error, NotFound) else ProvenInfeasible(error)


@dataclass(frozen=True)
class Job:
    """The settings of one run. All but `case` mean the same as the arguments of `solve`."""

    case: str
    """The case's fingerprint, which is a digest of its content, so that an edited case is run
    again."""
    method: str
    init: str | None
    seed: int
    time_limit: float | None = None
    iterations: int | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    gap: float | None = None

    @property
    def label(self) -> str:
        """The method with its parameters, as in `hh3:alpha=0.5`."""
        return ":".join(
            [self.method, *(f"{name}={value}" for name, value in self.parameters.items())]
        )

    def as_run(self, mine: BuiltCase) -> Run:
        """These settings, checked against the case. Raises `InputError` if they do not fit it."""
        return Run(
            mine, self.method, self.init, self.parameters, self.iterations, self.seed, self.gap
        )

    def to_json(self) -> str:
        """The settings as JSON, by which a finished run is recognised later.

        A gap that is not set is left out, to match the run folders of every earlier release.
        """
        fields = {
            name: value for name, value in asdict(self).items() if (name, value) != ("gap", None)
        }
        return json.dumps(fields, indent=2)


class Task(NamedTuple):
    """A job with all that it needs, so that a worker reads no file."""

    job: Job
    mine: BuiltCase
    relaxation: Relaxation | None = None
    """The case's LP relaxation, if it is known. Otherwise the run solves it."""
    warm_start: WarmStart | None = None
    """What a scenario of a sweep takes over from similar scenarios. Only those tasks have one, even
    if it is empty, and their run folders also get a report and a checkpoint."""
    resumed_plan: Plan | None = None
    """The plan of the checkpoint that the run resumes from, if there is one."""
    cores: int | None = None
    """The number of cores that the run uses, or None for all."""


class Link(NamedTuple):
    """The means by which a running task and the command that started it reach each other."""

    stop: Event
    """The event that ends the run when it is set."""
    send_checkpoint: OnCheckpoint = None
    """The function that takes each checkpoint of the run, or None if none are wanted."""


def execute_task(task: Task, link: Link | None = None) -> Reply:
    """Carry out a task in this process, and return its run folder's files or why it has none.

    Bad input, an interrupt and the lack of a feasible plan become replies. Other errors are raised.
    """
    with using_cores(task.cores):
        return _execute(task, link or Link(Event()))


def _execute(task: Task, link: Link) -> Reply:
    job, mine, relaxation, warm_start, resumed_plan, _ = task
    stop, send = link
    checkpoints = Checkpoints(mine, send) if send else None
    try:
        run = job.as_run(mine)
        run.use_warm_start(warm_start or WarmStart())
        if resumed_plan:
            run.resume_from(resumed_plan)
        deadline = start_clock(job.time_limit, stop)
        search_deadline = deadline.shortened(1 - time_share_for(mine))
        outcome = execute(run, search_deadline, None, relaxation, checkpoints)
    except Infeasible as error:
        return INTERRUPTED if isinstance(error, Stopped) else no_schedule_reason(error)
    except InputError as error:
        return str(error)
    if outcome.facts and outcome.facts.interrupted:
        return INTERRUPTED
    add_followed_value(outcome, deadline)
    files = files_of(Result(outcome), report=warm_start is not None)[0]
    if warm_start and outcome.relaxation:
        return {CHECKPOINT: pack_checkpoint(mine, outcome.plan, outcome.relaxation)} | files
    return files
