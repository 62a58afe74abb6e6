"""The two ways to design a pit's phases (pushbacks).

Both begin by grouping nested pits into rough phases. The conventional design groups revenue-factor
shells, which are the ultimate pits for rising metal prices, into about equal tonnes. The other
design groups the periods of a schedule that was optimised without phases. It then anneals the walls
between the phases for the NPV that they allow.

Every design is judged by a quick schedule that mines its phases bench by bench. Nested pits are
given as each block's pit, counted from 0, where the number of pits stands for "in no pit".
"""

import logging
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pitwise.data.figures import money
from pitwise.data.kernels.arrays import Ints
from pitwise.heuristics.auto.parameters import CHAINS
from pitwise.heuristics.phases.designer import Design, PhaseDesigner, best_design
from pitwise.heuristics.phases.groupings import (
    even_grouping,
    phases_of_grouping,
)
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.parallel import in_parallel_sharing_time

logger = logging.getLogger(__name__)

MIN_TEMPERATURE = 1.5
"""The lowest temperature at which an annealing run of the walls starts. The unit is what a typical
block loses by waiting one period."""
MAX_TEMPERATURE = 5.0
"""The highest temperature at which such a run starts, in the same unit."""
PATIENCE = 20
"""With a time limit, the annealing ends after this many rounds in a row without a better design."""
UNTIMED_PATIENCE = 2
"""Without a time limit, it ends after this many such rounds."""

Job = Callable[[np.random.Generator, Deadline], Design]
"""A function that makes one design, with its own random numbers and its own deadline."""


def from_shells(
    designer: PhaseDesigner,
    shell_of: Ints,
    shells: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> Design:
    """Group the shells into phases of about equal tonnes, and tidy the phases' shapes.

    The tidying changes only as much as it takes to make the phases wide and connected. It is
    random, so the best of several tries is returned.
    """
    rough = phases_of_grouping(
        shell_of, even_grouping(shell_of, shells, designer.problem.tonnes, designer.count)
    )
    return best_design(
        _run_jobs([partial(designer.tidy, rough, designer.unphased_plan)] * CHAINS, rng, deadline)
    )


def from_schedule(
    designer: PhaseDesigner, pit_of: Ints, pits: int, rng: np.random.Generator, deadline: Deadline
) -> Design:
    """Group a schedule's periods into phases, anneal their walls, and `improve` the better result.

    One grouping has phases of equal tonnes, and the other of equal present value.
    """
    problem, plan = designer.problem, designer.unphased_plan
    discount = np.append(problem.factor_on_cash, 0)[plan.period_of]
    jobs: list[Job] = [
        partial(
            designer.anneal,
            phases_of_grouping(pit_of, even_grouping(pit_of, pits, weight, designer.count)),
            plan,
            MAX_TEMPERATURE,
        )
        for weight in (problem.tonnes, np.maximum(problem.worth, 0) * discount)
    ]
    began = deadline.elapsed
    best = best_design(_run_jobs(jobs, rng, deadline))
    return improve(designer, best, rng, deadline, round_seconds=deadline.elapsed - began)


def improve(
    designer: PhaseDesigner,
    best: Design,
    rng: np.random.Generator,
    deadline: Deadline,
    round_seconds: float = 0.0,
) -> Design:
    """Anneal a design's walls in rounds, and return the best design, which may be this one.

    A round is several annealing runs side by side, from the best design so far, at log-uniform
    random temperatures. It is begun only if half of `round_seconds` is left.
    """
    stalled_rounds = 0
    while (
        stalled_rounds < (PATIENCE if deadline.timed else UNTIMED_PATIENCE)
        and deadline.remaining > round_seconds / 2
    ):
        temperatures = np.exp(rng.uniform(np.log(MIN_TEMPERATURE), np.log(MAX_TEMPERATURE), CHAINS))
        best_of_round = best_design(
            _run_jobs(
                [
                    partial(designer.anneal, best.phase_of, best.plan, temperature)
                    for temperature in temperatures
                ],
                rng,
                deadline,
            )
        )
        best, stalled_rounds = (
            (best_of_round, 0) if best_of_round.rank > best.rank else (best, stalled_rounds + 1)
        )
    return best


def _run_jobs(jobs: Sequence[Job], rng: np.random.Generator, deadline: Deadline) -> list[Design]:
    """Run the jobs in parallel within the deadline, and return their designs in the same order."""
    rngs = rng.spawn(len(jobs))
    designs = in_parallel_sharing_time(
        lambda i, time: jobs[i](rngs[i], time), range(len(jobs)), deadline
    )
    for design in designs:
        logger.debug(
            "At %.1f s, a design is worth %s, with a merit of %s. It misses its limits by %g "
            "blocks, and its shapes by %g.",
            deadline.elapsed,
            money(design.objective),
            money(design.merit),
            design.infeasibility,
            design.shape_defect,
        )
    return designs
