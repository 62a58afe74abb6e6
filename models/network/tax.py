"""Income tax with depreciation and carried losses, and the linear bounds on it.

In one realisation of the orebody, over T periods,

    income[t] = cash[t] - exempt[t] - depreciation[t]
    J[t]      = income[1] + ... + income[t] - opening_loss
    C[t]      = rate * max(0, J[1], ..., J[t])
    tax[t]    = C[t] - C[t - 1],   with C[0] = 0

`cash` is before tax, and `exempt` is the part of it that is outside tax, such as capital. C[t] is
the tax paid so far. It follows the highest total income so far, because a loss is carried forward
and never refunded.

Tax is not linear in the cash, but its present value is at least a linear function. Let D[t] be the
discount factors, which never rise. Take any "tax factors" m[t] that never rise either, and have
0 <= m[t] <= D[t]. With m[T + 1] = 0, summing by parts gives

    sum of D[t] tax[t] >= sum of m[t] tax[t] = sum of (m[t] - m[t + 1]) C[t]
                       >= rate * sum of (m[t] - m[t + 1]) J[t]
                        = rate * (sum of m[t] income[t] - m[1] opening_loss)

So the NPV after tax is at most an NPV in which period t's cash has the "cash weight"
1 - rate * m[t] / D[t], plus a constant. The two are equal if m[t] is the discount factor of the
period in which one more dollar of period t would be taxed, or 0 if it never would be.

Shapes use T periods and S realisations. Each realisation has tax factors of its own.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.study import TaxKeys
from pitwise.data.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Tax:
    """The tax of a mine whose life and capital are known."""

    rate: float
    write_off: Floats
    """[T, T + 1] The share of the capital of time 0, and of each period, that each period
    deducts."""
    depreciation: Floats
    """[T] The capital that each period deducts from its income."""
    exempt: Floats
    """[T] The part of each period's cash that is outside tax. Spending is below zero."""
    opening_loss: float = 0.0

    @classmethod
    def of(cls, keys: TaxKeys, timeline: Timeline, capital: Floats, exempt: Floats) -> "Tax":
        """The tax that a case states, on its `capital` [T + 1] and its `exempt` cash [T].

        With no years of depreciation, capital is deducted in its own period. The opening balance is
        earlier capital that has not been written off by time 0.
        """
        age = timeline.ends[1:, None] - timeline.ends
        years = keys.depreciation_years
        written_off = np.clip(age / years, 0, 1) if years else np.heaviside(age, 1.0)
        written_off[-1] = 1
        write_off = np.diff(written_off, axis=0, prepend=0)
        depreciation = write_off @ capital + write_off[:, 0] * keys.opening_balance
        return cls(keys.rate, write_off, depreciation, exempt, keys.opening_loss)

    @classmethod
    def none(cls, periods: int) -> "Tax":
        """A tax at a rate of zero."""
        return cls(0.0, np.zeros((periods, periods + 1)), np.zeros(periods), np.zeros(periods))

    def with_capital(self, capital: Floats) -> "Tax":
        """The tax if this much more capital [T + 1] is spent."""
        depreciation = self.depreciation + self.write_off @ capital
        return replace(self, depreciation=depreciation, exempt=self.exempt - capital[1:])

    @property
    def adjustment(self) -> Floats:
        """[T] What turns cash into income, with the opening loss as a loss of period 1."""
        adjustment = -self.exempt - self.depreciation
        adjustment[0] -= self.opening_loss
        return adjustment

    def paid(self, cash: Floats) -> Floats:
        """[T, S] The tax of each period, given the cash before tax [T, S]."""
        total_income = (cash + self.adjustment[:, None]).cumsum(axis=0)
        paid_so_far = self.rate * np.maximum.accumulate(np.maximum(total_income, 0))
        return np.diff(paid_so_far, axis=0, prepend=0)

    def losses_carried(self, cash: Floats) -> Floats:
        """[T, S] The losses that each period carries forward, given the cash before tax [T, S]."""
        total_income = (cash + self.adjustment[:, None]).cumsum(axis=0)
        return np.maximum.accumulate(np.maximum(total_income, 0)) - total_income

    def marginal_factors(self, cash: Floats, discount: Floats) -> Floats:
        """[T, S] The tax factors at which the linear bound is exact for this cash before tax."""
        pays_tax = np.where(self.losses_carried(cash) == 0, discount[:, None], 0)
        return np.maximum.accumulate(pays_tax[::-1])[::-1]

    def cash_weight(self, factors: Floats, discount: Floats) -> Floats:
        """[T, S] The cash weights of these tax factors [T, S], which are first made valid."""
        valid = np.minimum.accumulate(np.clip(factors, 0, discount[:, None]))
        return 1 - self.rate * valid / discount[:, None]


def nearest_tax_factors(wanted: Floats, discount: Floats) -> Floats:
    """[T] The valid tax factors that are nearest to `wanted` [T], in the sum of squares.

    This is isotonic regression with bounds, by the algorithm that pools adjacent violators. The
    periods of a pool share one factor: the mean of those wanted, held between zero and the discount
    factor of the pool's last period.
    """
    starts: list[int] = []
    factors = np.zeros(len(wanted))
    for t in range(len(wanted)):
        start = t
        while True:
            factor = min(max(wanted[start : t + 1].mean(), 0.0), discount[t])
            if not starts or factors[start - 1] >= factor:
                break
            start = starts.pop()
        starts.append(start)
        factors[start : t + 1] = factor
    return factors
