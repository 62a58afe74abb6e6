"""Hereditary attributes: quantities that are any function of a place's totals in a period.

Tonnes and metal add up over blocks, but a quantity such as the acid that a blend consumes need not.
The mining complex model of Goodfellow and Dimitrakopoulos (2016) calls such a quantity a hereditary
attribute. Here it is a formula from the case file, at one stockpile, plant, dump or pit:

    attribute = f(tonnes held, mean grade of each metal, each metal recovered)

What a plant or dump holds is its feed, a stockpile holds its closing stock, and a pit holds all
that it mines. This file evaluates the formula exactly, and explains where it has no value.

Shapes use T periods, S realisations, M metals, and A amounts, of which the first is the tonnes and
the next M are the metals.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pitwise.data.figures import full_figure
from pitwise.data.formulas.arithmetic import evaluate, first_fault
from pitwise.data.formulas.on_blocks import MAX_MAGNITUDE
from pitwise.data.formulas.parsing import Name, Term, parts_of
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network.accounts import BlockAmount

IDLE_TONNES = 1e-3
"""A place that holds no more tonnes than this counts as empty, and its attributes are zero.

A search adds blocks to a total and takes them out again. This threshold is far above the rounding
error that is left in such a total.
"""


class FormulaVariables(NamedTuple):
    """The variables that a formula may use, and how they follow from a place's totals."""

    names: tuple[str, ...]
    """The variables' names: the tonnes, then each metal's mean grade, then each metal recovered."""
    ton: float
    """The case's unit of mass, in tonnes. A formula sees its `tonnes` in that unit."""
    metal_in_a_tonne: Floats
    """[M] The metal in a tonne of rock at a grade of 1, in the unit by which the metal is sold."""

    def of(self, held: Floats, product: Floats) -> dict[str, Floats]:
        """Each variable's value [...], from a place's holding and product, [A, ...] each."""
        metals = slice(1, 1 + len(self.metal_in_a_tonne))
        tonnes = np.maximum(held[0], IDLE_TONNES)
        contained = zip(np.maximum(held[metals], 0), self.metal_in_a_tonne, strict=True)
        grades = [metal / (per_tonne * tonnes) for metal, per_tonne in contained]
        values = tonnes / self.ton, *grades, *np.maximum(product[metals], 0)
        return dict(zip(self.names, values, strict=True))


@dataclass(frozen=True)
class HereditaryAttribute:
    """One hereditary attribute: a formula of what a place holds and recovers in a period."""

    key: str
    """The key of the formula in the case file, for messages."""
    term: Term
    """The parsed formula."""
    variables: FormulaVariables
    """The variables that the formula may use."""
    amounts: tuple[BlockAmount, ...]
    """The tonnes and the metals, from whose totals the variables are computed."""

    @property
    def reads_product(self) -> bool:
        """Whether the formula uses any recovered metal."""
        recovered = self.variables.names[len(self.amounts) :]
        return any(Name(name) in parts_of(self.term) for name in recovered)

    def value_at(self, held: Floats, product: Floats) -> Floats:
        """The attribute's value [...], from what its place holds and its product, [A, ...] each.

        The value is zero where the place is empty. It is NaN where the formula is undefined, or
        where its size exceeds `MAX_MAGNITUDE`.
        """
        value = evaluate(self.term, self.variables.of(held, product))
        return np.where(
            held[0] > IDLE_TONNES, np.where(np.abs(value) <= MAX_MAGNITUDE, value, np.nan), 0
        )

    def faults(self, held: Floats, product: Floats) -> Iterator[str]:
        """Yield a sentence for each period in which these totals [A, T, S] give no value."""
        is_undefined = np.isnan(self.value_at(held, product))
        for t in np.flatnonzero(is_undefined.any(axis=1)):
            s = is_undefined[t].argmax()
            cause = self.fault(held[:, t, s], product[:, t, s])
            yield f"{self.key} {cause}, in period {t + 1} (realisation {s + 1})"

    def fault(self, held: Floats, product: Floats) -> str:
        """Say why the formula has no value at these totals [A], and list its variables."""
        values = {name: np.array(value) for name, value in self.variables.of(held, product).items()}
        is_undefined = np.isnan(evaluate(self.term, values))
        cause = first_fault(self.term, values) if is_undefined else f"is beyond {MAX_MAGNITUDE:g}"
        used = [name for name in values if name == "tonnes" or Name(name) in parts_of(self.term)]
        return f"{cause} at " + ", ".join(
            f"{name} = {full_figure(float(values[name]))}" for name in used
        )
