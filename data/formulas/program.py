"""Formulas as lists of steps that compiled code works out, to the rules of `arithmetic.py`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitwise.data.formulas.arithmetic import HIGHEST_POWER
from pitwise.data.formulas.parsing import Constant, Name, Term
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import inline, subroutine

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX, NEGATIVE, POSITIVE, ABS, EXP, LOG = range(12)
SQRT, BELOW, AT_MOST, ABOVE, AT_LEAST, EQUAL, UNEQUAL, NOT, AND, OR, WHERE = range(12, 23)
CODES = {
    "+": ADD,
    "-": SUBTRACT,
    "*": MULTIPLY,
    "/": DIVIDE,
    "**": POWER,
    "min": MIN,
    "max": MAX,
    "negative": NEGATIVE,
    "positive": POSITIVE,
    "abs": ABS,
    "exp": EXP,
    "log": LOG,
    "sqrt": SQRT,
    "<": BELOW,
    "<=": AT_MOST,
    ">": ABOVE,
    ">=": AT_LEAST,
    "==": EQUAL,
    "!=": UNEQUAL,
    "not": NOT,
    "and": AND,
    "or": OR,
    "where": WHERE,
}


class Program(NamedTuple):
    """F formulas, each worked out for a whole row of values at once."""

    steps: Ints
    """[P, 5] An operation's code, the row that it writes, and three rows that it may read."""
    first_step: Ints
    """[F + 1]"""
    rows: Floats
    """[R, width] First one for each name, which the caller fills. Then constants and results."""


def new_program(terms: Sequence[Term], names: Sequence[str], width: int) -> Program:
    steps, first_step, rows = list[list[int]](), [0], [0.0] * len(names)

    def constant(value: float) -> int:
        rows.append(value)
        return len(rows) - 1

    def step(operator: str, *operands: int) -> int:
        steps.append([CODES[operator], constant(0.0), *(operands * 3)[:3]])
        return steps[-1][1]

    def on_curve(row: int, xs: tuple[float, ...], ys: tuple[float, ...]) -> int:
        """As a sum of ramps. It starts from the row, to have no value where that has none."""
        total = step("+", step("*", row, constant(0.0)), constant(ys[0]))
        for low, high, rise in zip(xs, xs[1:], np.diff(ys), strict=False):
            within = step("min", step("max", row, constant(low)), constant(high))
            share = step("/", step("-", within, constant(low)), constant(high - low))
            total = step("+", total, step("*", share, constant(rise)))
        return total

    def row_of(term: Term) -> int:
        if isinstance(term, Name):
            return names.index(term.name)
        if isinstance(term, Constant):
            return constant(float(term.value))
        operands = [row_of(operand) for operand in term.operands]
        return on_curve(operands[0], *term.curve) if term.curve else step(term.operator, *operands)

    for term in terms:
        step("positive", row_of(term))  # So that even a bare name has a last step.
        first_step.append(len(steps))
    return Program(
        np.array(steps, np.int64).reshape(-1, 5),
        np.array(first_step, np.int64),
        np.outer(rows, np.ones(width)),
    )


@subroutine
def work_out(program: Program, formula: int) -> int:
    """Returns the row that holds the result, which is NaN where there is none."""
    steps, rows, last = program.steps, program.rows, program.first_step[formula + 1] - 1
    for p in range(program.first_step[formula], last + 1):
        code, result = steps[p, 0], rows[steps[p, 1]]
        a, b, c = rows[steps[p, 2]], rows[steps[p, 3]], rows[steps[p, 4]]
        for s in range(len(result)):
            value = _applied(code, a[s], b[s], c[s])
            result[s] = value if abs(value) < np.inf else np.nan
    return int(steps[last, 1])


@inline
def _applied(code: int, a: float, b: float, c: float) -> float:
    if np.isnan(a):
        return np.nan
    if code == WHERE:
        return b if a != 0 else c
    if code == AND and a == 0:
        return 0.0
    if code == OR and a != 0:
        return 1.0
    if np.isnan(b):
        return np.nan
    return _number(code, a, b) if code < BELOW else 1.0 * _holds(code, a, b)


@inline
def _number(code: int, a: float, b: float) -> float:
    if code == ADD:
        return a + b
    if code == SUBTRACT:
        return a - b
    if code == MULTIPLY:
        return a * b
    if code == DIVIDE:
        return a / b
    if code == POWER:
        return a * a if b == 2 else a**b if abs(b) <= HIGHEST_POWER else np.nan
    if code == MIN:
        return min(a, b)
    if code == MAX:
        return max(a, b)
    if code == NEGATIVE:
        return -a
    if code == POSITIVE:
        return a
    if code == ABS:
        return abs(a)
    if code == EXP:
        return np.exp(a)
    return np.log(a) if code == LOG else np.sqrt(a)


@inline
def _holds(code: int, a: float, b: float) -> bool:
    if code == BELOW:
        return a < b
    if code == AT_MOST:
        return a <= b
    if code == ABOVE:
        return a > b
    if code == AT_LEAST:
        return a >= b
    if code == EQUAL:
        return a == b
    if code == UNEQUAL:
        return a != b
    return a == 0 if code == NOT else b != 0  # The left side left `and` or `or` undecided.
