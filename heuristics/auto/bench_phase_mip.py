"""The nearest schedule that keeps the rules on working phases, by a MIP on the bench-phases.

Annealing can end with a small miss of those rules that no single move mends, since mending it takes
a change of which phases are worked in which periods. A bench-phase is the set of one phase's blocks
on one bench, and a pit has only a few hundred. So a MIP can choose that pattern as a whole.

With B bench-phases, P phases and T periods, mined[b, t] is the share of bench-phase b that is mined
by the end of period t. The binary begun[b, t] is 1 if that share is above zero, and the binary
worked[p, t] is 1 if phase p is worked in period t. The MIP is

    minimise    sum over b, t of discount[t] * tonnes[b] * |mined[b, t] - its value in the schedule|
    subject to  share of b's first block * begun[b, t] <= mined[b, t] <= begun[b, t]
                begun[b, t] <= mined[a, t]      if any block of b needs any block of a
                the rules of `models/order/phase_rules.py`, and the hard maximums on mining

Each bench-phase's blocks are then mined in a given order, up to those shares. Every limit is kept
with a block to spare, which allows for that rounding.
"""

from itertools import combinations

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.order.precedence import NONE
from pitwise.models.core.problem import Problem
from pitwise.models.network.totals import sum_by
from pitwise.models.order.phase_rules import UNLIMITED, PhaseRules
from pitwise.models.order.violations import order_violations
from pitwise.models.solver import highs
from pitwise.models.solver.deadline import Deadline

GAP = 0.05
"""The MIP stops once its distance from the schedule is within this share of the least."""
MAX_NODES = 200
"""It also stops after this many nodes of branch and bound."""


def nearest_within_rules(
    problem: Problem, period_of: Ints, order: Ints, deadline: Deadline
) -> Ints | None:
    """[N] A schedule near `period_of` that keeps the phase rules, or None if none is found.

    `order` lists all the blocks, in the order in which each bench-phase is to be mined.
    """
    assert problem.phase_rules is not None
    mip = BenchPhaseMip(problem, problem.phase_rules, order)
    solution = highs.solve(
        mip.program_near(period_of), deadline, mip_rel_gap=GAP, mip_max_nodes=MAX_NODES
    )
    if solution.x is None:
        return None
    nearest = mip.schedule_of(solution.x)
    return None if order_violations(problem.precedence, nearest, problem.periods) else nearest


