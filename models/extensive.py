"""Solving, relaxing and exporting the full Pyomo model, where it is small enough to build."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from pitwise.data.arrays import Floats
from pitwise.data.errors import InputError
from pitwise.models import highs
from pitwise.models.deadline import Deadline
from pitwise.models.errors import Infeasible
from pitwise.models.formulation import build_model
from pitwise.models.matrix_form import MatrixForm, read_columns
from pitwise.models.problem import Plan, Problem

MOST_TO_SOLVE = 2_000_000
MOST_TO_EXPORT = 20_000_000
"""Coefficients. Pyomo takes about 10 seconds and 400 MB for each million."""


class ExtensiveForm:
    """The full model, ready for HiGHS."""

    def __init__(self, problem: Problem, opening_stock: dict[str, Floats] | None = None) -> None:
        self.problem = problem
        model = build_model(problem, opening_stock)
        self._form = MatrixForm(model)
        self._x = self._form.columns(model.x).reshape(problem.n_blocks, problem.periods)

    def solve(
        self,
        deadline: Deadline,
        on_plan: Callable[[Plan], object],
        start: Plan | None = None,
        **options: float,
    ) -> float:
        """Report each better plan, and return the bound that branch and bound proved."""
        solution = highs.solve(
            self._form.program,
            deadline,
            start=None if start is None else self._point(start),
            on_solution=lambda x: on_plan(self._plan(x)),
            mip_feasibility_tolerance=1e-9,
            **options,
        )
        if solution.x is not None:
            on_plan(self._plan(solution.x))
        return self._ceiling(solution)

    def relax(self, deadline: Deadline) -> float:
        """The optimum of the LP relaxation, or infinity if the deadline comes first."""
        return self._ceiling(highs.solve(replace(self._form.program, integer=None), deadline))

    def _ceiling(self, solution: highs.Solution) -> float:
        if solution.infeasible:
            raise Infeasible("no schedule meets the hard limits")
        return self._form.in_money(solution.ceiling)

    def _plan(self, x: Floats) -> Plan:
        return Plan((read_columns(x, self._x) < 0.5).sum(axis=1, dtype=np.int32))

    def _point(self, plan: Plan) -> highs.Start:
        mined_by = plan.period_of[:, None] <= np.arange(self.problem.periods)
        return highs.Start(self._x[self._x >= 0], mined_by[self._x >= 0])


def export(problem: Problem, path: Path, file_format: str) -> None:
    build_model(problem).write(str(path), file_format, io_options={"symbolic_solver_labels": True})


def refuse_if_large(problem: Problem, most: int, alternative: str) -> None:
    """Raise, without building anything, if the model has more than `most` coefficients."""
    arcs = len(problem.precedence.above) + problem.n_blocks
    sides = np.isfinite([problem.tariff.lower, problem.tariff.upper]).sum(axis=(0, 1))
    coefficients = 2 * (problem.periods * arcs + np.count_nonzero(problem.load, axis=0) @ sides)
    if coefficients > most:
        raise InputError(
            f"the full model is too large to build: {problem.n_blocks * problem.periods:,} binary "
            f"variables and {coefficients:,} coefficients, where the limit is {most:,} "
            f"coefficients. {alternative}"
        )
