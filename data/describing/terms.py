"""One line of text on each formula, limit, attribute, stockpile and price path of a case.

`pitwise check` prints these lines, so that a planner can see that the case file says what was
meant. Each line restates a setting with a figure from the blocks, such as the range of a formula.
Totals of rock are expected values over the realisations (simulations of the deposit).
"""

from collections.abc import Callable, Iterator

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind, Quantity, as_counted, blocks_counted_by, total_available
from pitwise.data.blocks.model import Deposit
from pitwise.data.case import Case
from pitwise.data.dilution import as_received
from pitwise.data.figures import figure, full_figure
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.formulas.named import each_value
from pitwise.data.formulas.on_blocks import evaluate_unchecked
from pitwise.data.kernels.arrays import Bools
from pitwise.data.schema.network import key_of_place
from pitwise.data.schema.sections import LimitKeys
from pitwise.data.units import TONS

Facts = Iterator[tuple[str, str]]
"""Pairs of a label and the text that is printed beside it."""


def site_terms(case: Case) -> Facts:
    """Yield a label and a description for each of the case's site-specific settings."""
    for describe in (_formulas, _limits, _attributes, _stockpiles, _money):
        yield from describe(case)


def _formulas(case: Case) -> Facts:
    """Describe each formula by its range in the rock that it applies to.

    An `accepts_if`, which says what a place accepts, is described by the share of rock that passes.
    """
    tonnes = case.blocks.tonnes
    place_by_test_key = {}
    expected_tonnes = tonnes * case.probability
    for name in case.spec.places:
        place_by_test_key[f"{key_of_place(case.spec.places, name)}.accepts_if"] = name
    named_ranges = {
        f"formulas.{name}": _describe_values(np.broadcast_to(value, tonnes.shape)[tonnes > 0])
        for name, value in each_value(case, case.spec.formulas)
        if name in case.spec.formulas
    }
    for key, formula in case.formulas.items():
        if key in named_ranges:
            yield key, f"{one_line(formula)}: {named_ranges[key]}"
        elif key in place_by_test_key:
            share = (
                expected_tonnes[economics.admissible(case, place_by_test_key[key])].sum()
                / expected_tonnes.sum()
            )
            yield key, f"{one_line(formula)}: takes {100 * share:.4g}% of the rock"
        else:
            blocks, in_scope = _blocks_in_scope(case, key)
            values = evaluate_unchecked(blocks, key, formula)[in_scope & (tonnes > 0)]
            yield key, f"{one_line(formula)}: {_describe_values(values)}"


def one_line(formula: str) -> str:
    """Return a formula with its line breaks and runs of spaces replaced by single spaces."""
    return " ".join(formula.split())


def _blocks_in_scope(case: Case, key: str) -> tuple[Deposit, Bools | bool]:
    """Return the blocks as the formula at this key sees them, and a mask of those it applies to."""
    spec = case.spec
    # Longer names are tried first, because one destination's name may begin with another's.
    for name in sorted(spec.destinations, key=len, reverse=True):
        if key.startswith(f"destinations.{name}."):
            return as_received(case, name), economics.can_reach(case, name)
    for name in spec.limits:
        if key == f"limits.{name}.amount":
            return as_counted(case, Quantity(name, Kind.NAMED)), blocks_counted_by(case, name)
    for index, (key_prefix, _) in enumerate(spec.pits_with_prefixes()):
        if key.startswith(f"{key_prefix}mining."):
            return case, case.pit_of[:, None] == index
    return case, True


def _describe_values(values: np.ndarray) -> str:
    """Describe the range of a formula's values, and say if some blocks have none."""
    if is_text(values):
        return "text"
    numbers = values[~np.isnan(values)]
    if not len(numbers):
        return "has no value in any block" if len(values) else "applies to no block"
    remark = ", with no value in some blocks" if len(numbers) < len(values) else ""
    return f"{_describe_range(numbers)}{remark}"


def _describe_range(numbers: np.ndarray, shown: Callable[[float], str] = figure) -> str:
    """Return "from LOW to HIGH", or one number if the two would be shown alike."""
    low, high = shown(numbers.min()), shown(numbers.max())
    return low if low == high else f"from {low} to {high}"


