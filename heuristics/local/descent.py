"""VND: best-improvement descent over swaps, shifts after and shifts before."""

from collections.abc import Callable

from pitwise.heuristics.parameters import Parameters
from pitwise.heuristics.search import Search
from pitwise.heuristics.walk import Move, Record, Walk, best_of
from pitwise.models.problem import Plan


def best_swap(walk: Walk, t: int) -> Move | None:
    return walk.swap(*walk.crossings(t))


def best_shift_after(walk: Walk, t: int) -> Move | None:
    return walk.improving(best_of(walk.cones(t, t + 1)))


def best_shift_before(walk: Walk, t: int) -> Move | None:
    return walk.improving(best_of(walk.cones(t + 1, t)))


Neighbourhood = Callable[[Walk, int], Move | None]
NEIGHBOURHOODS: tuple[Neighbourhood, ...] = (best_swap, best_shift_after, best_shift_before)


def variable_neighbourhood_descent(search: Search, start: Plan, _: Parameters) -> None:
    """An iteration is one move."""
    with Record(search, Walk(search.problem, start)) as record:
        descend(record)


def descend(record: Record) -> None:
    """Exhaust each neighbourhood in turn, and go back to the first after one that improved."""
    k = 0
    while k < len(NEIGHBOURHOODS):
        k = 0 if _exhaust(record, NEIGHBOURHOODS[k]) and k > 0 else k + 1


def _exhaust(record: Record, best_move: Neighbourhood) -> bool:
    """Descend on each pair of periods in turn, until none improves. True if any did."""
    walk, faces = record.walk, record.walk.problem.periods
    t, idle, improved = 0, 0, False
    while idle < faces and not record.search.spent:
        if move := best_move(walk, t):
            walk.make(move)
            record.step()
            idle, improved = 0, True
        else:
            t, idle = (t + 1) % faces, idle + 1
    return improved
