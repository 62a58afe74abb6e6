"""Comparing two plans on realisations that neither was optimised for, with a confidence interval.

A realisation is one simulation of the deposit. A plan fits the realisations that it was made for,
so those flatter it. Realisations also differ from each other by far more than plans do. So both
plans are scored on the same unseen realisations, and only the differences d[s] are studied:

    mean(d) +- t(n - 1) * sd(d) / sqrt(n)

This is Student's interval for paired samples. With unequal probabilities, the mean and the standard
deviation are weighted, and n is Kish's effective sample size.
"""

import math
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pitwise.data.figures import money
from pitwise.reports.wording import format_count

CONFIDENCE = 0.95
MIN_REALISATIONS = 5
"""No interval is given for fewer realisations, since their spread is then hardly known."""


class PairedDifference(NamedTuple):
    """How much more one plan is worth than another. Each field is a key of `summary.json`."""

    realisations: int
    difference: float
    """The mean difference of the objectives."""
    low: float | None
    """The low end of the confidence interval, or None if there are too few realisations."""
    high: float | None

    @classmethod
    def of(cls, plan: pd.DataFrame, other: pd.DataFrame) -> Self | None:
        """Pair two tables of unseen realisations, or return None if they share none.

        Each has a realisation's `digest`, `probability` and `objective` in every row.
        """
        if plan.empty or other.empty:
            return None
        pairs = plan.drop_duplicates("digest").merge(other.drop_duplicates("digest"), on="digest")
        if pairs.empty:
            return None
        weight = (pairs["probability_x"] / pairs["probability_x"].sum()).to_numpy()
        differences = (pairs["objective_x"] - pairs["objective_y"]).to_numpy()
        mean, n = float(weight @ differences), 1 / float(weight @ weight)
        if round(n) < MIN_REALISATIONS:
            return cls(len(pairs), mean, None, None)
        standard_error = np.sqrt(weight @ (differences - mean) ** 2 / (n - 1))
        half_width = float(stdtrit(n - 1, (1 + CONFIDENCE) / 2) * standard_error)
        return cls(len(pairs), mean, mean - half_width, mean + half_width)

    def verdict(self, plan: str, other: str) -> str:
        """Sentences on whether the named `plan` is better than the `other`."""
        size = f"{money(abs(self.difference))} {'more' if self.difference >= 0 else 'less'}"
        sample = format_count(self.realisations, "unseen realisation")
        finding = f"On {sample}, {plan} is worth {size} than {other}"
        if self.low is None or self.high is None:
            return (
                f"{finding}. That is too few realisations to tell which is better, since a "
                f"confidence interval needs at least {MIN_REALISATIONS}."
            )
        if self.low == self.high == 0:
            return f"On {sample}, {plan} and {other} are worth exactly the same."
        low, high = (self.low, self.high) if self.difference >= 0 else (-self.high, -self.low)
        interval = f"{CONFIDENCE:.0%} confidence interval {money(low)} to {money(high)}"
        if self.low > 0 or self.high < 0:
            return f"{finding} ({interval}). That difference is too large to be chance."
        return (
            f"{finding} ({interval}). The interval includes zero, so that is too few realisations "
            f"to tell which is better.{self._sample_needed(self.high - self.difference)}"
        )

    def _sample_needed(self, half_width: float) -> str:
        """A sentence on the sample whose interval would be as narrow as the difference."""
        if abs(self.difference) < half_width / 30:
            return ""
        needed = math.ceil(self.realisations * (half_width / self.difference) ** 2)
        return f" A difference of this size would need about {needed:,}."
