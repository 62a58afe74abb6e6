"""A process that reads one pickled task from its parent, and pickles the outcome back."""

import os
import pickle
import sys

from pitwise.comparing.jobs import carry_out

if __name__ == "__main__":
    reply, sys.stdout = sys.stdout.buffer, sys.stderr
    pickle.dump(carry_out(pickle.load(sys.stdin.buffer)), reply)
    reply.flush()
    os._exit(0)  # A solver that overran its deadline must not hold up the exit.
