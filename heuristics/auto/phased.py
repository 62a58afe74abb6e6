"""An annealing run for a mine whose blocks are already divided into phases (pushbacks).

The bench-phase rule says that a phase finishes each bench no later than it begins the bench below.
A bench-phase is the set of one phase's blocks on one bench. A move that had to finish a bench first
would drag hundreds of blocks. So the run keeps the rule through two stricter rules in turn:

    1. Each phase is mined in one fixed sequence of blocks, and a move slides the end of a period
       along that sequence. Rich and poor blocks are spread evenly along each bench, so no rich
       stretch holds a period's end in place. This settles how deep each phase goes in each period.
    2. Each bench-phase gets a time window, and blocks change periods freely within their windows.
       This settles which blocks go first on a bench that spans two periods. The windows are drawn
       again from time to time.

Any rules on working phases, such as benches a year, have a rising penalty in the first stage. A MIP
mends what miss is then left, and no move of the second stage may break them.

N is the number of blocks.
"""

from dataclasses import replace

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.order.phases import OUTSIDE
from pitwise.data.order.precedence import Precedence
from pitwise.heuristics.auto.bench_phase_mip import nearest_within_rules
from pitwise.heuristics.auto.chain import Chain
from pitwise.heuristics.auto.cooling import CoolingSchedule
from pitwise.heuristics.auto.parameters import DEFAULTS, AnnealingSettings
from pitwise.heuristics.auto.phase_penalty import new_phase_tracker
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.order.bench_phases import with_bench_windows, with_block_sequence
from pitwise.models.solver.deadline import Deadline

MENDING_SHARE = 0.7
"""The MIP that mends the rules on working phases takes at most this share of the time left."""
GOLDEN = (5**0.5 - 1) / 2
"""The golden ratio less one. Its multiples, modulo 1, spread evenly over the unit interval."""


def chain_for(
    problem: Problem,
    plan: Plan,
    dual_prices: Floats,
    rng: np.random.Generator,
    settings: AnnealingSettings,
) -> Chain:
    """Return an annealing run from this plan, which keeps any bench-phase rule."""
    chain_class = PhasedChain if problem.precedence.is_phased else Chain
    return chain_class(problem, plan, dual_prices, rng, settings)


class PhasedChain(Chain):
    """An annealing run that uses fixed sequences first, and time windows afterwards."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        dual_prices: Floats,
        rng: np.random.Generator,
        settings: AnnealingSettings = DEFAULTS.annealing,
    ):
        super().__init__(problem, plan, dual_prices, rng, settings)
        self._rules = problem.rules
        self._rng = rng
        self._next_draw = 0.0
        """The progress at which the windows are next drawn. It is zero before the first draw."""
        # A sequence scatters each period over its bench, so the mining width cannot count yet.
        self.widths = None
        self._order = _interleaved_order(problem, plan, rng)
        self._impose(with_block_sequence(self._rules, self._order))
        self._deadline = Deadline()
        self._track_phases()

    def anneal(self, cooling: CoolingSchedule, passes: int, deadline: Deadline) -> Plan:
        self._deadline = deadline
        return super().anneal(cooling, passes, deadline)

    def _track_phases(self) -> None:
        """Start a tracker of any rules on working phases, at the current schedule."""
        if rules := self.problem.phase_rules:
            phase_of = self._rules.phase_of
            numbers = np.setdiff1d(phase_of, OUTSIDE)
            self.phases = new_phase_tracker(rules, phase_of, numbers, self.state.committed)

    def _mend_phase_rules(self) -> None:
        """Move to the nearest schedule that keeps the rules on working phases, if any is broken."""
        if not (self.phases and self.phases.standing.miss):
            return
        deadline = self._deadline.share(MENDING_SHARE)
        period_of = nearest_within_rules(self.problem, self.state.committed, self._order, deadline)
        if period_of is not None:
            solver = self._routing_solver
            solver.restore(self.state, replace(solver.plan_of(self.state), period_of=period_of))
            self._track_phases()

    def _step(self, cooling: CoolingSchedule, progress: float, passes: int) -> None:
        """Make some passes under the rule that applies at this progress, which goes from 0 to 1.

        Each rule gets a whole cooling of its own. A move along a sequence takes tens of blocks, so
        that stage begins far hotter, and ends at the temperature at which the windows begin. After
        the cooling, an infeasible schedule gets new windows at every step.
        """
        cooling_progress, sequence_share = (
            progress / cooling.cooling_share,
            self.settings.sequence_share,
        )
        if cooling_progress < sequence_share:
            if self.phases:
                self.phases.set_penalty(self._cost_of_waiting[0], cooling_progress / sequence_share)
            sequence_cooling = replace(
                cooling,
                initial_temperature=self.settings.sequence_temperature_factor
                * cooling.initial_temperature,
                final_temperature=cooling.initial_temperature,
            )
            super()._step(sequence_cooling, progress / sequence_share, passes)
            return
        if not self._next_draw:
            self._mend_phase_rules()
            self.widths = self._new_widths()
            if self.phases:
                self.phases.forbid_misses()
        if progress >= self._next_draw or (
            cooling_progress > 1 and not self._keeps_hardened_limits()
        ):
            self._draw_windows()
            self._next_draw = progress + self.settings.window_interval
        if cooling_progress < 1:
            progress = (
                cooling.cooling_share * (cooling_progress - sequence_share) / (1 - sequence_share)
            )
        super()._step(cooling, progress, passes)

    def _draw_windows(self) -> None:
        """Draw random time windows that contain the current schedule and imply the rule.

        The moves of a block whose window has widened stop waiting. At the first draw, all moves do.
        """
        lateness = self._rng.random(self._rules.n_bench_phases)
        old = self.state.precedence
        new = with_bench_windows(self._rules, self.state.committed, self.problem.periods, lateness)
        self._impose(new)
        has_widened = (new.earliest < old.earliest) | (new.latest > old.latest)
        block_of_move = self.annealer.order >> 2
        self.annealer.passes_to_wait[has_widened[block_of_move] | (not self._next_draw)] = 0

    def _impose(self, rules: Precedence) -> None:
        """Make all later moves obey these precedence arcs and time windows."""
        self.state = self.state._replace(precedence=rules)


def _interleaved_order(problem: Problem, plan: Plan, rng: np.random.Generator) -> Ints:
    """Return the blocks by period and then from the top down, with rich and poor blocks mixed.

    The plan keeps this order, and any stretch of a bench in it has a fair share of the ore.
    """
    keys = problem.depth, plan.period_of
    return np.lexsort(
        (_interleaving_key(problem.worth, (*keys, problem.rules.bench_phase_of), rng), *keys)
    )


def _interleaving_key(worth: Floats, keys: tuple[Ints, ...], rng: np.random.Generator) -> Floats:
    """Return a sort key [N] from 0 to 1 that interleaves rich and poor blocks.

    Blocks are ranked by `keys`, and then by `worth`. The block of rank r gets (r * GOLDEN + u)
    modulo 1, for one random u. So among blocks with equal `keys`, any range of the result holds an
    even sample of the block values.
    """
    return (np.argsort(np.lexsort((worth, *keys))) * GOLDEN + rng.random()) % 1
