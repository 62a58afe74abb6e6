"""A linear upper bound, the ceiling, on the cash that hereditary attributes earn.

A hereditary attribute is a formula f of the totals at one place (a stockpile, plant or dump) in a
period. Its variables are the tonnes, the metals' mean grades and the metals recovered, and it earns
price * f. The linear relaxation of a mining complex needs that cash as a sum over blocks.

Three kinds of product of variables add up over blocks: tonnes, tonnes x a grade, and a recovered
metal. Call these additive totals q[k]. With sign = 1 for a revenue and -1 for a cost, the formula
is multiplied out as

    sign * f = sum over k of c[k] * q[k] + rest

where each c[k] and the rest may still depend on the variables. Interval arithmetic encloses each of
them in a span (an interval), given a span for each variable. No q[k] is negative, so

    sign * f <= sum over k of high(c[k]) * q[k] + high(rest)

where high is the top of a span. Multiplying by the size of the price gives rates on the feed and
the product, and a constant for every period. For example, if the grade cu lies in [0, 2], then
tonnes * (1 + cu) ** 2 is at most 9 * tonnes as a revenue, and at least 1 * tonnes as a cost.

A pit counts here as one more place, whose feed is all that it mines. Shapes use T periods, V places
with the pits last, and A amounts, of which the first are the tonnes and the metals.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from pitwise.data.formulas.intervals import Interval, interval_of, interval_of_operation
from pitwise.data.formulas.on_blocks import MAX_MAGNITUDE
from pitwise.data.formulas.parsing import Name, Operation, Term
from pitwise.data.kernels.arrays import Floats
from pitwise.models.complex.flowsheet import TONNES
from pitwise.models.complex.hereditary.attribute import PricedAttribute
from pitwise.models.complex.hereditary.ranges import PlaceRange, place_ranges
from pitwise.models.complex.mining_complex import MiningComplex
from pitwise.models.network.hereditary import IDLE_TONNES

HELD = 0
"""The index of the rates on what a place holds, which at a plant is its feed."""
PRODUCT = 1
"""The index of the rates on a plant's product."""

ONE = Interval(1.0, 1.0)
MINUS_ONE = Interval(-1.0, -1.0)

Monomial = tuple[str, ...]
"""A product of variables, given by their names. The empty product is 1."""
Polynomial = dict[Monomial, Interval]
"""A sum of monomials, each with the span of its coefficient."""


class Ceiling(NamedTuple):
    """Rates and a constant that together earn at least the cash of all the attributes."""

    on_feed: Floats
    """[T, V, A] The money for a unit of each amount in a place's feed. It is zero at stockpiles."""
    on_product: Floats
    """[T, V, A] The money for a unit of each amount in a plant's product."""
    constant: Floats
    """[T] The money that is added in each period, whatever the plan."""
    unbounded: tuple[str, ...]
    """The case-file keys of the attributes for which no finite bound was found. They are left out
    of the rates, so the ceiling is valid only if this is empty."""


def cash_ceiling(problem: MiningComplex) -> Ceiling:
    """The sum of the attributes' ceilings.

    A price may change sign between periods, so each attribute is bounded once as a revenue and once
    as a cost.
    """
    is_stockpile = np.append(problem.flowsheet.is_stockpile, [False] * len(problem.pit_names))
    rates = np.zeros((2, problem.periods, len(is_stockpile), len(problem.carried_amounts)))
    constant = np.zeros(problem.periods)
    unbounded = []
    range_by_place = list(place_ranges(problem)) if problem.hereditary else []
    for attribute, sign in product(problem.hereditary, (1.0, -1.0)):
        price = np.maximum(sign * attribute.price, 0)
        place = attribute.place
        if not price.any() or (within := range_by_place[place]) is None:
            continue
        coefficients, rest = _linear_overestimate(attribute, sign, within, is_stockpile[place])
        if rest > MAX_MAGNITUDE:
            unbounded.append(attribute.key)
        else:
            rates[:, :, place] += coefficients[:, None] * price[:, None]
            constant += rest * price
    return Ceiling(rates[HELD], rates[PRODUCT], constant, tuple(dict.fromkeys(unbounded)))


