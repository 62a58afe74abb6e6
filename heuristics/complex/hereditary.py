"""The amounts and the cash of a mining complex's hereditary attributes, in compiled code.

In the model of Goodfellow and Dimitrakopoulos (2016), a hereditary attribute is any function of one
node's totals in a period, such as the acid that a mill uses at its mean feed grade. A node is a
stockpile, a processor or a pit. The user gives the function as a formula, which may have a price
and a limit, and may be a processor's recovery. The search evaluates these formulas whenever it
values a period.

Shapes use H hereditary attributes, T periods, S geological realisations, M metals, and V stockpiles
and processors. A node's totals have A rows: the tonnes, then each metal, and then any other amounts
that blocks carry.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.formulas.on_blocks import MAX_MAGNITUDE
from pitwise.data.formulas.program import Program, new_program, run_formula
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import subroutine
from pitwise.data.order.precedence import NONE
from pitwise.heuristics.complex.compiled_limits import HARD_LIMIT_COST
from pitwise.models.complex.flowsheet import TONNES
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.network.hereditary import IDLE_TONNES, FormulaVariables


class HereditaryAttributes(NamedTuple):
    """The hereditary attributes of a complex, as arrays."""

    node: Ints
    """[H] The node whose totals each attribute's formula reads. Pit p is node V + p."""
    recovery: Ints
    """[V, A] The attribute that is each processor's recovery of each amount, or NONE."""
    price: Floats
    """[T, H] The undiscounted money for a unit of each attribute. A cost is negative."""
    program: Program
    """The H formulas, compiled. Their inputs are the first rows of `program.rows`: the mass, then
    the grade of each metal, and then the recovered amount of each metal."""
    mass_unit: float
    """The number of tonnes in the unit of mass that the formulas use."""
    metal_in_a_tonne: Floats
    """[M] The amount of each metal in a tonne of rock at a grade of 1."""
    undefined_cost: float
    """The large penalty that the search pays where a formula has no value, as after a division by
    zero. Such a plan is infeasible."""
    amount: Floats
    """[H, S] The amount of each attribute when it was last evaluated."""


def new_hereditary_attributes(problem: ComplexProblem) -> HereditaryAttributes:
    """Compile the formulas of a problem's hereditary attributes, of which there may be none."""
    hereditary = problem.hereditary
    realisations = len(problem.probability)
    totals = hereditary[0].variables if hereditary else FormulaVariables((), 1.0, np.zeros(0))
    prices = np.reshape(
        [attribute.price for attribute in hereditary], (len(hereditary), problem.periods)
    )
    recovery = np.full(problem.flowsheet.made_from.shape, NONE, np.int64)
    for h, attribute in enumerate(hereditary):
        for a in attribute.recovered_amounts:
            recovery[attribute.place, a] = h
    return HereditaryAttributes(
        np.array([attribute.place for attribute in hereditary], np.int64),
        recovery,
        np.ascontiguousarray(prices.T),
        new_program([attribute.term for attribute in hereditary], totals.names, realisations),
        float(totals.ton),
        totals.metal_in_a_tonne,
        max(HARD_LIMIT_COST, problem.n_blocks) * problem.typical_worth,
        np.zeros((len(hereditary), realisations)),
    )


@subroutine
def value_attribute(
    attributes: HereditaryAttributes, t: int, h: int, held: Floats, product: Floats, cash: Floats
) -> None:
    """Write attribute h's amount in period t to `attributes.amount`, and add its money to `cash`.

    `held` [A, S] is a processor's feed, a stockpile's closing stock, or all that a pit
    mines. `product` [A, S] is what the node makes, and `cash` is [S]. A node that holds no more
    than `IDLE_TONNES` tonnes is empty, and its amount is zero. A result that is NaN or beyond
    `MAX_MAGNITUDE` has no value.
    """
    rows = attributes.program.rows
    metals = len(attributes.metal_in_a_tonne)
    for s in range(len(cash)):
        tonnes = max(held[TONNES, s], IDLE_TONNES)
        rows[0, s] = tonnes / attributes.mass_unit
        for m in range(metals):
            rows[1 + m, s] = max(held[1 + m, s], 0.0) / (attributes.metal_in_a_tonne[m] * tonnes)
            rows[1 + metals + m, s] = max(product[1 + m, s], 0.0)
    result = rows[run_formula(attributes.program, h)]
    amount = attributes.amount[h]
    for s in range(len(cash)):
        amount[s] = 0.0
        if held[TONNES, s] > IDLE_TONNES:
            if abs(result[s]) <= MAX_MAGNITUDE:
                amount[s] = result[s]
                cash[s] += attributes.price[t, h] * result[s]
            else:
                cash[s] -= attributes.undefined_cost
