"""Signs that a value which replaces the case's own was meant to be added to it."""

from itertools import zip_longest
from numbers import Real
from typing import Any

from pitwise.data.assumptions.notation import dotted, flattened, written
from pitwise.data.figures import money


def loss_by_replacing(parts: tuple[str, ...], old: Any, new: Any, is_option: bool) -> str | None:
    """The rest of a sentence about what a change loses of the old value, or None if nothing."""
    key = dotted(parts)
    if key == "capital" or (key == "fixed_cost" and is_option):
        return _smaller_spending(key, old, new)
    if lost := _dropped(old, new):
        return (
            f"drops {', '.join(lost)} from {key}, since its value replaces the case's. "
            "To add to the case's value, repeat that too."
        )
    return None


def _smaller_spending(key: str, old: Any, new: Any) -> str | None:
    """Capital is listed from time 0, and a fixed cost from period 1 or for all periods at once."""
    length = max(len(own) if isinstance(own, list) else 1 for own in (old, new))
    before, after = (own if isinstance(own, list) else [own] * length for own in (old, new))
    if not all(isinstance(amount, Real) for amount in (*before, *after)):
        return None
    pairs = zip_longest(before, after, fillvalue=0)
    for period, (was, now) in enumerate(pairs, 0 if key == "capital" else 1):
        if now < was:
            when = f"in period {period}" if period else "at time 0"
            return (
                f"spends less than the case, since its {key} replaces the case's: {money(now)} "
                f"{when}, in place of {money(was)}. To add to the case's {key}, give the totals."
            )
    return None


def _dropped(old: Any, new: Any) -> list[str]:
    """What is lost of a table, a list of names or codes, or the points of a curve."""
    if isinstance(old, dict) and isinstance(new, dict):
        kept = dict(flattened(new))
        return [key for key, value in flattened(old) if key not in kept and value != {}]
    if not (isinstance(old, list) and isinstance(new, list)):
        return []
    lost = [item for item in old if item not in new]
    if all(isinstance(item, str) for item in old):
        has_additions = any(item not in old for item in new)  # Or else it is meant to be shorter.
        return [repr(item) for item in lost] if has_additions else []
    return [written(item) for item in lost] if len(new) < len(old) else []
