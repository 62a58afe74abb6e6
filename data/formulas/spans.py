"""Interval arithmetic: a span that holds every number a formula can give."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pitwise.data.formulas.arithmetic import OPERATIONS
from pitwise.data.formulas.parsing import Constant, Name, Term


class Span(NamedTuple):
    low: float
    high: float

    @property
    def is_point(self) -> bool:
        return self.low == self.high


ANY = Span(-np.inf, np.inf)


def span_of(term: Term, spans: Mapping[str, Span]) -> Span:
    """Wherever the term has a value, for names within their spans. It has no text."""
    if isinstance(term, Name):
        return spans[term.name]
    if isinstance(term, Constant):
        return Span(float(term.value), float(term.value))
    operands = (span_of(operand, spans) for operand in term.operands)
    return combined(term.operator, *operands, curve=term.curve)


def combined(operator: str, *operands: Span, curve: tuple[tuple[float, ...], ...] = ()) -> Span:
    """But for the two cases set apart, an operation has its extremes among `_turning_points`."""
    if operator in ("==", "!=") and not all(operand.is_point for operand in operands):
        return Span(0.0, 1.0)
    if operator == "**" and operands[0].low < 0 and not operands[1].is_point:
        return ANY
    knots = curve[0] if curve else ()
    points = np.meshgrid(*(_turning_points(operand, knots) for operand in operands))
    operation = np.power if operator == "**" else OPERATIONS[operator]
    with np.errstate(all="ignore"):
        results = np.asarray(operation(*points, *curve), float)
    results = results[~np.isnan(results)]
    if not len(results) or results.min() == np.inf or results.max() == -np.inf:
        return ANY
    return Span(float(results.min()), float(results.max()))


def _turning_points(span: Span, knots: tuple[float, ...]) -> list[float]:
    """The ends, a curve's knots, and zero from each side that the span comes to it from."""
    low, high = span
    points = [end for end in span if end] + [knot for knot in knots if low < knot < high]
    if low < 0 <= high:
        points.append(-0.0)
    if low <= 0 < high or low == high == 0:
        points.append(0.0)
    return points
