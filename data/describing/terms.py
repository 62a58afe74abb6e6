"""A line on each formula, limit, attribute, stockpile and price path of a case."""

from collections.abc import Callable, Iterator

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind, Quantity, counted_by, held_for
from pitwise.data.case import Case
from pitwise.data.figures import exact, figure
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.formulas.named import each_value
from pitwise.data.formulas.on_blocks import unchecked
from pitwise.data.kernels.arrays import Bools
from pitwise.data.schema.network import key_of
from pitwise.data.schema.sections import LimitKeys
from pitwise.data.units import TONS

Facts = Iterator[tuple[str, str]]


def site_terms(case: Case) -> Facts:
    for facts in (_formulas, _limits, _attributes, _stockpiles, _money):
        yield from facts(case)


def _formulas(case: Case) -> Facts:
    """Each one's range in the rock that it applies to."""
    tonnes, tests = case.blocks.tonnes, {}
    weight = tonnes * case.probability
    for name in case.spec.nodes:
        tests[f"{key_of(case.spec.nodes, name)}.accepts_if"] = name
    entries = {
        f"formulas.{name}": _range(np.broadcast_to(value, tonnes.shape)[tonnes > 0])
        for name, value in each_value(case, case.spec.formulas)
        if name in case.spec.formulas
    }
    for key, formula in case.formulas.items():
        if key in entries:
            yield key, f"{one_line(formula)}: {entries[key]}"
        elif key in tests:
            share = weight[economics.admissible(case, tests[key])].sum() / weight.sum()
            yield key, f"{one_line(formula)}: takes {100 * share:.4g}% of the rock"
        else:
            found = unchecked(case, key, formula)[_applies(case, key) & (tonnes > 0)]
            yield key, f"{one_line(formula)}: {_range(found)}"


def one_line(formula: str) -> str:
    return " ".join(formula.split())


def _applies(case: Case, key: str) -> Bools | bool:
    spec = case.spec
    for name in sorted(spec.destinations, key=len, reverse=True):
        if key.startswith(f"destinations.{name}."):
            return economics.can_reach(case, name)
    for name in spec.limits:
        if key == f"limits.{name}.amount":
            return counted_by(case, name)
    for index, (start, _) in enumerate(spec.pit_keys()):
        if key == f"{start}mining.cost":
            return case.pit_of[:, None] == index
    return True


def _range(found: np.ndarray) -> str:
    if is_text(found):
        return "text"
    numbers = found[~np.isnan(found)]
    if not len(numbers):
        return "has no value in any block" if len(found) else "applies to no block"
    lacking = ", with no value in some blocks" if len(numbers) < len(found) else ""
    return f"{_span(numbers)}{lacking}"


def _span(numbers: np.ndarray, shown: Callable[[float], str] = figure) -> str:
    low, high = shown(numbers.min()), shown(numbers.max())
    return low if low == high else f"from {low} to {high}"


def _sides(keys: LimitKeys, shown: Callable[[float], str], unit: float = 1.0) -> str:
    """`unit` turns a cost back into one for the case's own ton."""
    sides = (("min", keys.min, keys.shortage_cost), ("max", keys.max, keys.surplus_cost))
    return " and ".join(
        f"{side} {_span(np.array(amount), shown)} "
        + ("(hard)" if cost is None else f"(soft, at {exact(cost * unit)})")
        for side, amount, cost in sides
        if amount is not None
    )


def _limits(case: Case) -> Facts:
    spec = case.spec
    for name, limit in spec.limits.items():
        counted = f"processed at {', '.join(limit.at)}" if limit.at else "mined"
        held = float(held_for(case, Quantity(name, Kind.NAMED)) @ case.probability)
        sides = _sides(limit, exact)
        yield f"Limit {name}", f"{sides} in what is {counted}; all the rock has {figure(held)}"
    for name, node in spec.nodes.items():
        for metal, keys in node.grade.items():
            if sides := _sides(keys, exact, TONS[spec.units.mass]):
                yield f"Grade limit {name} {metal}", f"{sides}, in {spec.metals[metal].unit}"


def _attributes(case: Case) -> Facts:
    for (place, name), keys in case.spec.attributes.items():
        total = "closing stock" if place in case.spec.stockpiles else "feed"
        price = case.spec.by_period(keys.price)
        parts = (
            f"{one_line(keys.amount)}, of each period's {total}",
            f"price {_span(price, exact)} a unit" if price.any() else "",
            _sides(keys, exact),
        )
        yield f"Attribute {place} {name}", "; ".join(filter(None, parts))


def _stockpiles(case: Case) -> Facts:
    units = case.spec.units
    ton = TONS[units.mass]
    for name, pile in case.spec.stockpiles.items():
        taken = (economics.admissible(case, name) * case.blocks.tonnes).sum(axis=0)
        given = dict(pile.opening or {})
        opening = "opens empty"
        if tonnes := float(given.pop("tonnes", 0)):
            contents = ", ".join(f"{key} = {exact(value)}" for key, value in given.items())
            opening = f"opens with {units.shown(tonnes * ton)}" + f" ({contents})" * bool(given)
        parts = (
            f"feeds {', '.join(pile.feeds)}",
            f"accepts {units.shown(taken @ case.probability)}",
            opening,
            _sides(pile.tonnes, units.shown, ton),
        )
        yield f"Stockpile {name}", "; ".join(filter(None, parts))


def _money(case: Case) -> Facts:
    spec = case.spec
    if (fixed := spec.by_period(spec.fixed_cost)).any():
        yield "Fixed cost", f"{_span(fixed)} a period, {figure(fixed.sum())} in all"
    if any(spec.capital):
        yield "Capital", f"{figure(spec.capital[0])} at time 0, {figure(sum(spec.capital))} in all"
    for name, metal in spec.metals.items():
        if (prices := case.price_paths.get(name)) is not None:
            count, mean = np.unique(prices, axis=1).shape[1], (prices @ case.probability).mean()
            spread = f"{_span(prices)} a {metal.per}, mean {figure(mean)}"
            yield f"Price of {name}", f"{count} distinct path(s) from {metal.price_paths}: {spread}"
        if metal.royalty:
            yield f"Royalty on {name}", f"{exact(100 * metal.royalty)}% of the price"
