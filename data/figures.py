"""Numbers as a reader wants them, whether a case counts in dollars or in billions."""

import math
from collections.abc import Iterable

ABSENT = "-"


def figure(amount: float, decimals: int = 0) -> str:
    """With these decimals, unless that would hide the size of a small amount: 1,235, 12.35, 0.5."""
    is_large = abs(amount) >= (1 if decimals else 1000)
    return f"{amount:,.{decimals}f}" if is_large else f"{amount:.4g}"


def exact(value: float | str) -> str:
    """With the digits that repeating a calculation needs: 16,200, 22.046226, 'oxide'."""
    if isinstance(value, str):
        return repr(value)
    if math.isnan(value):
        return "no value"
    return f"{value:z,.0f}" if abs(value) >= 1e8 else f"{value:z,.8g}"


def point(xyz: Iterable[float], digits: int = 12) -> str:
    """Coordinates in brackets: (10, 20, 7.5)."""
    return f"({', '.join(f'{value:.{digits}g}' for value in xyz)})"


def money(amount: float | None, decimals: int = 0) -> str:
    """At least `decimals`, and more where a small sum needs them: 1,235, 12.35, 0.123, 1.23e-05."""
    if amount is None:
        return ABSENT
    if amount == 0 or not math.isfinite(amount):
        return f"{amount:z.{decimals}f}"
    if abs(amount) < 1:
        return f"{amount:#.3g}"
    return f"{amount:,.{max(decimals, 3 - math.floor(math.log10(abs(amount))))}f}"


def money_difference(first: float, second: float) -> str:
    """The first less the second, with its sign. Rounding error is no difference."""
    difference = 0 if math.isclose(first, second, rel_tol=1e-12) else first - second
    return f"+{money(difference)}" if difference >= 0 else money(difference)
