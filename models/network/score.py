"""The objective, and a plan's score as it is read from the plan's ledger.

The ledger holds a plan's undiscounted cash, and the loads on its limits, for each of T periods and
S realisations (simulations of the orebody). With t a period and s a realisation, the objective is
to maximise

    sum over s of probability[s] * (
        sum over t of discount[t] * (cash[t, s] - tax[t, s])
        - the spending of time 0
        - sum over t of risk_discount[t] * penalty[t, s]
    )

where the penalty is the cost of missing the soft limits. A plan that misses a hard limit still gets
a score, which lists the violation. In a problem that has cash weights and no tax, cash_weight[t, s]
* cash[t, s] takes the place of the cash after tax.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.limits import TOLERANCE

SPLIT_TOLERANCE = 1e-6
"""The relative tolerance on hard limits if a plan splits blocks between destinations. It is looser
than usual, because solution files round a block's shares to about six decimal places."""


class Objective(NamedTuple):
    """The weights of the periods and realisations in the objective."""

    probability: Floats
    """[S] The probability of each realisation."""
    discount: Floats
    """[T] The discount factor on cash. It never rises from one period to the next."""
    risk_discount: Floats
    """[T] The discount factor on penalties, which have their own discount rate."""
    cash_weight: Floats | float = 1.0
    """[T, S] A further positive factor on cash, which may rise from one period to the next. It
    stands in for a tax, so it is ignored if the ledger works out the tax itself."""


@dataclass(frozen=True)
class Score:
    """A plan's value and feasibility, computed afresh from the plan alone."""

    cash: Floats
    """[T, S] The undiscounted cash flow after tax. The spending of time 0 is in no period."""
    npvs: Floats
    """[S] The net present value in each realisation, after tax and the spending of time 0."""
    penalties: Floats
    """[S] The discounted penalties in each realisation."""
    npv: float
    """The expected value of `npvs`."""
    penalty: float
    """The expected value of `penalties`."""
    npv_before_tax: float
    """The expected NPV if no tax were paid."""
    objective: float
    """The value that is maximised. For every case file, it is `npv` less `penalty`."""
    violations: tuple[str, ...]
    """A sentence for each hard constraint that the plan breaks."""

    @property
    def feasible(self) -> bool:
        return not self.violations


def read_score(ledger: Ledger, objective: Objective, broken_rules: list[str]) -> Score:
    """Score the plan whose ledger this is.

    `broken_rules` are the violations that concern single blocks, such as a broken precedence. The
    ledger holds only totals, so the caller must find those.
    """
    probability, discount, risk_discount, cash_weight = objective
    cash = ledger.cash + np.zeros(len(probability))
    is_split = ledger.routes is not None and ledger.routes.split is not None
    tolerance = SPLIT_TOLERANCE if is_split else TOLERANCE
    penalty = np.zeros_like(cash)
    violations = list(broken_rules)
    for limit, load in ledger.loads:
        penalty += limit.penalty(load)
        violations += limit.violations(load, tolerance, ledger.network.period_labels)
    weighted_cash = cash if ledger.network.tax else cash_weight * cash
    npvs, weighted_npvs = (
        discount @ flow - ledger.network.initial_outlay for flow in (cash, weighted_cash)
    )
    penalties = risk_discount @ penalty
    expected_penalty = float(penalties @ probability)
    return Score(
        cash,
        npvs,
        penalties,
        npv=float(npvs @ probability),
        penalty=expected_penalty,
        npv_before_tax=float((npvs + discount @ ledger.tax) @ probability),
        objective=float(weighted_npvs @ probability) - expected_penalty,
        violations=(*violations, *ledger.attribute_faults()),
    )
