"""A process that reads one pickled task from its parent, and pickles the outcome back.

If the parent asks for checkpoints, each one is pickled as bytes before the outcome.
"""

import os
import pickle
import sys
import threading

import psutil


def end_with(parent: int) -> None:
    """However the parent ends, its workers do not run on."""
    try:
        psutil.Process(parent).wait()
    finally:
        os._exit(130)


if __name__ == "__main__":
    threading.Thread(target=end_with, args=[int(sys.argv[1])], daemon=True).start()
    from pitwise.comparing.jobs import Link, carry_out

    to_parent, sys.stdout = sys.stdout.buffer, sys.stderr

    def send(message: object) -> None:
        pickle.dump(message, to_parent)
        to_parent.flush()

    task, wants_checkpoints = pickle.load(sys.stdin.buffer)
    send(carry_out(task, Link(threading.Event(), send if wants_checkpoints else None)))
    os._exit(0)  # A solver that overran its deadline must not hold up the exit.
