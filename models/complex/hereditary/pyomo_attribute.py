"""Write a hereditary attribute, or a recovery curve, as a Pyomo expression.

A hereditary attribute is a formula of the totals at one place (a stockpile, plant or dump) in a
period: its tonnes, its mean grades and the metal that it recovers. This file translates the parsed
formula for the exported model of a mining complex. Comparisons and logic become if-then-else
expressions, in which 1 is true and 0 is false. Not every solver reads those.
"""

import operator
from collections.abc import Callable, Mapping
from numbers import Real

import numpy as np
import pyomo.environ as pyo

from pitwise.data.formulas.arithmetic import OPERATIONS
from pitwise.data.formulas.parsing import Constant, Name, Term
from pitwise.data.schema.validation import BadKeyError
from pitwise.models.complex.flowsheet import TONNES
from pitwise.models.complex.hereditary.attribute import PricedAttribute
from pitwise.models.network.hereditary import IDLE_TONNES
from pitwise.models.targets.pyomo_smps import Expression


def _where(test: Expression, a: Expression, b: Expression) -> Expression:
    """The expression that is `a` where the test is not zero, and `b` where it is zero."""
    return pyo.Expr_if(test == 0, b, a)


PYOMO_OPERATIONS: dict[str, Callable[..., Expression]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "<": lambda a, b: pyo.Expr_if(a >= b, 0, 1),
    "<=": lambda a, b: pyo.Expr_if(a <= b, 1, 0),
    ">": lambda a, b: pyo.Expr_if(a <= b, 0, 1),
    ">=": lambda a, b: pyo.Expr_if(a >= b, 1, 0),
    "==": lambda a, b: pyo.Expr_if(a == b, 1, 0),
    "!=": lambda a, b: pyo.Expr_if(a == b, 0, 1),
    "and": lambda a, b: _where(a, _where(b, 1, 0), 0),
    "or": lambda a, b: _where(a, 1, _where(b, 1, 0)),
    "not": lambda a: _where(a, 0, 1),
    "negative": operator.neg,
    "positive": operator.pos,
    "min": lambda a, b: pyo.Expr_if(a <= b, a, b),
    "max": lambda a, b: pyo.Expr_if(a >= b, a, b),
    "abs": abs,
    "exp": pyo.exp,
    "log": pyo.log,
    "sqrt": pyo.sqrt,
    "where": _where,
}
"""The Pyomo form of each operator and function that a formula may use, except curves."""


def attribute_expression(m: pyo.Model, attribute: PricedAttribute, t: int, s: int) -> Expression:
    """The attribute in period t and realisation s, on the variables of the complex's model `m`.

    It is zero if the place holds no more than `IDLE_TONNES` tonnes.
    """
    v = attribute.place
    names, ton, metal_in_a_tonne = attribute.variables
    metals = range(1, 1 + len(metal_in_a_tonne))
    tonnes = m.held[v, TONNES, t, s]
    grades = [m.grade[v, p, t, s] for p in metals]
    recovered = [m.product[v, p, t, s] if attribute.reads_product else 0 for p in metals]
    values = [tonnes / ton, *grades, *recovered]
    try:
        expression = _expression_of(attribute.term, dict(zip(names, values, strict=True)))
    except ArithmeticError:
        raise BadKeyError(
            attribute.key, "cannot be exported, as a part of it never has a finite value"
        ) from None
    return pyo.Expr_if(tonnes <= IDLE_TONNES, 0, expression)


def on_curve(grade: Expression, grades: list[float], recoveries: list[float]) -> Expression:
    """The value at `grade` of the piecewise-linear curve through these points.

    The curve is constant beyond its ends. It is its first value plus, for each segment from `low`
    to `high`, the segment's rise times

        (1 + (|grade - low| - |grade - high|) / (high - low)) / 2

    This ramp is 0 up to `low`, 1 from `high` on, and linear between, so it needs no new variables.
    """
    total = recoveries[0]
    for low, high, rise in zip(grades, grades[1:], np.diff(recoveries), strict=False):
        if rise:
            total += rise * (1 + (abs(grade - low) - abs(grade - high)) / (high - low)) / 2
    return total


def _expression_of(term: Term, variables: Mapping[str, Expression]) -> Expression:
    """Translate a parsed formula, given the expression for each of its variables.

    A part without variables is evaluated at once, and raises an `ArithmeticError` if it has no
    finite value. A `where` with a constant test is replaced by the branch that it takes.
    """
    if isinstance(term, Name):
        return variables[term.name]
    if isinstance(term, Constant):
        return term.value
    first = _expression_of(term.operands[0], variables)
    if term.operator == "where" and isinstance(first, Real):
        return _expression_of(term.operands[1 if first else 2], variables)
    operands = [first, *(_expression_of(operand, variables) for operand in term.operands[1:])]
    if all(isinstance(operand, Real) for operand in operands):
        with np.errstate(all="raise", under="ignore"):
            return float(OPERATIONS[term.operator](*map(np.float64, operands), *term.curve))
    if term.curve:
        return on_curve(first, *map(list, term.curve))
    return PYOMO_OPERATIONS[term.operator](*operands)
