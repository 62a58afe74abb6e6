"""The nested pit shells of a case, over a series of revenue factors.

The shell of revenue factor f is the ultimate pit when every selling price is multiplied by f. It is
the smallest set of blocks that respects the slopes and maximises the sum of

    value[i] = sum over s of probability[s] * (max over d of cash[i, d, s])

where cash[i, d, s] is the undiscounted net value of block i at destination d, in realisation s of
the orebody, at those prices. No limit applies, and a price or cost that varies by period is taken
at its mean. Values rise with f, so the shells are nested.

Shapes use N blocks in the case, n blocks in a subset of them, and S realisations.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from pitwise.data import economics
from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.network.block_values import WASTE, best_plant, ore_destination
from pitwise.data.order.phases import max_over_predecessors
from pitwise.data.order.precedence import Precedence
from pitwise.data.schema.sections import PolicyKeys
from pitwise.data.schema.validation import reporting_key_errors
from pitwise.models.catalogue import CASE_MODELS
from pitwise.models.core.problem import Problem
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.network.network import Network
from pitwise.models.network.of_case import network_of
from pitwise.models.order.closure import maximum_closure
from pitwise.models.shells.empty_pit import NO_BLOCK_PAYS, why_out_of_reach
from pitwise.models.shells.nested import nested_pits, pit_probability

DEFAULT_REVENUE_FACTORS = tuple(step / 20 for step in range(4, 25))
"""The default revenue factors: 0.2, 0.25, ..., 1.2."""


@dataclass(frozen=True)
class RevenueShells:
    """The shells of one case, and the block values from which they are found."""

    case: Case

    def shell_of(self, factors: Sequence[float]) -> Ints:
        """[N] For each block, the index of the smallest factor whose shell holds it.

        The factors must be in rising order. A block outside all the shells gets `len(factors)`.
        """
        blocks = self._mineable
        shell_of = np.full(len(self.case.ids), len(factors), np.int32)

        def values(indices: Ints, step: int) -> Floats:
            return self.problem_at_factor(blocks[indices], factors[step]).value

        if len(blocks):
            shell_of[blocks] = nested_pits(self._mineable_precedence, values, len(factors))
        return shell_of

    def factor_of(self, factors: Sequence[float] = DEFAULT_REVENUE_FACTORS) -> Floats:
        """[N] The smallest factor whose shell holds each block, or NaN if no shell holds it."""
        return np.append(factors, np.nan)[self.shell_of(factors)]

    def pit_probability(self) -> Floats:
        """[N] The probability that a block is in the ultimate pit of the true realisation."""
        blocks = self._mineable
        chance = np.zeros(len(self.case.ids))
        if len(blocks):
            cash = self.problem_at_factor(blocks, 1.0).cash
            chance[blocks] = pit_probability(self._mineable_precedence, cash, self.case.probability)
        return chance

    def at_own_prices(self, blocks: Ints) -> tuple[Problem, Bools]:
        """The problem at a revenue factor of 1, and which blocks [n, S] are ore.

        A block is ore if its best destination is a plant, even if it loses money there.
        """
        case, network, linear = self._compile(blocks, 1.0)
        if linear.routing.is_fixed:
            plant = ore_destination(case, network.lines)
        else:
            plant = self._best_plant(cast(RoutedProblem, linear))
        return linear.at_best_destinations(), plant != WASTE

    def _best_plant(self, problem: RoutedProblem) -> Ints:
        """[n, S] The index of the plant at which each block is worth most, or `WASTE`.

        A stockpile counts as a plant for the blocks that are worth reclaiming from it.
        """
        is_plant = np.array([economics.takes_ore(self.case, name) for name in problem.destinations])
        value = problem.best_value()
        is_stockpile = np.isin(problem.destinations, list(self.case.spec.stockpiles))
        is_never_reclaimed = is_stockpile[:, None] & (value <= problem.choices.value)
        return best_plant(np.where(is_never_reclaimed, -np.inf, value).swapaxes(0, 1), is_plant)

    def problem_at_factor(self, blocks: Ints, factor: float) -> Problem:
        """The problem of these blocks alone, each at its best destination at this revenue factor.

        It has the blocks' cash and their contributions to the limits, but no precedence.
        """
        return self._compile(blocks, factor)[2].at_best_destinations()

    def _compile(self, blocks: Ints, factor: float) -> tuple[Case, Network, Problem]:
        """The case of these blocks, its network at this factor, and that network as arrays.

        A mining complex is not linear, so its arrays are those of its linear relaxation.
        """
        case = self._case_for_values.subset(blocks)
        with reporting_key_errors(case.path):
            network = network_of(case).at_revenue_factor(factor)
            return case, network, CASE_MODELS[case.routing].compile(case, network).linear

    def why_empty(self, factor: float) -> str:
        """A sentence for the user on why the shell of this factor has no blocks."""
        value = self.problem_at_factor(np.arange(len(self.case.ids)), factor).value
        if maximum_closure(self.case.precedence.without_timing(), value).members.any():
            return why_out_of_reach(self.case)
        return NO_BLOCK_PAYS

    @cached_property
    def _case_for_values(self) -> Case:
        """A copy of the case that is quick to compile, and that gives the same block values.

        It has no precedence, phases, tax, closure or purchases. If it is a mining complex, whose
        routing groups blocks into clusters, it has only one cluster for each material.
        """
        changes = {"policy": PolicyKeys(clusters_per_material=1), "life": None, "tax": None}
        spec = self.case.spec.model_copy(update=changes | {"purchases": {}})
        no_blocks = np.empty(0, np.int32)
        no_precedence = Precedence.from_arcs(len(self.case.ids), no_blocks, no_blocks)
        return replace(self.case, spec=spec, precedence=no_precedence, phase_of=None)

    @cached_property
    def _mineable(self) -> Ints:
        """The blocks that may be mined within the horizon.

        This leaves out each block whose earliest period is too late, and all that must follow it.
        """
        rules = self.case.precedence
        top_down = np.argsort(-self.case.blocks.cells[:, 2], kind="stable")
        return np.flatnonzero(
            max_over_predecessors(rules, rules.earliest, top_down) < self.case.spec.periods
        )

    @cached_property
    def _mineable_precedence(self) -> Precedence:
        """The precedence among the `_mineable` blocks."""
        rules = self.case.precedence
        return rules if len(self._mineable) == rules.n_blocks else rules.subset(self._mineable)
