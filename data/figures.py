"""Formatting numbers for messages and reports.

The formats keep the leading digits of small numbers, so they suit a case that counts its money in
dollars as well as one that counts in billions.
"""

import math
from collections.abc import Iterable

ABSENT = "-"
"""The text that stands for a missing number."""


def figure(amount: float, decimals: int = 0) -> str:
    """Format an amount with these decimals, or to four significant digits if it is small.

    An amount is small below 1,000 if no decimals are asked for, and otherwise below 1. Examples are
    1,235, 12.35 and 0.5.
    """
    is_large = abs(amount) >= (1 if decimals else 1000)
    return f"{amount:,.{decimals}f}" if is_large else f"{amount:.4g}"


def full_figure(value: float | str) -> str:
    """Format a value with enough digits to repeat a calculation: 16,200, 22.046226 or 'oxide'."""
    if isinstance(value, str):
        return repr(value)
    if math.isnan(value):
        return "no value"
    return f"{value:z,.0f}" if abs(value) >= 1e8 else f"{value:z,.8g}"


def point(xyz: Iterable[float], digits: int = 12) -> str:
    """Format coordinates in brackets, to this many significant digits: (10, 20, 7.5)."""
    return f"({', '.join(f'{value:.{digits}g}' for value in xyz)})"


def money(amount: float | None, decimals: int = 0) -> str:
    """Format a sum of money with at least these decimals, and more if the sum is small.

    Examples are 1,235, 12.35, 0.123 and 1.23e-05. None is shown as `ABSENT`.
    """
    if amount is None:
        return ABSENT
    if amount == 0 or not math.isfinite(amount):
        return f"{amount:z.{decimals}f}"
    if abs(amount) < 1:
        return f"{amount:#.3g}"
    return f"{amount:,.{max(decimals, 3 - math.floor(math.log10(abs(amount))))}f}"


def money_difference(first: float, second: float) -> str:
    """Format `first - second` with its sign. A difference within rounding error is shown as +0."""
    difference = 0 if math.isclose(first, second, rel_tol=1e-12) else first - second
    return f"+{money(difference)}" if difference >= 0 else money(difference)
