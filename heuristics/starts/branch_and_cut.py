"""The start BC: each period's sub-problem as a Pyomo MIP."""

from contextlib import suppress

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.heuristics.auto.chain import Chain
from pitwise.heuristics.auto.cooling import Cooling
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.starts.guided import guided_plan
from pitwise.heuristics.starts.periods import empty_walk, open_stock
from pitwise.models.base.full_model import MOST_TO_SOLVE, FullModel
from pitwise.models.bounds.decomposition import decompose
from pitwise.models.bounds.pits import candidate_blocks
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.solver.deadline import Deadline
from pitwise.models.targets.sp_period_problem import PeriodProblem, period_by_period

MIP_GAP = 0.01
MIP_SHARE = 0.35
"""The part of the time that is left which the periods share between them."""
UNTIMED_NODES = 20
WARM_SWEEPS = 1500


def branch_and_cut_start(search: Search, problem: Problem) -> Plan:
    deadline = search.deadline.share(MIP_SHARE)

    def choose(period: PeriodProblem) -> Ints:
        blocks = _candidates(period)
        own_time = deadline.share(1 / (problem.periods - period.t))
        with suppress(Infeasible):  # A minimum that this period cannot meet is left to the repair.
            if len(blocks):
                return blocks[_solve(period.among(blocks), own_time, search.rng).period_of == 0]
        return blocks[:0]

    return period_by_period(problem, choose)


def _candidates(period: PeriodProblem) -> Ints:
    """The blocks whose cone fits the hard limits, within the pit that could pay."""
    blocks = candidate_blocks(period.problem)
    period = period.among(blocks)
    room = period.problem.block_limits.hard_upper[0]
    if np.isinf(room).all() or (period.problem.amounts < 0).any():
        return blocks
    cones = empty_walk(period).cones(1, 0, fitting=False, loads=True)
    return blocks[np.sort(cones.block[(cones.load <= room).all(axis=1)])]


def _solve(period: PeriodProblem, deadline: Deadline, rng: np.random.Generator) -> Plan:
    """HiGHS starts from an annealed rounding of the LP, unless that is within the gap already."""
    problem = period.problem
    relaxation = decompose(problem, deadline.share(0.3), MIP_GAP / 20)
    chain = Chain(problem, guided_plan(problem, relaxation.mined_by), relaxation.prices, rng)
    open_stock(period, chain.state.totals)
    plans = [chain.anneal(Cooling(), WARM_SWEEPS, deadline.share(0.4))]

    score, stocked = problem.score(plans[0]), any(map(np.any, period.opening_stock.values()))
    close = relaxation.bound - score.objective <= MIP_GAP * abs(score.objective)
    settled = score.feasible and close and not stocked  # That bound leaves out the opening stock.
    model = FullModel(problem, period.opening_stock)
    if not settled and not deadline.expired and model.coefficients() <= MOST_TO_SOLVE:
        nodes = None if deadline.timed else UNTIMED_NODES
        model.solve(deadline, plans.append, plans[0], gap=MIP_GAP, nodes=nodes)
    return plans[-1]
