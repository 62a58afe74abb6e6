"""Solving, relaxing and exporting the full Pyomo model, where it is small enough to build."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from pyomo.opt import ProblemFormat

from pitwise.data.arrays import Bools, Floats
from pitwise.data.errors import InputError
from pitwise.models import highs
from pitwise.models.complex.formulation import build_complex_model
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.deadline import Deadline
from pitwise.models.errors import Infeasible
from pitwise.models.formulation import build_model
from pitwise.models.matrix_form import MatrixForm, read_columns
from pitwise.models.problem import Plan, Problem
from pitwise.models.routing.problem import UNUSED, RoutedProblem
from pitwise.models.scaling import solve_at_scale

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
        if isinstance(problem, RoutedProblem):
            self._y = np.full((*problem.routing.value.shape, problem.periods), -1)
            columns = self._form.columns(model.y).reshape(-1, problem.periods)
            self._y[np.isfinite(problem.routing.value)] = columns

    def solve(
        self,
        deadline: Deadline,
        on_plan: Callable[[Plan], object],
        start: Plan | None = None,
        free: Bools | None = None,
        gap: float = 0.0,
        nodes: int | None = None,
        seed: int = 0,
    ) -> float:
        """Report each better plan, and return the bound that branch and bound proved.

        With `free` [T, N], the other "mined by" variables keep their values in `start`.
        """
        program = self._form.program
        if start is not None and free is not None:
            fixed = ~free.T & (self._x >= 0)
            program = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
            values = start.mined_by(self.problem.periods).T[fixed]
            program.lower[self._x[fixed]] = program.upper[self._x[fixed]] = values
        plans = [] if start is None else [start]

        def found(x: Floats) -> None:
            plans.append(self._plan(x))
            on_plan(plans[-1])

        def branch_and_bound(scaled: highs.Program) -> highs.Solution:
            solution = highs.solve(
                scaled,
                deadline,
                start=self._point(plans[-1]) if plans else None,
                on_solution=found,
                mip_feasibility_tolerance=1e-9,
                mip_rel_gap=gap,
                mip_max_nodes=2**31 - 1 if nodes is None else min(nodes, 2**31 - 1),
                random_seed=seed,
            )
            if solution.x is not None:
                found(solution.x)
            return solution

        return self._ceiling(program, branch_and_bound)

    def relax(self, deadline: Deadline) -> float:
        """The optimum of the LP relaxation, or infinity if the deadline comes first."""
        program = replace(self._form.program, integer=None)
        return self._ceiling(program, lambda scaled: highs.solve(scaled, deadline))

    def _ceiling(
        self, program: highs.Program, solve: Callable[[highs.Program], highs.Solution]
    ) -> float:
        ceiling = solve_at_scale(program, self.problem.typical_worth, solve)
        if ceiling == -np.inf:
            raise Infeasible("no schedule meets the hard limits")
        return self._form.offset + ceiling

    def _plan(self, x: Floats) -> Plan:
        period_of = (read_columns(x, self._x) < 0.5).sum(axis=1, dtype=np.int32)
        if not isinstance(self.problem, RoutedProblem):
            return Plan(period_of)
        return Plan(period_of, read_columns(x, self._y).sum(axis=3).argmax(axis=1).astype(np.int8))

    def _point(self, plan: Plan) -> highs.Start:
        columns, values = self._x.ravel(), plan.mined_by(self.problem.periods).T.ravel()
        if isinstance(self.problem, RoutedProblem):
            now = plan.period_of[:, None, None, None] == np.arange(self.problem.periods)
            there = np.stack([plan.share(d) > 0 for d in range(self._y.shape[1])], axis=1)
            columns, values = np.append(columns, self._y), np.append(values, there[..., None] & now)
        return highs.Start(columns[columns >= 0], values[columns >= 0])


def export(problem: Problem, path: Path, file_format: str) -> None:
    model = (
        build_complex_model(problem)
        if isinstance(problem, ComplexProblem)
        else build_model(problem)
    )
    writer = ProblemFormat.cpxlp if file_format == "lp" else ProblemFormat[file_format]
    model.write(str(path), writer, io_options={"symbolic_solver_labels": file_format != "nl"})


def coefficients(problem: Problem) -> int:
    """The size of the full model's matrix, counted without building it."""
    arcs = len(problem.precedence.above) + problem.n_blocks
    sides = np.isfinite([problem.tariff.lower, problem.tariff.upper]).sum(axis=(0, 1))
    total = 2 * (problem.periods * arcs + np.count_nonzero(problem.load, axis=0) @ sides)
    if isinstance(problem, RoutedProblem):
        choices = np.isfinite(problem.routing.value).sum(axis=(0, 2))
        rows = 1 + 2 * (problem.routing.uses != UNUSED).sum(axis=1)
        total += problem.periods * (choices @ rows + 2 * problem.cash.size)
    if isinstance(problem, ComplexProblem):
        total += 2 * problem.periods * problem.content.size
    return int(total)


def binaries(problem: Problem) -> int:
    routed = isinstance(problem, RoutedProblem) and np.isfinite(problem.routing.value).sum()
    return int(problem.periods * (problem.n_blocks + routed))


def refuse_if_large(problem: Problem, most: int, alternative: str) -> None:
    if (size := coefficients(problem)) > most:
        raise InputError(
            f"the full model is too large to build: {binaries(problem):,} binary "
            f"variables and {size:,} coefficients, where the limit is {most:,} "
            f"coefficients. {alternative}"
        )
