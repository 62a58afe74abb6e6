"""The annealing kernel: cones cross the faces between periods, alone or in exchange."""

from typing import NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import inline, kernel
from pitwise.heuristics.auto.widths import Widths, settle_widths, shift_square, width_gain
from pitwise.heuristics.ledger import recost, spring
from pitwise.heuristics.rng import Stream, below, new_stream, uniform
from pitwise.heuristics.state import COUNT, State, commit, gain, rollback, shift_alone, shift_cone

MAX_CONE = 100
MAX_REST = 400
HOPELESS = 20.0
"""A loss of this many temperatures is never accepted."""
SQUARE_SHARE = 0.3
"""Where widths count, the part of the moves that take a whole square along."""
PARTNERS = 64
ADVANCE, DELAY, REVISE = range(3)
REVISE_EVERY = 5
TRIED, ACCEPTED = range(2)


class Annealer(NamedTuple):
    """Move 4 * block + kind advances the block's cone, delays it, or revises its destinations."""

    order: Ints
    """The moves, shuffled."""
    rest: Ints
    """By place in `order`: the sweeps that the move sits out."""
    partners: Ints
    """[T, 2, PARTNERS] Blocks lately seen on each face with a small cone, by direction."""
    temperature: Floats
    """[T] By face. Face t lies between periods t and t + 1."""
    price_step: Floats
    """[T] The share of the way that prices move toward their springs' after a sweep."""
    tally: Ints
    """Moves tried and accepted."""
    stream: Stream


def new_annealer(n_blocks: int, periods: int, revising: bool, rng: np.random.Generator) -> Annealer:
    moves = 4 * np.arange(n_blocks)[:, None] + np.arange(REVISE + revising)
    return Annealer(
        order=rng.permutation(moves.ravel()).astype(np.int32),
        rest=np.zeros(moves.size, np.int16),
        partners=np.zeros((periods, 2, PARTNERS), np.int32),
        temperature=np.zeros(periods),
        price_step=np.zeros(periods),
        tally=np.zeros(2, np.int64),
        stream=new_stream(rng),
    )


@kernel
def sweep(
    state: State, annealer: Annealer, widths: Widths | None, sweeps: int, exchange_share: float
) -> None:
    """Try every move that is not resting, `sweeps` times over.

    A refused move rests for longer the larger its cone and its loss, so effort goes to the moves
    that have a chance.
    """
    rest = annealer.rest
    for _ in range(sweeps):
        for place in range(len(rest)):
            rest[place] -= 1
        for place in range(len(rest)):
            if rest[place] < 0:
                move = annealer.order[place]
                wait = _try_move(state, annealer, widths, move >> 2, move & 3, exchange_share)
                rest[place] = int(min(wait, MAX_REST) * 2 * uniform(annealer.stream))
        _update_prices(state, annealer)


@inline
def _try_move(
    state: State, annealer: Annealer, widths: Widths | None, block: int, kind: int, exchange: float
) -> float:
    """Returns the mean number of sweeps that the move should rest."""
    period = state.period_of[block]
    face = period - (kind == ADVANCE)
    if not 0 <= face < len(annealer.temperature):
        return MAX_REST
    annealer.tally[TRIED] += 1
    if kind == REVISE:
        shift_alone(state, block, period)
    elif not shift_cone(state, block, face + kind, MAX_CONE):
        rollback(state)
        return MAX_REST
    size, loss, stream = state.trial[COUNT], HOPELESS, annealer.stream
    whole = kind == REVISE or _add_partner(state, annealer, block, face, kind, exchange)
    if widths is not None and kind != REVISE and whole and uniform(stream) < SQUARE_SHARE:
        whole = shift_square(widths, state, block, face + kind, MAX_CONE, stream)
    if whole:
        change = gain(state)
        if widths is not None:
            change += width_gain(widths, state, state.moved[: state.trial[COUNT]])
        loss = min(-change / annealer.temperature[face], HOPELESS)
    accepted = loss < 0 or (loss < HOPELESS and uniform(stream) < np.exp(-loss))
    if widths is not None:
        settle_widths(widths, accepted)
    if accepted:
        commit(state)
        annealer.tally[ACCEPTED] += 1
        return REVISE_EVERY * (kind == REVISE)
    rollback(state)
    return size * (1 + 0.3 * loss)


@inline
def _add_partner(
    state: State, annealer: Annealer, block: int, face: int, kind: int, chance: float
) -> bool:
    """Perhaps add a cone that crosses the face the other way. False if that fails."""
    partners, stream = annealer.partners[face], annealer.stream
    if uniform(stream) * state.trial[COUNT] < 2:
        partners[kind, below(stream, PARTNERS)] = block
    if uniform(stream) >= chance:
        return True
    partner = partners[1 - kind, below(stream, PARTNERS)]
    there = state.period_of[partner] == face + kind
    return not there or shift_cone(state, partner, face + 1 - kind, MAX_CONE)


@inline
def _update_prices(state: State, annealer: Annealer) -> None:
    ledger = state.ledger
    for t in range(len(ledger.cost)):
        for k in range(ledger.price.shape[1]):
            price, _ = spring(ledger, t, k, ledger.total[t, k])
            ledger.price[t, k] += annealer.price_step[t] * (price - ledger.price[t, k])
    recost(ledger, 0, len(ledger.cost))
