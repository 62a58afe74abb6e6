"""Making phases (pushbacks) wide enough and free of slivers, with as little change as possible.

A phase is too narrow if too few of its blocks lie in a square of the minimum mining width. A sliver
is a small piece that is cut off from the rest of its phase. The walls between phases are annealed
in rounds, with rising penalties on both faults, and a reward for each block that keeps its phase.
The schedule and its NPV play no part, unless `design_chain.py` makes the passes.

Rewards, penalties and temperatures share the unit of `Walls`. N is the number of blocks, and P the
number of phases. Phases count from 0, and the number P stands for "outside the pit".
"""

from collections.abc import Iterator

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.heuristics.phases.shapes import phase_shapes
from pitwise.heuristics.phases.walls import Walls, new_walls, pass_over_walls
from pitwise.models.core.problem import Problem
from pitwise.models.solver.deadline import Deadline

STAYING_REWARD = 0.5
"""The reward for each block that stays in its original phase."""
INITIAL_TEMPERATURE = 0.2
"""Each round starts at this temperature."""
FINAL_TEMPERATURE = 0.05
"""Each round cools geometrically to this temperature."""
INITIAL_WIDTH_PENALTY = 1.0
"""The penalty on a typical block in a too narrow part of its phase. It doubles before each round in
which any phase is too narrow."""
SLIVER_PENALTY = 1.0
"""The penalty that is added in the first round on each block that stays in a sliver. The addition
doubles with each round."""
MAX_ROUNDS = 12
"""The tidying gives up after this many rounds, even if faults remain."""
PASSES = 100
"""A round makes this many passes over the blocks, or a tenth as many once the time is up."""


def tidy_phases(
    problem: Problem,
    phase_of: Ints,
    bias: Floats,
    mines: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> Ints:
    """Return each block's phase after tidying. Phases that kept the slopes still keep them.

    `bias` [N, P + 1] is what each block gains by being in each phase, or outside the pit. A caller
    uses it to forbid some of those choices. `mines` is the number of mines.
    """
    walls = new_walls(
        problem, phase_of, bias + STAYING_REWARD * np.eye(bias.shape[1])[phase_of], rng
    )
    walls.widths.penalty[:] *= INITIAL_WIDTH_PENALTY
    for temperature in tidying_temperatures(problem, walls, mines, deadline):
        pass_over_walls(walls, temperature)
    return walls.state.committed.copy()


def tidying_temperatures(
    problem: Problem, walls: Walls, mines: int, deadline: Deadline
) -> Iterator[float]:
    """Yield the temperature of each pass that the caller must make, until the phases are tidy.

    Before each round of passes, the penalties in `walls` are raised on whatever faults remain.
    """
    benches, n_phases = problem.benches, walls.bias.shape[1] - 1
    assert benches is not None
    for rounds_done in range(MAX_ROUNDS):
        measured = phase_shapes(benches, walls.state.committed, n_phases, problem.tonnes, mines)
        is_narrow = bool(benches.penalty_weight) and any(shape.is_narrow for shape in measured)
        if not (is_narrow or any(shape.slivers.any() for shape in measured)):
            return
        for phase, shape in enumerate(measured):
            walls.bias[shape.slivers, phase] -= SLIVER_PENALTY * 2**rounds_done
        walls.widths.penalty[:] *= 1 + is_narrow
        passes = PASSES // (10 if deadline.expired else 1)
        yield from np.geomspace(INITIAL_TEMPERATURE, FINAL_TEMPERATURE, passes)