def _describe_bounds(keys: LimitKeys, shown: Callable[[float], str], unit: float = 1.0) -> str:
    """Describe a limit's minimum and maximum, each as hard or as soft with its penalty.

    `shown` formats a bound. `unit` is the tonnes in the case's own ton, and converts a
    penalty for a tonne back to the figure that the case file gave.
    """
    sides = (("min", keys.min, keys.shortage_cost), ("max", keys.max, keys.surplus_cost))
    return " and ".join(
        f"{side} {_describe_range(np.array(amount), shown)} "
        + ("(hard)" if cost is None else f"(soft, at {full_figure(cost * unit)})")
        for side, amount, cost in sides
        if amount is not None
    )


def _limits(case: Case) -> Facts:
    """Describe each entry of the case file's `[limits]` table, and each limit on grade."""
    spec = case.spec
    for name, limit in spec.limits.items():
        counted = f"processed at {', '.join(limit.at)}" if limit.at else "mined"
        available = float(total_available(case, Quantity(name, Kind.NAMED)) @ case.probability)
        sides = _describe_bounds(limit, full_figure)
        yield f"Limit {name}", f"{sides} in what is {counted}; all the rock has {figure(available)}"
    for name, node in spec.places.items():
        for metal, keys in node.grade.items():
            if sides := _describe_bounds(keys, full_figure, TONS[spec.units.mass]):
                yield f"Grade limit {name} {metal}", f"{sides}, in {spec.metals[metal].unit}"


def _attributes(case: Case) -> Facts:
    """Describe each hereditary attribute, which is a formula of a place's totals in a period."""
    for (place, name), keys in case.spec.attributes.items():
        total = "closing stock" if place in case.spec.stockpiles else "feed"
        total = total if place in case.spec.places else "mined rock"
        plant = case.spec.destinations.get(place)
        recovered = [
            m for m, by in (plant.recovery_attributes if plant else {}).items() if by == name
        ]
        price = case.spec.by_period(keys.price)
        parts = (
            f"{one_line(keys.amount)}, of each period's {total}",
            f"the recovery of {' and '.join(recovered)}" if recovered else "",
            f"price {_describe_range(price, full_figure)} a unit" if price.any() else "",
            _describe_bounds(keys, full_figure),
        )
        yield f"Attribute {place or 'mining'} {name}", "; ".join(filter(None, parts))


def _stockpiles(case: Case) -> Facts:
    """Describe what each stockpile feeds, accepts and opens with, and its limit on tonnes."""
    units = case.spec.units
    ton = TONS[units.mass]
    for name, pile in case.spec.stockpiles.items():
        accepted_tonnes = (economics.admissible(case, name) * case.blocks.tonnes).sum(axis=0)
        opening_keys = dict(pile.opening or {})
        opening = "opens empty"
        if tonnes := float(opening_keys.pop("tonnes", 0)):
            contents = ", ".join(
                f"{key} = {full_figure(value)}" for key, value in opening_keys.items()
            )
            opening = f"opens with {units.format_tonnes(tonnes * ton)}" + f" ({contents})" * bool(
                opening_keys
            )
        parts = (
            f"feeds {', '.join(pile.feeds)}",
            f"accepts {units.format_tonnes(accepted_tonnes @ case.probability)}",
            opening,
            _describe_bounds(pile.tonnes, units.format_tonnes, ton),
        )
        yield f"Stockpile {name}", "; ".join(filter(None, parts))


def _money(case: Case) -> Facts:
    """Describe the fixed costs, the capital, and each metal's price paths and royalty."""
    spec = case.spec
    if (fixed := spec.by_period(spec.fixed_cost)).any():
        each, total = "year" if spec.calendar else "period", float(fixed @ spec.timeline.years)
        yield "Fixed cost", f"{_describe_range(fixed)} a {each}, {figure(total)} in all"
    if any(spec.capital):
        yield "Capital", f"{figure(spec.capital[0])} at time 0, {figure(sum(spec.capital))} in all"
    for name, metal in spec.metals.items():
        if (prices := case.price_paths.get(name)) is not None:
            count = np.unique(prices, axis=1).shape[1]
            mean = (prices @ case.probability).mean()
            spread = f"{_describe_range(prices)} a {metal.per}, mean {figure(mean)}"
            yield f"Price of {name}", f"{count} distinct path(s) from {metal.price_paths}: {spread}"
        if metal.royalty:
            yield f"Royalty on {name}", f"{full_figure(100 * metal.royalty)}% of the price"
