"""A search that moves one step at a time: the compiled state behind a thin typed layer."""

import time
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.order.precedence import NONE
from pitwise.heuristics.catalogue import side_of
from pitwise.heuristics.core import pricing
from pitwise.heuristics.core.pricing import Moves, SwapHalf
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.core.totals import marginal_prices
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem

Snapshot = tuple[float, list[tuple[np.ndarray, np.ndarray]]]

PROMISING = 25
"""Where a flow leaves a swap's gain without a ceiling, this many moves a side are tried."""


class Move(NamedTuple):
    """Blocks that go to periods, in this order, each with its cone."""

    blocks: Ints
    periods: Ints
    gain: float


def best_of(moves: Moves, merit: Floats | None = None) -> Move | None:
    """The priced move of the highest merit, which is its gain unless given."""
    if not len(moves.block):
        return None
    row = int(np.argmax(moves.gain if merit is None else merit))
    return Move(moves.block[row : row + 1], moves.period[row : row + 1], moves.gain[row])


class Walk:
    """The current schedule, and its neighbourhoods. Period T holds the blocks not mined."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.side = problem, side_of(problem)
        self.state = self.side.state_at(plan)
        self.period_of = self.state.committed
        self.objective = problem.score(plan).objective
        self.noise = 1e-9 * float(np.abs(problem.worth).mean()) + 1e-13 * abs(self.objective)
        """A gain no larger than this may be rounding."""
        self._links = np.empty((5, problem.n_blocks), np.int32)

    @property
    def plan(self) -> Plan:
        return self.side.plan_of(self.state)

    @property
    def feasible(self) -> bool:
        return self.side.is_feasible(self.state)

    @property
    def work(self) -> int:
        """Blocks moved and moves priced so far: a clock that reads the same on every run."""
        return int(self.state.trial.work)

    @cached_property
    def value_with_successors(self) -> Floats:
        """[N] The value of each block and of all that lie in its downward cone."""
        all_mined = Plan(np.zeros(self.problem.n_blocks, np.int32))
        cones = Walk(self.problem.bare(periods=1), all_mined).cones(0, 1)
        return cones.value[np.argsort(cones.block)]

    def penalties(self) -> Floats:
        """[T] What soft limits and stockpiles cost in each period."""
        totals = self.state.totals
        holding = totals.limits.holding_cost[:, : totals.stock.shape[1]] * totals.stock[1:]
        return totals.cost + holding.sum(axis=1)

    def charge(self, work: int) -> None:
        """Count work done outside the kernels, in moves priced."""
        self.state.trial.work += work

    def jump(self, plan: Plan) -> None:
        self.side.restore(self.state, plan)
        self.objective = self.problem.score(plan).objective

    def snapshot(self) -> Snapshot:
        """What `go_back` needs. Cheaper than a plan and a `jump`, as nothing is summed again."""
        return self.objective, [(array, array.copy()) for array in self.side.changing(self.state)]

    def go_back(self, snapshot: Snapshot) -> None:
        self.objective, arrays = snapshot
        for array, saved in arrays:
            array[:] = saved

    def make(self, move: Move | None) -> float:
        """Make a move, if there is one, and return its gain."""
        if move is None:
            return 0.0
        blocks, periods = (np.ascontiguousarray(a, np.int32) for a in (move.blocks, move.periods))
        change = pricing.make_moves(self.state, blocks, periods)
        self.objective += change
        return change

    def improving(self, move: Move | None) -> Move | None:
        return move if move and move.gain > self.noise else None

    def blocks_in(self, period: int) -> Ints:
        return (self.period_of == period).nonzero()[0].astype(np.int32)

    def windows(self, blocks: Ints) -> tuple[Ints, Ints]:
        """The first and last period that each of these blocks could take on its own."""
        earliest, latest = np.empty(len(blocks), np.int32), np.empty(len(blocks), np.int32)
        pricing.find_windows(self.state, blocks, earliest, latest)
        return earliest, latest

    def cones(self, source: int, target: int, fitting: bool = True, loads: bool = False) -> Moves:
        """Every cone's move from one period to another; if `fitting`, the feasible ones."""
        inside = min(source, target) >= 0 and max(source, target) <= self.problem.periods
        rows = int(np.count_nonzero(self.period_of == source)) if inside else 0
        moves = Moves.blank(rows, self.state.amounts.shape[1] * loads)
        if rows:
            rows = pricing.price_cones(
                self.state,
                self.problem.worth,
                self.problem.tonnes,
                source,
                target,
                fitting,
                self._links,
                moves,
            )
        return moves.where(slice(rows))

    def single_moves(self, blocks: Ints, first: int, last: int) -> tuple[Ints, Ints]:
        """Each (block, other period from `first` to `last`) that the slopes allow on its own."""
        earliest, latest = self.windows(blocks)
        free = (earliest < latest).nonzero()[0]
        blocks, periods = blocks[free], np.arange(max(first, 0), last + 1, dtype=np.int32)
        allowed = (earliest[free][:, None] <= periods) & (periods <= latest[free][:, None])
        row, column = (allowed & (periods != self.period_of.take(blocks)[:, None])).nonzero()
        return blocks[row], periods[column]

    def crossings(self, t: int) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints]]:
        """The single moves from period t to the next, and those from the next to t."""
        later = self.single_moves(self.blocks_in(t), t + 1, t + 1)
        return later, self.single_moves(self.blocks_in(t + 1), t, t)

    def shifts(self, blocks: Ints, first: int, last: int, fitting: bool = True) -> Moves:
        """Those moves, priced; if `fitting`, the feasible ones."""
        blocks, periods = self.single_moves(blocks, first, last)
        gain = np.empty(len(blocks))
        pricing.price_moves(self.state, blocks, periods, fitting, gain)
        kept = gain > -np.inf
        blocks = blocks[kept]
        value, tonnes = self.problem.worth.take(blocks), self.problem.tonnes.take(blocks)
        return Moves(blocks, periods[kept], gain[kept], value, tonnes, np.empty((len(blocks), 0)))

    def swap(
        self, one: tuple[Ints, Ints], other: tuple[Ints, Ints], first_found: bool = False
    ) -> Move | None:
        """The best improving pair of single moves, or the first, looking in order of promise."""
        prices = marginal_prices(self.state.totals)
        first, second = self._swap_half(*one, prices), self._swap_half(*other, prices)
        i, j, change = pricing.find_swap(self.state, first, second, self.noise, first_found)
        if i == NONE:
            return None
        blocks, periods = [first.block[i], second.block[j]], [first.period[i], second.period[j]]
        return Move(np.array(blocks), np.array(periods), change)

    def _swap_half(self, blocks: Ints, periods: Ints, prices: Floats) -> SwapHalf:
        state, now = self.state, self.period_of[blocks]
        ceiling = self.problem.worth[blocks] * (state.discount[periods] - state.discount[now])
        prices = prices[:, : state.amounts.shape[1]]
        ceiling -= np.einsum("bk,bk->b", state.amounts[blocks], prices[periods] - prices[now])
        order = np.argsort(-ceiling, kind="stable")
        if not self.side.periods_alone:
            order, ceiling = order[:PROMISING], ceiling + np.inf
        return SwapHalf(blocks[order], periods[order], ceiling[order])


