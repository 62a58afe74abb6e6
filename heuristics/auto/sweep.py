"""The annealing kernel: cones cross the faces between periods, alone or in exchange."""

from typing import NamedTuple

import numpy as np

from pitwise.data.arrays import Floats, Ints
from pitwise.data.compiled import inline, kernel
from pitwise.heuristics.ledger import recost, spring
from pitwise.heuristics.rng import Stream, below, new_stream, uniform
from pitwise.heuristics.state import COUNT, State, commit, gain, rollback, shift_cone

MAX_CONE = 100
MAX_REST = 400
HOPELESS = 20.0
"""A loss of this many temperatures is never accepted."""
PARTNERS = 64
TRIED, ACCEPTED = range(2)


class Annealer(NamedTuple):
    """A move is numbered 2 * block to advance the block's cone, and 2 * block + 1 to delay it."""

    order: Ints
    """[2N] The moves, shuffled."""
    rest: Ints
    """[2N] By place in `order`: the sweeps that the move sits out."""
    partners: Ints
    """[T, 2, PARTNERS] Blocks lately seen on each face with a small cone, by direction."""
    temperature: Floats
    """[T] By face. Face t lies between periods t and t + 1."""
    price_step: Floats
    """[T] The share of the way that prices move toward their springs' after a sweep."""
    tally: Ints
    """Moves tried and accepted."""
    stream: Stream


def new_annealer(n_blocks: int, periods: int, rng: np.random.Generator) -> Annealer:
    return Annealer(
        order=rng.permutation(2 * n_blocks).astype(np.int32),
        rest=np.zeros(2 * n_blocks, np.int16),
        partners=np.zeros((periods, 2, PARTNERS), np.int32),
        temperature=np.zeros(periods),
        price_step=np.zeros(periods),
        tally=np.zeros(2, np.int64),
        stream=new_stream(rng),
    )


@kernel
def sweep(state: State, annealer: Annealer, sweeps: int, exchange_share: float) -> None:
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
                wait = _try_move(state, annealer, move >> 1, move & 1, exchange_share)
                rest[place] = int(min(wait, MAX_REST) * 2 * uniform(annealer.stream))
        _update_prices(state, annealer)


@inline
def _try_move(state: State, annealer: Annealer, block: int, later: int, exchange: float) -> float:
    """Returns the mean number of sweeps that the move should rest."""
    period, stream = state.period_of[block], annealer.stream
    face = period - 1 + later
    if not 0 <= face < len(annealer.temperature):
        return MAX_REST
    annealer.tally[TRIED] += 1
    if not shift_cone(state, block, face + later, MAX_CONE):
        rollback(state)
        return MAX_REST
    size, temperature = state.trial[COUNT], annealer.temperature[face]
    if uniform(stream) * size < 2:
        annealer.partners[face, later, below(stream, PARTNERS)] = block
    if uniform(stream) < exchange:
        partner = annealer.partners[face, 1 - later, below(stream, PARTNERS)]
        if state.period_of[partner] == face + later and not shift_cone(
            state, partner, period, MAX_CONE
        ):
            rollback(state)
            return size
    loss = -gain(state) / temperature
    if loss < 0 or (loss < HOPELESS and uniform(stream) < np.exp(-loss)):
        commit(state)
        annealer.tally[ACCEPTED] += 1
        return 0.0
    rollback(state)
    return size * (1 + 0.3 * min(loss, HOPELESS))


@inline
def _update_prices(state: State, annealer: Annealer) -> None:
    ledger = state.ledger
    for t in range(len(ledger.cost)):
        for k in range(ledger.price.shape[1]):
            price, _ = spring(ledger, t, k, ledger.total[t, k])
            ledger.price[t, k] += annealer.price_step[t] * (price - ledger.price[t, k])
    recost(ledger, 0, len(ledger.cost))
