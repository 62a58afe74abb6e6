"""The full model, or extensive-form MIP, of a problem in which blocks have a choice of destination.

The base class solves or exports the MIP, and knows the variables x[i, t], which say that block i is
mined by period t. This subclass adds the binary variables y[i, d, s, t], which say that block i
goes to destination d in realisation s and period t. `pyomo_smsc.py` states the model. Shapes use N
blocks, D destinations, S realisations of the deposit and T periods.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.base.full_model import FullModel
from pitwise.models.core.choices import UNUSED
from pitwise.models.core.plan import Plan
from pitwise.models.destinations.decisions import Destinations
from pitwise.models.destinations.problem import RoutedProblem
from pitwise.models.solver import highs


class RoutedFullModel(FullModel):
    """Sizes and builds the MIP, and translates between its solutions and plans."""

    problem: RoutedProblem

    def _build_before_tax(self) -> Any:
        """Build the Pyomo model. Pyomo is slow to import, so it is imported only now."""
        from pitwise.models.destinations.pyomo_smsc import build_routed_model

        return build_routed_model(self.problem)

    def coefficients(self) -> int:
        """Estimate the number of nonzeros in the matrix, without building it.

        Each y enters its block's assignment row, and both sides of each limit at its destination.
        There is an assignment row for each block, realisation and period, and it also has two x.
        """
        problem = self.problem
        choices = problem.choices
        y_by_destination = np.isfinite(choices.value).sum(axis=(0, 2))
        rows_of_each_y = 1 + 2 * (choices.uses != UNUSED).sum(axis=1)
        entries_per_period = y_by_destination @ rows_of_each_y + 2 * problem.cash.size
        return super().coefficients() + problem.periods * int(entries_per_period)

    def binaries(self) -> int:
        """The number of binary variables. A y exists only where a destination accepts the block."""
        y_per_period = np.count_nonzero(np.isfinite(self.problem.choices.value))
        return super().binaries() + self.problem.periods * int(y_per_period)

    @cached_property
    def _y(self) -> Ints:
        """[N, D, S, T] The matrix column of each y, or -1 if there is no such variable."""
        value = self.problem.choices.value
        periods = self.problem.periods
        columns = np.full((*value.shape, periods), -1)
        columns[np.isfinite(value)] = self._form.columns["y"].reshape(-1, periods)
        return columns

    def _plan(self, x: Floats) -> Plan:
        """Read a plan, with its destinations, from the values of all the matrix's columns."""
        sent_to = highs.read_columns(x, self._y).sum(axis=3).argmax(axis=1).astype(np.int8)
        return super()._plan(x).routed_by(Destinations(sent_to))

    def _point(self, plan: Plan) -> highs.MipStart:
        """The values of the variables x and y in a plan, as a warm start for the solver HiGHS."""
        in_period = plan.period_of[:, None, None, None] == np.arange(self.problem.periods)
        is_sent = Destinations.of(plan).sent_to[:, None] == np.arange(self._y.shape[1])[:, None]
        x_start = super()._point(plan)
        has_column = self._y >= 0
        values = np.append(x_start.values, (is_sent[..., None] & in_period)[has_column])
        return highs.MipStart(np.append(x_start.columns, self._y[has_column]), values)
