"""The compiled inner loop of simulated annealing, which tries moves on a mine schedule.

A schedule gives each of N blocks one of T periods, or period T for "not mined". Boundary t lies
between periods t and t + 1. Each block has up to three kinds of move:

    ADVANCE  mine the block one period earlier
    DELAY    mine the block one period later
    REVISE   keep the block's period, and choose anew where the block is sent

A block that changes period takes its cone along: the blocks that must move too if the pit slopes
are to hold. The move may be paired with a partner, which is a cone that crosses the same boundary
the other way, so that both periods' totals change little.

A move is accepted by the Metropolis rule: always if it gains, and with probability exp(-loss /
temperature) otherwise. Limits on period totals do not forbid a move. They enter its gain through an
augmented Lagrangian, whose dual prices are updated after every pass. A pass tries each move once,
except for the moves that are waiting after an earlier try.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, kernel
from pitwise.data.kernels.counters import Counters
from pitwise.heuristics.auto.parameters import AnnealingSettings
from pitwise.heuristics.auto.phase_penalty import (
    PhaseTracker,
    close_phase_trial,
    phase_gain,
    present_penalty,
)
from pitwise.heuristics.auto.widths import WidthTracker, close_width_trial, shift_square, width_gain
from pitwise.heuristics.core.lagrangian import update_dual_prices
from pitwise.heuristics.core.rng import RandomState, integer_below, new_random_state, uniform
from pitwise.heuristics.core.state import State, commit, gain, revise, rollback, shift_cone
from pitwise.heuristics.core.totals import refresh_costs

MAX_LOSS = 20.0
"""A move that loses this many times the temperature, or more, is never accepted."""
PARTNERS = 64
"""This many possible partners are remembered for each boundary and direction."""
ADVANCE, DELAY, REVISE = range(3)
"""The kinds of move. A cone that crosses boundary t lands in period t + kind."""
NO_CHANGE_TOLERANCE = 1e-4
"""A revision that gains or loses at most this many times the temperature changed nothing."""


class Effort(Counters):
    """A count of the work done, by which benchmarks measure the speed of annealing."""

    moves_tried: int


class Annealer(NamedTuple):
    """The working arrays and settings of one annealing run, in a form for compiled code."""

    order: Ints
    """All the moves in a random order. A move is coded as 4 * block + kind."""
    passes_to_wait: Ints
    """For each entry of `order`, the number of passes that the move must still wait."""
    partners: Ints
    """[T, 2, PARTNERS] Blocks whose cones were lately tried across each boundary, by direction
    (ADVANCE or DELAY). Small cones are the most likely to be listed."""
    temperature: Floats
    """[T] The temperature of each boundary, in money."""
    dual_step: Floats
    """[T] After a pass, each period's dual prices move this share of the way to the marginal costs
    of the period's totals."""
    unchanged_routing_wait: int
    """The mean number of passes that a revision waits after it has changed nothing."""
    max_cone: int
    """A move shifts at most this many blocks."""
    max_wait: int
    """The mean wait of a move is at most this many passes."""
    wait_per_loss: float
    """A rejected move waits this share longer for each temperature that it would lose."""
    rerouting_wait: int
    """The mean number of passes that a revision waits after it has changed something."""
    square_share: float
    """With a minimum mining width, this share of the moves also shifts a square of that width."""
    effort: Effort
    random: RandomState


def new_annealer(
    n_blocks: int,
    periods: int,
    revising: bool,
    unchanged_routing_wait: int,
    rng: np.random.Generator,
    settings: AnnealingSettings,
) -> Annealer:
    """Return an annealer with no move waiting. It has REVISE moves only if `revising` is true.

    The caller sets the temperatures and the dual steps before the first pass.
    """
    moves = 4 * np.arange(n_blocks)[:, None] + np.arange(REVISE + revising)
    return Annealer(
        order=rng.permutation(moves.ravel()).astype(np.int32),
        passes_to_wait=np.zeros(moves.size, np.int16),
        partners=np.zeros((periods, 2, PARTNERS), np.int32),
        temperature=np.zeros(periods),
        dual_step=np.zeros(periods),
        unchanged_routing_wait=unchanged_routing_wait,
        max_cone=settings.max_cone,
        max_wait=settings.max_wait,
        wait_per_loss=settings.wait_per_loss,
        rerouting_wait=settings.rerouting_wait,
        square_share=settings.square_share,
        effort=Effort.new(),
        random=new_random_state(rng),
    )


