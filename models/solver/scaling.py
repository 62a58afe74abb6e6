"""Solving a program whose penalties may dwarf its block values.

HiGHS has absolute tolerances. So money is counted in a unit that keeps block values far above them,
and penalties are capped, which relaxes the program. Only if the answer pays a capped penalty does
the unit grow. It then shrinks again, with those penalties held, to win back the block values.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.models.solver.equilibration import equilibrated
from pitwise.models.solver.highs import Program, Solution

TYPICAL_VALUE, DEAREST = 1e3, 1e7
"""As HiGHS sees them."""
STEP = 1e3
DUAL_TOLERANCE, ABSOLUTE_GAP = 1e-7, 1e-6
"""HiGHS's defaults: the value that it may overlook in each variable, and in all."""
FAINT = 1e-3
"""A coefficient this small is too near those tolerances to trust."""
PAID = 1e-9


def solve_at_scale(
    program: Program, typical_value: float, solve: Callable[[Program], Solution]
) -> float:
    """Returns a ceiling on the optimum, which is -inf if the program is infeasible.

    The ceiling allows for what the tolerances could hide. In the programs that `solve` is handed,
    only the variables with an upper bound are sure to be in their own unit.
    """
    program = equilibrated(program)
    units, ceiling = [typical_value / TYPICAL_VALUE], np.inf
    while True:
        solution = solve(scaled := _in_units(program, units[-1]))
        if solution.infeasible:  # After a first answer, that can only be the solver's mistake.
            return -np.inf if len(units) == 1 else ceiling
        if np.isfinite(solution.ceiling):
            ceiling = min(ceiling, (solution.ceiling + _hidden(scaled)) * units[-1])
        if solution.x is None:
            return ceiling
        if not (solution.x[_capped(program, units[-1])] > PAID).any():
            break
        units.append(units[-1] * STEP)

    x = solution.x
    for unit in reversed(units[:-1] if program.integer is not None else []):
        held = np.where(_capped(program, unit), np.maximum(x, 0) + PAID, program.upper)
        better = solve(_in_units(replace(program, upper=held), unit))
        x = x if better.x is None else better.x
    return ceiling


def _hidden(scaled: Program) -> float:
    is_faint = (scaled.gain != 0) & (np.abs(scaled.gain) < FAINT)
    return ABSOLUTE_GAP + DUAL_TOLERANCE * len(scaled.gain) if is_faint.any() else 0.0


def _capped(program: Program, unit: float) -> Bools:
    """The penalties: costs on variables that have no upper limit."""
    return (program.gain < -DEAREST * unit) & np.isinf(program.upper)


def _in_units(program: Program, unit: float) -> Program:
    gain: Floats = np.where(_capped(program, unit), -DEAREST, program.gain / unit)
    return replace(program, gain=gain)
