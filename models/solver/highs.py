"""The one place that talks to HiGHS: a program goes in as matrices, and a solution comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.models.solver.deadline import Deadline

OPTIONS: dict[str, float | str | bool] = {"output_flag": False, "threads": 1}
"""Our threads solve side by side, and then end. On Windows, HiGHS's own worker threads can deadlock
one that ends, and its cure, resetting the scheduler, is unsafe while another solves. So: none."""


@dataclass(frozen=True)
class Program:
    """Maximise `gain @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    gain: Floats
    matrix: sparse.sparray
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools | None = None


@dataclass(frozen=True)
class Solution:
    x: Floats | None
    """The best feasible point found, if any."""
    objective: float
    ceiling: float
    """What HiGHS proved that the optimum cannot exceed."""
    duals: Floats
    """The objective's slope in each row's limit. Only an optimal LP has them."""
    optimal: bool
    infeasible: bool


class WarmStart(NamedTuple):
    """Values for the whole variables. HiGHS completes the point."""

    columns: Ints
    values: Floats | Bools


def solve(
    program: Program,
    deadline: Deadline | None,
    *,
    start: WarmStart | None = None,
    on_solution: Callable[[Floats], object] | None = None,
    **options: float | str | bool,
) -> Solution:
    """Run HiGHS with these of its options. `on_solution` hears of each better integer point.

    A program that takes milliseconds needs no deadline, and is quicker without one.
    """
    highs, seconds = highspy.Highs(), deadline.remaining if deadline else np.inf
    for name, value in (OPTIONS | {"time_limit": seconds} | options).items():
        highs.setOptionValue(name, value)
    highs.passModel(_as_lp(program))
    if start is not None:
        columns, values = start
        highs.setSolution(len(columns), columns.astype(np.int32), values.astype(float))

    def stop_if_expired(event: Any) -> None:
        if deadline and deadline.expired:
            event.interrupt()

    mixed_integer = program.integer is not None and program.integer.any()
    if mixed_integer:
        highs.cbMipInterrupt.subscribe(stop_if_expired)
    elif deadline:
        highs.cbSimplexInterrupt.subscribe(stop_if_expired)
        highs.cbIpmInterrupt.subscribe(stop_if_expired)
    if on_solution:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: on_solution(np.array(event.data_out.mip_solution))
        )
    highs.run()

    info, solution, status = highs.getInfo(), highs.getSolution(), highs.getModelStatus()
    statuses = highspy.HighsModelStatus
    optimal = status in (statuses.kOptimal, statuses.kModelEmpty)
    found = optimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
    objective = -info.objective_function_value if found else -np.inf
    ceiling = objective if optimal else np.inf
    stopped = (statuses.kTimeLimit, statuses.kSolutionLimit, statuses.kInterrupt)
    if mixed_integer and (optimal or status in stopped):
        ceiling = -info.mip_dual_bound
    return Solution(
        x=np.array(solution.col_value) if found else None,
        objective=objective,
        ceiling=ceiling,
        duals=-np.array(solution.row_dual),
        optimal=optimal,
        infeasible=status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible),
    )


def _as_lp(program: Program) -> highspy.HighsLp:
    matrix = sparse.csc_array(program.matrix)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = -program.gain, program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = program.row_lower, program.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    if program.integer is not None:
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        lp.integrality_ = [kinds[flag] for flag in program.integer.tolist()]
    return lp


def at_most(nodes: int | None) -> int:
    """A limit on nodes, or none, as the option `mip_max_nodes`."""
    return 2**31 - 1 if nodes is None else min(nodes, 2**31 - 1)


def read_columns(x: Floats, columns: Ints) -> Floats:
    """The values at `MatrixForm.columns`, with zero for the entries that have none."""
    return np.append(x, 0)[columns]
