"""The decomposition of Bienstock and Zuckerberg (2010), for one life and a set of purchases.

It differs from `models/bounds/decomposition.py` in its upper bound. The maximum closure is solved
at the master's tax factors, and the best purchases in the set are added to its value, as
`life_problem.py` explains. The tests of convergence and of infeasibility allow for that. Shapes use
U orders, each of which is a purchase in a given period.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.models.bounds.decomposition import Decomposition
from pitwise.models.bounds.lagrangian import LagrangianSolution, solve_lagrangian
from pitwise.models.bounds.partition import Partition
from pitwise.models.order.closure import ClosureSolver
from pitwise.models.solver.deadline import Deadline
from pitwise.models.study.life_problem import Guide, Prices
from pitwise.models.study.master import StudyMaster

LEVEL_CLOSURES = 6
"""The bound has levelled off if this many closures have lowered it by under half the tolerance."""
LEVEL_GAP = 5
"""A bound that has levelled off is accepted within this many tolerances of the LP's solution."""


class LinearBound(NamedTuple):
    """An upper bound on every plan of one life: constant + gain_of_units . (the units bought)."""

    constant: float
    gain_of_units: Floats
    """[U] What each unit adds to the bound."""


class StudyDecomposition(Decomposition):
    """The state of the algorithm on the ranges of purchases that its master has begun."""

    def __init__(
        self, master: StudyMaster, solver: ClosureSolver, partition: Partition, guide: Guide
    ) -> None:
        super().__init__(master.problem, master, solver, partition, np.inf)
        self._study_master = master
        self._guide = guide
        self._bounds: list[float] = []
        """The bound of each closure so far, on the master's ranges of purchases."""
        self.linear_bounds: list[LinearBound] = []
        """The bound of each closure so far. Each holds for every set of purchases of this life."""

    @property
    def guide(self) -> Guide:
        """The best fractional solution so far, with the multipliers of the lowest bound."""
        best = self._study_master.best
        return (
            self._guide._replace(mined_by=best.mined_by, units=best.units) if best else self._guide
        )

    def _solve_lagrangian(
        self, dual_prices: Floats, deadline: Deadline, cut_duals: Floats | None
    ) -> LagrangianSolution | None:
        master = self._study_master
        weighted = master.life.at(master.tax_factors)
        if (solution := solve_lagrangian(weighted, self._solver, dual_prices, deadline)) is None:
            return None
        gain = master.life.gain_of_units(weighted, solution.dual_prices)
        self.linear_bounds.append(LinearBound(solution.bound, gain))
        bound = solution.bound + float(master.ranges.highest(gain[None])[0])
        self._bounds.append(bound)
        if bound < self.bound:
            self._guide = self._guide._replace(
                prices=Prices(solution.dual_prices, master.tax_factors)
            )
        return solution._replace(bound=bound)

    def _is_close(self, tolerance: float) -> bool:
        """Also accept a bound that has levelled off.

        With a tax, the fractional schedule approaches the LP's optimum far more slowly than the
        bound does, and each master is larger than the last.
        """
        earlier = min(self._bounds[:-LEVEL_CLOSURES], default=np.inf)
        is_level = earlier - min(self._bounds) < tolerance / 2
        return super()._is_close(LEVEL_GAP * tolerance if is_level else tolerance)

    def _refuse_if_bound_is_too_low(self) -> None:
        """Raise `Infeasible` if every feasible plan would be worth more than the bound.

        The problem's own test counts all cash as a loss, and knows nothing of tax or purchases.
        The tax on cash that is in fact a gain is less than that gain. The tax on the adjustments to
        income is less than those, and the purchases cost no more than buying every unit in every
        period. So the test is made before tax, on the bound plus those two sums.
        """
        if self.bound >= 0:
            return
        life, master = self._study_master.life, self._study_master
        most_units = np.repeat(master.ranges.most[:, -1], self.problem.periods).astype(float)
        allowance = np.abs(life.spending(most_units)).sum() + np.abs(life.tax.adjustment).sum()
        before_tax = life.at(np.zeros_like(master.tax_factors))
        before_tax.raise_if_proven_infeasible(self.bound + allowance)

    def _refuse_if_infeasible(self, is_missed: Bools, deadline: Deadline) -> None:
        """Do nothing, since the base class's certificate assumes that no capacity is bought.

        If the hard limits cannot be met, the bound falls without end as their elastic cost rises.
        """