@kernel
def annealing_pass(
    state: State,
    annealer: Annealer,
    widths: WidthTracker | None,
    phases: PhaseTracker | None,
    passes: int,
    exchange_share: float,
) -> None:
    """Make this many passes over the moves, and update the dual prices after each pass.

    A rejected move waits longer the larger its cone and its loss, so effort goes to the moves that
    have a chance. The wait is drawn uniformly between zero and twice its mean.

    `widths` tracks the penalty on blocks that are too narrow to work, and is None if there is no
    such penalty. `phases` does the same for the rules on working phases.
    `exchange_share` is the probability that a move looks for a partner.
    """
    passes_to_wait = annealer.passes_to_wait
    for _ in range(passes):
        for position in range(len(passes_to_wait)):
            passes_to_wait[position] -= 1
        for position in range(len(passes_to_wait)):
            if passes_to_wait[position] < 0:
                move = annealer.order[position]
                wait = _try_move(
                    state, annealer, widths, phases, move >> 2, move & 3, exchange_share
                )
                passes_to_wait[position] = int(
                    min(wait, annealer.max_wait) * 2 * uniform(annealer.random)
                )
        totals = state.totals
        update_dual_prices(totals.lagrangian, totals.limits, totals.committed, annealer.dual_step)
        refresh_costs(totals, 0, len(totals.cost))


@inline
def _try_move(
    state: State,
    annealer: Annealer,
    widths: WidthTracker | None,
    phases: PhaseTracker | None,
    block: int,
    kind: int,
    exchange_share: float,
) -> float:
    """Evaluate a move, accept or reject it, and return the mean number of passes to wait."""
    period = state.period_of[block]
    boundary = period - (kind == ADVANCE)
    if not 0 <= boundary < len(annealer.temperature):
        return annealer.max_wait
    annealer.effort.moves_tried += 1
    if kind == REVISE:
        revise(state, block)
    elif not shift_cone(state, block, boundary + kind, annealer.max_cone):
        rollback(state)
        return annealer.max_wait
    cone_size = state.trial.count
    loss = MAX_LOSS  # The loss is counted in temperatures.
    random = annealer.random
    is_valid = kind == REVISE or _add_partner(
        state, annealer, block, boundary, kind, exchange_share
    )
    if (
        widths is not None
        and kind != REVISE
        and is_valid
        and uniform(random) < annealer.square_share
    ):
        is_valid = shift_square(widths, state, block, boundary + kind, annealer.max_cone, random)
    if is_valid:
        change = gain(state)
        if widths is not None:
            change += width_gain(widths, state, state.moved[: state.trial.count])
        if phases is not None:
            could_pass = (
                change + present_penalty(phases) > -MAX_LOSS * annealer.temperature[boundary]
            )
            if could_pass and kind != REVISE:
                change += phase_gain(phases, state.moved[: state.trial.count], state.period_of)
        loss = min(-change / annealer.temperature[boundary], MAX_LOSS)
    accepted = loss < 0 or (loss < MAX_LOSS and uniform(random) < np.exp(-loss))
    if widths is not None:
        close_width_trial(widths, accepted)
    if phases is not None:
        close_phase_trial(phases, accepted)
    if accepted:
        commit(state)
        return (kind == REVISE) * (
            annealer.rerouting_wait
            if abs(loss) > NO_CHANGE_TOLERANCE
            else annealer.unchanged_routing_wait
        )
    rollback(state)
    return cone_size * (1 + annealer.wait_per_loss * loss)


@inline
def _add_partner(
    state: State, annealer: Annealer, block: int, boundary: int, kind: int, exchange_share: float
) -> bool:
    """With probability `exchange_share`, add a cone that crosses the boundary the other way.

    The block itself is remembered as a partner for later moves, with probability 2 / (the size of
    its cone). A partner that is not in the period to which the block goes is skipped. Returns False
    if the partner's cone cannot move, and the caller must then roll the whole move back.
    """
    partners, random = annealer.partners[boundary], annealer.random
    if uniform(random) * state.trial.count < 2:
        partners[kind, integer_below(random, PARTNERS)] = block
    if uniform(random) >= exchange_share:
        return True
    partner = partners[1 - kind, integer_below(random, PARTNERS)]
    is_across = state.period_of[partner] == boundary + kind
    return not is_across or shift_cone(state, partner, boundary + 1 - kind, annealer.max_cone)