class Incumbent:
    """Counts a method's iterations, and keeps the best feasible schedule of its walk."""

    PUBLISH_EVERY = 1.0
    """Seconds. Scoring from scratch costs more than a step."""

    def __init__(self, search: Search, walk: Walk) -> None:
        self.search, self.walk = search, walk
        self.plan, self.objective = walk.plan, walk.objective if walk.feasible else -np.inf
        self._due = time.monotonic() + self.PUBLISH_EVERY

    def step(self) -> bool:
        """End an iteration. True if the walk stands at a new best."""
        self.search.findings.iterations += 1
        return self.note()

    def note(self) -> bool:
        walk = self.walk
        if walk.objective <= self.objective + walk.noise or not walk.feasible:
            return False
        self.plan, self.objective = walk.plan, walk.objective
        # A stand-in's plans may rank otherwise in truth, and the clock must not pick among them.
        must_repeat = self.search.hand_over and not self.search.deadline.timed
        if time.monotonic() > self._due and not must_repeat:
            self.publish()
        return True

    def publish(self) -> None:
        began = time.monotonic()
        self.search.offer(self.plan)
        self._due = time.monotonic() + max(self.PUBLISH_EVERY, 5 * (time.monotonic() - began))

    def __enter__(self) -> "Incumbent":
        return self

    def __exit__(self, *_: object) -> None:
        self.publish()
