"""Carrying out one job. As a program, it takes the job's folder and the file of its bound."""

import json
import sys
from pathlib import Path

from pitwise.comparing.jobs import Job
from pitwise.data.errors import InputError
from pitwise.mine import read
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.errors import Infeasible
from pitwise.result import Result
from pitwise.supervision import start_clock


def carry_out(job: Job, relaxation: Relaxation) -> Result:
    """The clock starts once the case is read and its bound is known."""
    mine = read(job.case)
    if mine._fingerprint != job.fingerprint:
        raise InputError(f"{job.case}: has changed since the comparison began")
    return job.as_run(mine).solve(start_clock(job.time_limit, None), relaxation=relaxation)


if __name__ == "__main__":
    folder, bound_file = map(Path, sys.argv[1:])
    try:
        carry_out(Job(**json.load(sys.stdin)), Relaxation.from_bytes(bound_file.read_bytes())).save(
            folder
        )
    except (Infeasible, InputError) as error:
        sys.exit(str(error))
