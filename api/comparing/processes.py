"""Running tasks side by side, here or on a Dask cluster. A crash costs one run at most."""

import os
import pickle
import subprocess
import sys
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

from pitwise.comparing.jobs import Job, Reply, Task, carry_out
from pitwise.data.errors import InputError

Endings = Generator[tuple[int, Reply], None, None]
"""Each task's place in the list, as it ends. Closing it cancels the rest."""

CONNECT_SECONDS = 10


def run_all(
    tasks: Sequence[Task], workers: int | None, cluster: str | None, stop: Event | None = None
) -> Endings:
    """Setting `stop` ends it early."""
    stop = stop or Event()
    if cluster:
        return _on_cluster(tasks, cluster, stop)
    return _locally(tasks, workers or os.cpu_count() or 1, stop)


def _locally(tasks: Sequence[Task], workers: int, stop: Event) -> Endings:
    cancelled = Event()
    with ThreadPoolExecutor(workers) as pool:
        futures = {pool.submit(_in_a_process, task, cancelled): i for i, task in enumerate(tasks)}
        try:
            for index, future in _as_they_end(futures, stop):
                yield index, future.result()
        finally:
            cancelled.set()


def _in_a_process(task: Task, cancelled: Event) -> Reply:
    if cancelled.is_set():
        return "cancelled"
    command = [sys.executable, "-P", "-m", "pitwise.comparing.worker", str(os.getpid())]
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as process,
        ThreadPoolExecutor(1) as reader,
    ):
        talk = reader.submit(process.communicate, pickle.dumps(task))
        while not talk.done():
            if cancelled.wait(0.05):
                process.kill()
                return "cancelled"
        reply, complaint = talk.result()
    if process.returncode == 0:
        return pickle.loads(reply)
    last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
    return last_line or f"exit status {process.returncode}"


def _on_cluster(tasks: Sequence[Task], address: str, stop: Event) -> Endings:
    """If a worker dies, Dask gives its tasks to another."""
    try:
        import distributed
    except ImportError:
        raise InputError('a cluster needs Dask: install pitwise with its "cluster" extra') from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there: {error}") from None
    with client:
        # Each case travels once, as a task of its own, which the scheduler can repeat.
        cases = {id(task.mine): task[1:] for task in tasks}
        sent = {key: client.submit(pickle.loads, pickle.dumps(case)) for key, case in cases.items()}
        futures = {
            client.submit(_with_case, task.job, sent[id(task.mine)], pure=False): i
            for i, task in enumerate(tasks)
        }
        for index, future in _as_they_end(futures, stop):
            failed = future.status != "finished"
            yield index, repr(future.exception()) if failed else future.result()


def _as_they_end(futures: dict[Any, int], stop: Event) -> Iterator[tuple[int, Any]]:
    while futures and not stop.wait(0.05):
        for future in [future for future in futures if future.done()]:
            yield futures.pop(future), future


def _with_case(job: Job, case: tuple[Any, ...]) -> Reply:
    return carry_out(Task(job, *case))
