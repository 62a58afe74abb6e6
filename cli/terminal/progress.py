"""Live progress on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from pitwise.cli.signals import Work
from pitwise.cli.terminal.console import err, remark
from pitwise.cli.terminal.tables import percent
from pitwise.data.figures import money

if TYPE_CHECKING:
    from pitwise import Progress

Show = Callable[["Progress"], None]

LOG_EVERY = 10.0
"""Seconds between lines, where the output is a file or a pipe."""
COMPILING = (
    "The first run compiles the search. This is outside the time limit, "
    "and the code is cached for later runs."
)


@contextmanager
def live_progress(work: Work, result: str) -> Iterator[Show]:
    """Show progress, and tell `work` once the figure called `result` is known."""
    announced = False

    def show(progress: "Progress") -> None:
        nonlocal announced
        work.has_result |= getattr(progress, result) is not None
        if progress.stage == "compiling" and not announced:
            announced = True
            remark(COMPILING)
        display(progress)

    with _status_line(work) if err.is_terminal else nullcontext(_log()) as display:
        yield show


@contextmanager
def _status_line(work: Work) -> Iterator[Show]:
    with err.status("starting", spinner="line" if err.options.ascii_only else "dots") as status:
        work.tidy_terminal = status.stop
        yield lambda progress: status.update(_line(progress))


def _log() -> Show:
    """A line when each stage first begins, and one every so often."""
    seen: set[str] = set()
    due = 0.0

    def log(progress: "Progress") -> None:
        nonlocal due
        if progress.stage not in seen or progress.seconds >= due:
            seen.add(progress.stage)
            due = progress.seconds + LOG_EVERY
            remark(_line(progress))

    return log


def _line(progress: "Progress") -> str:
    objective, gap = money(progress.objective), percent(progress.gap)
    if progress.at_least:
        objective, gap = f">= {objective}", gap if progress.gap is None else f"<= {gap}"
    return (
        f"{progress.seconds:4.0f} s  {progress.stage:<10}  objective {objective}  "
        f"bound {money(progress.bound)}  gap {gap}"
    )
