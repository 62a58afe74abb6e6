"""A process that reads one pickled task from its parent, and pickles the outcome back."""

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
    from pitwise.comparing.jobs import carry_out

    reply, sys.stdout = sys.stdout.buffer, sys.stderr
    pickle.dump(carry_out(pickle.load(sys.stdin.buffer)), reply)
    reply.flush()
    os._exit(0)  # A solver that overran its deadline must not hold up the exit.