def _linear_overestimate(
    attribute: PricedAttribute, sign: float, within: PlaceRange, is_stockpile: bool
) -> tuple[Floats, float]:
    """A linear function of a place's totals that is never below sign x the attribute.

    The function is returned as coefficients [2, A], on what is `HELD` and on the `PRODUCT`, and a
    constant. It is a constant alone in three cases: at a stockpile, if the expansion has no finite
    bound, and if an inexact expansion would let a pure cost earn money.
    """
    spans = within.spans(attribute.variables)
    signed = Interval(sign, sign)
    highest = interval_of_operation("*", signed, interval_of(attribute.term, spans)).high
    # An empty place has an attribute of zero, so the constant is never below zero.
    constant_only = np.zeros(within.held.shape), max(highest, 0.0)
    if is_stockpile:  # The relaxation has no rate for each period that a block spends in stock.
        return constant_only
    rates = np.zeros(within.held.shape)
    rest = 0.0
    additive = dict(_additive_totals(attribute))
    expansion = _Expansion(spans, list(additive))
    polynomial = expansion.times(expansion.of(attribute.term), {(): signed})
    for monomial, coefficient in polynomial.items():
        if monomial in additive:
            position, unit = additive[monomial]
            rates[position] = coefficient.high / unit
        else:
            rest += expansion.times_spans(coefficient, monomial).high
    is_exact = all(coefficient.is_point for coefficient in polynomial.values())
    rewards_a_cost = highest <= 0 and not is_exact and max(rates.max(), rest) > 0
    if rewards_a_cost or not max(np.abs(rates).max(), rest) <= MAX_MAGNITUDE:
        return constant_only
    # A place with up to `IDLE_TONNES` tonnes counts as empty, and its attribute is zero.
    # The constant must make up for what the negative coefficients would charge for those tonnes.
    idle_charge = IDLE_TONNES * (np.maximum(-rates, 0) * [within.held[1], within.product[1]]).sum()
    return rates, max(rest, idle_charge)


def _additive_totals(
    attribute: PricedAttribute,
) -> Iterator[tuple[Monomial, tuple[tuple[int, int], float]]]:
    """Yield each monomial that adds up over blocks, with its position and its unit.

    The position is an index into coefficients [2, A]. The unit is how much of the amount at that
    position makes the monomial equal 1.
    """
    (tonnes, *others), ton, metal_in_a_tonne = attribute.variables
    metals = len(metal_in_a_tonne)
    for m, per_tonne in enumerate(metal_in_a_tonne):
        yield (tonnes, others[m]), ((HELD, 1 + m), ton * per_tonne)
    yield (tonnes,), ((HELD, TONNES), ton)
    for m in range(metals):
        yield (others[metals + m],), ((PRODUCT, 1 + m), 1.0)


class _Expansion:
    """Multiplies a formula out into a polynomial whose coefficients are spans.

    A product of variables keeps the first of the `additive` monomials that it contains, or else its
    first variable. Its other variables are replaced by their spans, and join the coefficient.
    """

    def __init__(self, spans: dict[str, Interval], additive: list[Monomial]) -> None:
        self._spans = spans
        self._additive = additive

    def of(self, term: Term) -> Polynomial:
        """The term as a polynomial. A divisor, a power or a function is replaced by its span."""
        match term:
            case Name(name):
                return {(name,): ONE}
            case Operation("+", (a, b)):
                return _collect_terms([*self.of(a).items(), *self.of(b).items()])
            case Operation("-", (a, b)):
                return self.of(Operation("+", (a, Operation("negative", (b,)))))
            case Operation("negative", (a,)):
                return self.times(self.of(a), {(): MINUS_ONE})
            case Operation("*", (a, b)):
                return self.times(self.of(a), self.of(b))
            case Operation("/", (a, b)):
                return self.times(
                    self.of(a), {(): interval_of_operation("/", ONE, interval_of(b, self._spans))}
                )
        return {(): interval_of(term, self._spans)}

    def times(self, first: Polynomial, second: Polynomial) -> Polynomial:
        """The product of two polynomials."""
        pairs = product(first.items(), second.items())
        return _collect_terms(
            self._reduced([*a, *b], interval_of_operation("*", x, y)) for (a, x), (b, y) in pairs
        )

    def times_spans(self, factor: Interval, names: Iterable[str]) -> Interval:
        """The span of the factor times these variables."""
        return reduce(
            lambda span, name: interval_of_operation("*", span, self._spans[name]), names, factor
        )

    def _reduced(self, names: list[str], factor: Interval) -> tuple[Monomial, Interval]:
        """The monomial that is kept of factor x these variables, and its coefficient."""
        kept = next(
            (total for total in self._additive if set(total) <= set(names)), tuple(names[:1])
        )
        for name in kept:
            names.remove(name)
        return kept, self.times_spans(factor, names)


def _collect_terms(products: Iterable[tuple[Monomial, Interval]]) -> Polynomial:
    """The polynomial that sums these terms, with one coefficient for each monomial."""
    total: Polynomial = {}
    for names, factor in products:
        total[names] = (
            interval_of_operation("+", total[names], factor) if names in total else factor
        )
    return total
