"""The full model: a problem's extensive-form MIP, to solve, relax or export.

The model is built in Pyomo and solved by HiGHS, so it suits only small problems. Its binary
variable x[i, t] is 1 if block i is mined by the end of period t. `models/targets/pyomo_smps.py`
states the constraints. Shapes use N blocks, T periods and S realisations of the deposit.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.models.core.errors import Infeasible
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.solver import highs
from pitwise.models.solver.deadline import Deadline
from pitwise.models.solver.scaling import solve_at_scale

if TYPE_CHECKING:
    from pitwise.models.solver.matrix_form import MatrixForm

MAX_COEFFICIENTS_TO_SOLVE = 2_000_000
"""The most coefficients in a model that is solved. Pyomo takes about 10 seconds and 400 MB to build
each million."""
MAX_COEFFICIENTS_TO_EXPORT = 20_000_000
"""The most coefficients in a model that is only written to a file."""


class FullModel:
    """The full model of a problem that decides periods alone. Subclasses add destinations.

    Pyomo is slow to import, so nothing is imported or built until it is needed.
    """

    formats: tuple[str, ...] = ("mps", "lp", "nl")
    """The file formats that `export` can write."""
    format_rule = "a model file ends in .mps or .lp or .nl"
    """The message for a user who asks for any other format."""

    def __init__(
        self,
        problem: Problem,
        opening_stock: dict[str, Floats] | None = None,
        *,
        lives: Sequence[Problem] = (),
    ) -> None:
        """`opening_stock` has the tonnes [S] in each overflow stockpile, by its limit's name.

        With `lives`, the model also chooses the life and the purchases. It has a problem for each
        life that may be chosen, and ends with `problem`.
        """
        self.problem, self._opening_stock, self._lives = problem, opening_stock, lives

    def build(self) -> Any:
        """Build and return the Pyomo model."""
        m = self._build_before_tax()
        if self.problem.tax or self._lives:
            from pitwise.models.study.pyomo_study import add_study

            add_study(m, self.problem, self._lives)
        return m

    def _build_before_tax(self) -> Any:
        from pitwise.models.targets.pyomo_smps import build_model

        return build_model(self.problem, self._opening_stock)

    def coefficients(self) -> int:
        """Estimate the number of nonzeros in the matrix, without building it.

        In each period, a block has a row for each predecessor and a row that links it to the period
        before, with two entries each. Each amount enters each finite side of a limit twice, through
        x[i, t] and x[i, t - 1].
        """
        problem, limits = self.problem, self.problem.block_limits
        arcs = len(problem.precedence.with_gates().above) + problem.n_blocks
        sides = np.isfinite([limits.lower, limits.upper]).sum(axis=(0, 1))
        return 2 * int(problem.periods * arcs + np.count_nonzero(problem.amounts, axis=0) @ sides)

    def binaries(self) -> int:
        """The number of binary variables."""
        return self.problem.periods * self.problem.n_blocks

    def refuse_if_large(self, max_coefficients: int, alternative: str) -> None:
        """Raise an `InputError` if the model has too many coefficients.

        `alternative` is a sentence that tells the user what to do instead.
        """
        if (size := self.coefficients()) > max_coefficients:
            raise InputError(
                f"the full model is too large to build: {self.binaries():,} binary "
                f"variables and {size:,} coefficients, where the limit is {max_coefficients:,} "
                f"coefficients. {alternative}"
            )

    def export(self, path: Path, file_format: str) -> None:
        """Write the model to a file, in one of the `formats`."""
        from pyomo.opt import ProblemFormat

        writer = ProblemFormat.cpxlp if file_format == "lp" else ProblemFormat[file_format]
        options = {"symbolic_solver_labels": file_format != "nl"}
        self.build().write(str(path), writer, io_options=options)

    @cached_property
    def _form(self) -> "MatrixForm":
        """The model as matrices, which HiGHS can solve any number of times."""
        from pitwise.models.solver.matrix_form import MatrixForm

        return MatrixForm(self.build())

    @cached_property
    def _x(self) -> Ints:
        """[N, T] The matrix column of each x[i, t], or -1 if the variable appears nowhere."""
        return self._form.columns["x"].reshape(self.problem.n_blocks, self.problem.periods)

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
        """Run branch and bound, hand each better plan to `on_plan`, and return the upper bound.

        `start` is a warm start. If the mask `free` [T, N] is given too, the variables x outside it
        keep their values in `start`, and the bound holds only for that restricted problem. The
        search stops at the deadline, at the relative `gap`, or after this many `nodes`. Raises
        `Infeasible` if the model has no solution.
        """
        program = self._form.program
        if start is not None and free is not None:
            fixed = ~free.T & (self._x >= 0)
            program = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
            values = start.mined_by(self.problem.periods).T[fixed]
            program.lower[self._x[fixed]] = program.upper[self._x[fixed]] = values
        plans = [] if start is None else [start]

        def record_solution(x: Floats) -> None:
            plans.append(self._plan(x))
            on_plan(self._with_strategy(plans[-1], x) if self._lives else plans[-1])

        def branch_and_bound(scaled: highs.Program) -> highs.Solution:
            solution = highs.solve(
                scaled,
                deadline,
                start=self._point(plans[-1]) if plans else None,
                on_solution=record_solution,
                mip_feasibility_tolerance=1e-9,
                mip_rel_gap=gap,
                mip_max_nodes=highs.node_limit(nodes),
                random_seed=seed,
            )
            if solution.x is not None:
                record_solution(solution.x)
            return solution

        return self._solve_for_bound(program, branch_and_bound)

    def relax(self, deadline: Deadline) -> float:
        """The optimum of the LP relaxation, or infinity if the deadline comes first."""
        program = replace(self._form.program, integer=None)
        return self._solve_for_bound(program, lambda scaled: highs.solve(scaled, deadline))

    def _solve_for_bound(
        self, program: highs.Program, solve: Callable[[highs.Program], highs.Solution]
    ) -> float:
        """Solve a program in a well-scaled unit of money, and return a bound on its objective.

        `solve` may be called several times, with the program in different units.
        """
        bound = solve_at_scale(program, self.problem.typical_worth, solve)
        if bound == -np.inf:
            raise Infeasible("no schedule meets the hard limits")
        return self._form.offset + bound

    def _plan(self, x: Floats) -> Plan:
        """Read a plan from a solution. A block's period is the number of its x that are zero."""
        return Plan((highs.read_columns(x, self._x) < 0.5).sum(axis=1, dtype=np.int32))

    def _with_strategy(self, plan: Plan, x: Floats) -> Plan:
        """The plan with the life and the purchases of a solution, and with that life's periods."""
        chosen = int(highs.read_columns(x, self._form.columns["closes"]).argmax())
        purchases = [life.purchases for life in self._lives if life.purchases]
        ends = np.cumsum([np.prod(of_life.shape) for of_life in purchases])
        units = np.split(highs.read_columns(x, self._form.columns["units"]), ends)[chosen]
        strategy = purchases[chosen].strategy_of(units)
        return Plan(np.minimum(plan.period_of, strategy.life), plan.routing, strategy)

    def _point(self, plan: Plan) -> highs.MipStart:
        """The values of the variables x in a plan, as a warm start for HiGHS."""
        is_kept = self._x >= 0
        return highs.MipStart(self._x[is_kept], plan.mined_by(self.problem.periods).T[is_kept])
