"""Signs that a value which replaces the case's own value was meant to be added to it.

An option or a `--set` changes a case for one run, and its lists and numbers replace those of the
case file. A user who gives an expansion's `capital`, or one more material in `accepts`, may expect
an addition instead. The functions here word the warning. Each sentence lacks its subject, such as
"Option bigger_mill", which the caller puts in front.
"""

from itertools import zip_longest
from numbers import Real
from typing import Any

from pitwise.data.assumptions.notation import flatten_keys, format_value, join_key
from pitwise.data.figures import money


def describe_replacement_loss(
    parts: tuple[str, ...], old: Any, new: Any, is_option: bool
) -> str | None:
    """Describe what is lost when `new` replaces `old`, or return None if nothing seems to be.

    `parts` are the names in the dotted key. A lower `fixed_cost` is suspect only in an option.
    """
    key = join_key(parts)
    if key == "capital" or (key == "fixed_cost" and is_option):
        return _smaller_spending(key, old, new)
    if lost := _dropped_items(old, new):
        return (
            f"drops {', '.join(lost)} from {key}, since its value replaces the case's. "
            "To add to the case's value, repeat that too."
        )
    return None


def _smaller_spending(key: str, old: Any, new: Any) -> str | None:
    """Describe the first time at which the new value spends less than the old, or return None.

    Capital is listed from time 0. A fixed cost is listed from period 1, or is one number for all
    periods. A list counts as 0 beyond its end.
    """
    length = max(len(value) if isinstance(value, list) else 1 for value in (old, new))
    before, after = (value if isinstance(value, list) else [value] * length for value in (old, new))
    if not all(isinstance(amount, Real) for amount in (*before, *after)):
        return None
    pairs = zip_longest(before, after, fillvalue=0)
    for period, (old_amount, new_amount) in enumerate(pairs, 0 if key == "capital" else 1):
        if new_amount < old_amount:
            remedy = "use an option's extra_capital" if key == "capital" else "give the totals"
            when = f"in period {period}" if period else "at time 0"
            return (
                f"spends less than the case, since its {key} replaces the case's: "
                f"{money(new_amount)} {when}, in place of {money(old_amount)}. "
                f"To add to the case's {key}, {remedy}."
            )
    return None


def _dropped_items(old: Any, new: Any) -> list[str]:
    """List the keys of a table, or the items of a list, that the new value may wrongly drop.

    Every lost key of a table counts. A list of names counts only if it also gains a name, since
    otherwise it was meant to be shorter. Any other list, such as a curve, counts only if it
    shrinks.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        kept = dict(flatten_keys(new))
        return [key for key, value in flatten_keys(old) if key not in kept and value != {}]
    if not (isinstance(old, list) and isinstance(new, list)):
        return []
    lost = [item for item in old if item not in new]
    if all(isinstance(item, str) for item in old):
        has_additions = any(item not in old for item in new)
        return [repr(item) for item in lost] if has_additions else []
    return [format_value(item) for item in lost] if len(new) < len(old) else []
