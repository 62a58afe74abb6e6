"""Carrying out a run under its deadline, with reports of its progress and with checkpoints.

`execution.py` has the stages of a run. A study, which has a tax or a life or purchases to choose,
goes through those of `strategy_search.py`, and a run that designs phases through `phase_search.py`.
The incumbent is the best feasible plan so far.
"""

from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.solver.deadline import Deadline
from pitwise.running.execution import Execution
from pitwise.running.outcome import Outcome
from pitwise.running.phase_search import PhaseSearch
from pitwise.running.run import Run
from pitwise.running.strategy_search import StrategySearch
from pitwise.running.supervision import OnProgress, Progress, supervise
from pitwise.saving.checkpoints import Checkpoints


def execute(
    run: Run,
    deadline: Deadline,
    on_progress: OnProgress = None,
    relaxation: Relaxation | None = None,
    checkpoints: Checkpoints | None = None,
) -> Outcome:
    """Carry out a run in a thread of its own, and return its best plan by the deadline.

    A `relaxation` that is already known is not computed again. `checkpoints` gets the incumbent
    from time to time, and at the end. Raises `Infeasible` if there is no feasible plan.
    """
    kind: type[Execution] = StrategySearch if run.mine.is_open_study else Execution
    kind = PhaseSearch if run.mine.phases_to_design else kind
    execution = kind(run, deadline, relaxation)
    saved = None

    def save_incumbent(now: bool) -> None:
        """Save a new incumbent if a checkpoint is due, or at once if `now` is true."""
        nonlocal saved
        incumbent = execution.findings.incumbent
        if incumbent is None or incumbent is saved:
            return
        if checkpoints and execution.relaxation and (now or checkpoints.is_due):
            saved = incumbent
            checkpoints.save(execution.on_all_blocks(incumbent), execution.relaxation)

    def on_tick(progress: Progress) -> None:
        execution.catch_up()
        save_incumbent(now=False)
        if on_progress:
            on_progress(execution.with_assured_objective(progress))

    supervise(execution.work, execution.findings, deadline, on_tick)
    execution.catch_up()
    save_incumbent(now=True)
    return execution.outcome()
