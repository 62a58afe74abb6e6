"""Running tasks side by side, here or on a Dask cluster. A crash costs one run at most."""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from threading import Event
from typing import IO, cast

from pitwise.comparing.cluster import on_cluster
from pitwise.comparing.jobs import Endings, Link, OnCheckpoint, Reply, Task

POLL_SECONDS = 0.05


def run_all(
    tasks: Sequence[Task],
    workers: int | None,
    cluster: str | None,
    stop: Event | None = None,
    on_checkpoint: OnCheckpoint = None,
) -> Endings:
    """Setting `stop` ends it early.

    `on_checkpoint` is called in the caller's thread. It gets a run's last checkpoint before that
    run's ending is yielded.
    """
    stop = stop or Event()
    if cluster:
        return on_cluster(tasks, cluster, stop, on_checkpoint)
    return _locally(tasks, workers or os.cpu_count() or 1, stop, on_checkpoint)


def _locally(
    tasks: Sequence[Task], workers: int, stop: Event, on_checkpoint: OnCheckpoint
) -> Endings:
    received: SimpleQueue[bytes] = SimpleQueue()
    link = Link(Event(), received.put if on_checkpoint else None)
    with ThreadPoolExecutor(workers) as pool:
        running = {pool.submit(_in_a_process, task, link): i for i, task in enumerate(tasks)}
        try:
            while running and not stop.wait(POLL_SECONDS):
                ended = [future for future in running if future.done()]
                while on_checkpoint and not received.empty():
                    on_checkpoint(received.get())
                for future in ended:
                    yield running.pop(future), future.result()
        finally:
            link.stop.set()


def _in_a_process(task: Task, link: Link) -> Reply:
    if link.stop.is_set():
        return "cancelled"
    command = [sys.executable, "-P", "-m", "pitwise.comparing.worker", str(os.getpid())]
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as process,
        ThreadPoolExecutor(2) as readers,
    ):
        complaint = readers.submit(cast(IO[bytes], process.stderr).read)
        talk = readers.submit(_talk_to, process, task, link)
        while not talk.done():
            if link.stop.wait(POLL_SECONDS):
                process.kill()
                return "cancelled"
    if (reply := talk.result()) is not None:
        return reply
    last_line = complaint.result().decode(errors="replace").strip().rpartition("\n")[2]
    return last_line or f"exit status {process.returncode}"


def _talk_to(process: subprocess.Popen[bytes], task: Task, link: Link) -> Reply | None:
    """Send the task, and pass on checkpoints until the reply comes. None if the process dies."""
    requests, messages = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        with requests:
            pickle.dump((task, link.send is not None), requests)
        while isinstance(message := pickle.load(messages), bytes):
            if link.send:
                link.send(message)
        return message
    messages.read()  # A process that is still writing must not wait on a full pipe.
    return None
