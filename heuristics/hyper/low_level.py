"""The low-level heuristics h1 to h24. Each makes only feasible moves, or none.

h1 to h13 move blocks between periods. h14 to h24 change which blocks are mined.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.core.pricing import Moves
from pitwise.heuristics.hyper.trimming import trim
from pitwise.heuristics.walk import Move, Walk, best_of

Rng = np.random.Generator
Heuristic = Callable[[Walk, Rng], object]
Neighbours = Callable[[Walk, Rng], Moves]
Rule = Callable[[Walk, Moves, Rng], Move | None]


# Which moves to look at.


def shifts_of(walk: Walk, t: int) -> Moves:
    return walk.shifts(walk.blocks_in(t), 0, walk.problem.periods - 1)


def random_period_shifts(walk: Walk, rng: Rng) -> Moves:
    return shifts_of(walk, int(rng.integers(walk.problem.periods)))


def random_period_advances(walk: Walk, rng: Rng) -> Moves:
    t = _random_boundary(walk, rng) + 1
    return walk.shifts(walk.blocks_in(t), 0, t - 1) if t else _no_moves()


def inverted_cones(walk: Walk, rng: Rng) -> Moves:
    t = _random_boundary(walk, rng)
    return walk.cones(t + 1, t)


def cones(walk: Walk, rng: Rng) -> Moves:
    t = _random_boundary(walk, rng)
    return walk.cones(t, t + 1)


def most_penalised_shifts(walk: Walk, rng: Rng) -> Moves:
    return shifts_of(walk, int(np.argmax(walk.side.penalties(walk.state))))


def busiest_period_cones(walk: Walk, rng: Rng) -> Moves:
    _, capacity = walk.problem.mining_range
    return _cones_toward_room(walk, int(np.argmax(_mined(walk) / np.maximum(capacity, 1e-9))))


def penalised_period_cones(walk: Walk, rng: Rng) -> Moves:
    weight = np.maximum(walk.side.penalties(walk.state), 0) + 1e-12
    return _cones_toward_room(walk, int(rng.choice(len(weight), p=weight / weight.sum())))


def additions(walk: Walk, rng: Rng) -> Moves:
    last = walk.problem.periods - 1
    return walk.shifts(walk.blocks_in(last + 1), 0, last)


def cone_additions(walk: Walk, rng: Rng) -> Moves:
    return walk.cones(walk.problem.periods, walk.problem.periods - 1)


def drops(walk: Walk, rng: Rng) -> Moves:
    never = walk.problem.periods
    return walk.shifts(np.flatnonzero(walk.period_of < never).astype(np.int32), never, never)


def cone_drops(walk: Walk, rng: Rng) -> Moves:
    return walk.cones(walk.problem.periods - 1, walk.problem.periods)


# Which of them to make.


def best(walk: Walk, moves: Moves, rng: Rng) -> Move | None:
    return best_of(moves)


def best_improving(walk: Walk, moves: Moves, rng: Rng) -> Move | None:
    return walk.improving(best_of(moves))


def at_random(walk: Walk, moves: Moves, rng: Rng) -> Move | None:
    return best_of(moves, rng.random(len(moves.block)))


def richest(walk: Walk, moves: Moves, rng: Rng) -> Move | None:
    """The highest value a tonne, among the cones of positive value."""
    moves = moves.where(moves.value > 0)
    return best_of(moves, _unit_value(moves))


def poorest(walk: Walk, moves: Moves, rng: Rng) -> Move | None:
    """The lowest value a tonne, among the cones of no positive value."""
    moves = moves.where(moves.value <= 0)
    return best_of(moves, -_unit_value(moves))


def most_promising(walk: Walk, moves: Moves, rng: Rng) -> Move | None:
    """The block that is worth most with all its successors, to the period where it gains most."""
    promise = walk.value_with_successors[moves.block]
    return best_of(moves.where(promise == promise.max(initial=-np.inf)))


# The heuristics.


def one_move(neighbours: Neighbours, rule: Rule, walk: Walk, rng: Rng) -> None:
    walk.make(rule(walk, neighbours(walk, rng), rng))


def trim_period(walk: Walk, rng: Rng) -> None:
    """Delay single blocks of one period, best first, while that improves."""
    if (t := _random_boundary(walk, rng)) >= 0:
        trim(walk, t, t + 1)


def first_swap(walk: Walk, rng: Rng) -> None:
    if (t := _random_boundary(walk, rng)) >= 0:
        walk.make(walk.swap(*walk.crossings(t), first_found=True))


def drop_all(walk: Walk, rng: Rng) -> None:
    """Drop single blocks, best first, while that improves."""
    trim(walk, 0, walk.problem.periods)


def first_exchange(walk: Walk, rng: Rng) -> None:
    """Add one block and drop another: the first such pair that improves."""
    never = walk.problem.periods
    mined = np.flatnonzero(walk.period_of < never).astype(np.int32)
    added = walk.single_moves(walk.blocks_in(never), 0, never - 1)
    walk.make(walk.swap(added, walk.single_moves(mined, never, never), first_found=True))


LOW_LEVEL: dict[str, Heuristic] = {
    "h1": partial(one_move, random_period_shifts, best),
    "h2": partial(one_move, random_period_advances, most_promising),
    "h3": partial(one_move, inverted_cones, richest),
    "h4": partial(one_move, inverted_cones, at_random),
    "h5": partial(one_move, inverted_cones, best),
    "h6": partial(one_move, cones, poorest),
    "h7": partial(one_move, cones, at_random),
    "h8": partial(one_move, cones, best),
    "h9": trim_period,
    "h10": first_swap,
    "h11": partial(one_move, most_penalised_shifts, best),
    "h12": partial(one_move, busiest_period_cones, at_random),
    "h13": partial(one_move, penalised_period_cones, at_random),
    "h14": partial(one_move, additions, best),
    "h15": partial(one_move, additions, best_improving),
    "h16": partial(one_move, cone_additions, best),
    "h17": partial(one_move, cone_additions, best_improving),
    "h18": partial(one_move, cone_additions, richest),
    "h19": partial(one_move, drops, best_improving),
    "h20": drop_all,
    "h21": partial(one_move, cone_drops, best),
    "h22": partial(one_move, cone_drops, best_improving),
    "h23": partial(one_move, cone_drops, poorest),
    "h24": first_exchange,
}


def _random_boundary(walk: Walk, rng: Rng) -> int:
    """A period that another follows, or -1 if there is only one."""
    boundaries = walk.problem.periods - 1
    return int(rng.integers(boundaries)) if boundaries else -1


def _cones_toward_room(walk: Walk, t: int) -> Moves:
    """The cones of period t, moved to the adjacent period with more mining capacity left."""
    room = walk.problem.mining_range[1] - _mined(walk)
    adjacent = [other for other in (t - 1, t + 1) if 0 <= other < len(room)]
    return walk.cones(t, max(adjacent, key=room.__getitem__)) if adjacent else _no_moves()


def _mined(walk: Walk) -> Floats:
    return walk.problem.by_period(walk.problem.tonnes, walk.period_of)


def _unit_value(moves: Moves) -> Floats:
    return moves.value / np.maximum(moves.tonnes, 1e-9)


def _no_moves() -> Moves:
    return Moves.blank(0)
