"""Running jobs side by side on this machine. A crash costs only its own run."""

import subprocess
import sys
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from threading import Event
from typing import NamedTuple

from pitwise.comparing.jobs import Job


class Task(NamedTuple):
    job: Job
    folder: Path
    bound_file: Path


def run_locally(
    tasks: Sequence[Task], workers: int
) -> Generator[tuple[Task, str | None], None, None]:
    """Yield each task as it ends, with the reason if it failed."""
    cancelled = Event()
    with ThreadPoolExecutor(workers) as pool:
        futures = {pool.submit(_run, task, cancelled): task for task in tasks}
        try:
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            cancelled.set()


def _run(task: Task, cancelled: Event) -> str | None:
    if cancelled.is_set():
        return "cancelled"
    command = [sys.executable, "-P", "-m", "pitwise.comparing.worker", task.folder, task.bound_file]
    pipe, request = subprocess.PIPE, task.job.to_json().encode()
    with subprocess.Popen(list(map(str, command)), stdin=pipe, stderr=pipe) as process:
        while not cancelled.is_set():
            try:
                _, complaint = process.communicate(request or None, timeout=0.2)
            except subprocess.TimeoutExpired:
                request = b""
                continue
            last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
            return (
                (last_line or f"exit status {process.returncode}") if process.returncode else None
            )
        process.kill()
    return "cancelled"