class BenchPhaseMip:
    """The rows of the MIP, which are built from sparse matrices that pick out its variables."""

    def __init__(self, problem: Problem, rules: PhaseRules, order: Ints) -> None:
        self._problem, self._rules = problem, rules
        bench_phase_of = problem.precedence.bench_phase_of
        order = order[bench_phase_of[order] != NONE]
        self._blocks = order[np.argsort(bench_phase_of[order], kind="stable")]
        """The blocks of all the phases, by bench-phase and then in their order of mining."""
        _, first, self._group = np.unique(
            bench_phase_of[self._blocks], return_index=True, return_inverse=True
        )
        grams = rules.grams[self._blocks]
        self._unit = grams.max()
        """Rock is counted in the largest block."""
        self._tonnes = np.bincount(self._group, grams) / self._unit
        self._share = grams / self._unit / self._tonnes[self._group]
        """Each block's share of its bench-phase."""
        self._first_share = self._share[first]
        phase = rules.phases_in_mines(problem.precedence.phase_of)[self._blocks[first]]
        self._in_phase = (phase == np.arange(phase.max() + 1)[:, None]).astype(float)
        """[P, B] 1 where a bench-phase lies in a phase."""
        self._sizes = np.array([len(first)] * 3 + [len(self._in_phase)]) * problem.periods
        variables = sparse.eye_array(self._sizes.sum(), format="csr")
        ends = self._sizes.cumsum()
        self._mined, self._begun, self._distance, self._worked = (
            variables[end - size : end] for size, end in zip(self._sizes, ends, strict=True)
        )
        self._rows: list[tuple[sparse.csr_array, Floats]] = []
        """Each entry is some rows of the matrix, with their maximums."""
        self._add_order()
        self._add_capacities()
        self._add_phase_rules()

    def program_near(self, period_of: Ints) -> highs.Program:
        """The MIP whose objective is minus the distance from this schedule [N]."""
        problem, rules = self._problem, self._problem.rules
        target = self._mined_by(period_of)
        rows = [
            *self._rows,
            (self._mined - self._distance, target),
            (-self._mined - self._distance, -target),
            (self._mined, self._mined_by(rules.earliest) + 1e-9),
            (-self._mined, 1e-9 - self._mined_by(rules.latest)),
        ]
        upper = np.concatenate([maximum for _, maximum in rows])
        return highs.Program(
            -np.outer(self._tonnes, problem.discount).ravel() @ self._distance,
            sparse.vstack([matrix for matrix, _ in rows], format="csr"),
            np.full(len(upper), -np.inf),
            upper,
            np.zeros(self._sizes.sum()),
            np.ones(self._sizes.sum()),
            integer=np.repeat([False, True, False, True], self._sizes),
        )

    def schedule_of(self, x: Floats) -> Ints:
        """[N] The schedule that mines each block once the solution has passed its middle."""
        mined = (self._mined @ x).reshape(len(self._tonnes), -1).round(7)
        middle = self._share.cumsum() - self._share / 2 - self._group
        period_of = np.full(self._problem.n_blocks, self._problem.periods, np.int32)
        period_of[self._blocks] = (mined[self._group] < middle[:, None]).sum(axis=1)
        return period_of

    def _mined_by(self, period_of: Ints) -> Floats:
        """[B * T] The values of the variables `mined` in a schedule."""
        is_mined = period_of[self._blocks, None] <= np.arange(self._problem.periods)
        return sum_by(self._group, self._share[:, None] * is_mined, len(self._tonnes)).ravel()

    def _add(self, matrix: sparse.csr_array, maximum: Floats | Ints | float = 0.0) -> None:
        self._rows.append((matrix, np.broadcast_to(maximum, matrix.shape[0])))

    def _of(
        self, variables: sparse.csr_array, by_item: Floats, by_period: Floats
    ) -> sparse.csr_array:
        """Weighted sums of variables [items * T], with a row for each pair of the weights' rows."""
        return sparse.kron(by_item, by_period, format="csr") @ variables

    def _add_order(self) -> None:
        """Add the rows that tie `begun` to `mined`, and make a bench-phase wait for others."""
        rules, periods = self._problem.precedence, self._problem.periods
        each, same = np.eye(len(self._tonnes)), np.eye(periods)
        self._add(-self._of(self._mined, each, same - np.eye(periods, k=-1)))
        self._add(self._mined - self._begun)
        self._add(self._of(self._begun, np.diag(self._first_share), same) - self._mined)
        group_of = np.full(rules.n_blocks, NONE)
        group_of[self._blocks] = self._group
        some_block = np.full(rules.n_bench_phases, NONE)
        some_block[rules.bench_phase_of[self._blocks]] = self._blocks
        waiting = np.flatnonzero(rules.over != NONE)
        for arcs, lag in (
            (np.hstack([rules.arcs(), some_block[rules.bench_phase_arcs]]), 0),
            (np.array([waiting, rules.over[waiting]]), 1),
        ):
            later, earlier = group_of[arcs]
            is_between = (later != earlier) & (later != NONE) & (earlier != NONE)
            later, earlier = np.divmod(
                np.unique((later * len(each) + earlier)[is_between]), len(each)
            )
            if len(later):
                finished = self._of(self._mined, each[earlier], np.eye(periods, k=-lag))
                self._add(self._of(self._begun, each[later], same) - finished)

    def _add_capacities(self) -> None:
        """Add the hard maximums on what is mined, including those that link periods."""
        problem, periods = self._problem, self._problem.periods
        in_period = np.eye(periods) - np.eye(periods, k=-1)
        for k, upper in enumerate(problem.block_limits.hard_upper.T):
            amount, rows = problem.amounts[self._blocks, k], np.isfinite(upper)
            if rows.any() and (unit := np.abs(amount).max()):
                weights = (
                    problem.period_weights[k] if len(problem.period_weights) else np.eye(periods)
                )
                totals = np.bincount(self._group, amount)[None] / unit
                room = upper[rows] / unit
                with_spare = np.maximum(room - 1, np.minimum(room, 0))
                self._add(self._of(self._mined, totals, (weights @ in_period)[rows]), with_spare)

    def _add_phase_rules(self) -> None:
        rules, periods = self._rules, self._problem.periods
        each, same = np.eye(len(self._in_phase)), np.eye(periods)
        in_period, whole = same - np.eye(periods, k=-1), self._in_phase @ self._tonnes

        def tonnes(by_period: Floats) -> sparse.csr_array:
            return self._of(self._mined, self._in_phase * self._tonnes, by_period @ in_period)

        self._add(tonnes(same) - self._of(self._worked, np.diag(whole), same))
        self._add(self._of(self._worked, np.ones((1, len(each))), same), rules.most_active)
        if rules.most_benches[-1] < UNLIMITED:
            in_year = same - np.eye(periods + 1, periods, k=-1)[rules.year_start]
            begins = self._of(self._begun, self._in_phase, in_year)
            self._add(begins, np.tile(rules.most_benches, len(each)))
        if rules.least_grams[-1] and periods > 1:
            t, later = np.array(list(combinations(range(periods), 2))).T
            least = (rules.least_grams / self._unit + (rules.least_grams > 0))[t]
            both = self._of(self._worked, each, least[:, None] * (same[t] + same[later]))
            self._add(both - tonnes(same[t]), np.tile(least, len(each)))
        least = rules.opening_share * whole.sum() + (rules.opening_share > 0)
        is_first = self._of(self._worked, each, same - np.tri(periods, k=-1))
        self._add(
            sparse.diags_array(np.minimum(least, whole[:, None]).ravel()) @ is_first - tonnes(same)
        )
