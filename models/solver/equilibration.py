"""Restating the rows of a program whose coefficients are too large or too small for HiGHS.

HiGHS refuses a coefficient of 1e15, and drops one of 1e-9. Either can arise from nothing worse than
a limit that is stated in an unusual unit.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.solver.highs import Program

SMALLEST, LARGEST = 1e-3, 1e9
"""A row or a column whose largest coefficient lies in this range keeps its unit."""


def equilibrated(program: Program) -> Program:
    """An equivalent program, in which the largest coefficient of each row is of an ordinary size.

    Variables with an upper bound, such as "mined by", keep their unit and so their values. They set
    the unit of their rows, and those set the unit of their other variables, such as a surplus or a
    stock, and so on. Every factor is a power of two, so nothing is rounded. The objective is
    unchanged, but the dual prices and those other variables are in the new units.
    """
    matrix = sparse.coo_array(program.matrix)
    row, column, size = matrix.row, matrix.col, np.abs(matrix.data)
    if ((size >= SMALLEST) & (size <= LARGEST)).all():
        return program
    by_row = np.zeros(matrix.shape[0])  # A factor is zero until it has been chosen.
    by_column = np.isfinite(program.upper).astype(float)
    while _choose_factors(by_row, row, size * by_column[column]):
        _choose_factors(by_column, column, size * by_row[row])
    by_row[by_row == 0], by_column[by_column == 0] = 1, 1
    data = matrix.data * by_row[row] * by_column[column]
    return replace(
        program,
        gain=program.gain * by_column,
        matrix=sparse.csc_array((data, (row, column)), matrix.shape),
        row_lower=program.row_lower * by_row,
        row_upper=program.row_upper * by_row,
        lower=program.lower / by_column,
    )


def _choose_factors(factors: Floats, owner: Ints, size: Floats) -> bool:
    """Choose each factor that is still zero, if its row or column has an entry of known size.

    `owner` and `size` describe the matrix's entries. Returns whether any factor was chosen.
    """
    largest = np.zeros(len(factors))
    np.maximum.at(largest, owner, size)
    chosen = np.flatnonzero((factors == 0) & (largest > 0))
    is_ordinary = (largest[chosen] >= SMALLEST) & (largest[chosen] <= LARGEST)
    factors[chosen] = np.where(is_ordinary, 1, 2 ** -np.log2(largest[chosen]).round())
    return len(chosen) > 0
