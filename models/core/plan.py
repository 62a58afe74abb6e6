"""A plan: every decision of a problem, and what it is worth."""

from dataclasses import dataclass, replace

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.models.core.policy import Policy


@dataclass(frozen=True)
class Plan:
    """Every decision of a problem."""

    period_of: Ints
    """[N]"""
    destination_of: Ints | None = None
    """[N, S] Where the model has that choice."""
    split: Floats | None = None
    """[N, D] Shares that override `destination_of`. Only other tools' schedules have them."""
    policy: Policy | None = None
    """A complex's decisions, which do not depend on the blocks."""
    reclaimed: Floats | None = None
    """[T, E, S] In `destinations`, the share of a stockpile's opening stock that each arc takes."""
    prices: Floats | None = None
    """No decision, but a hint for the search side: what room in each limit is worth here."""

    def among(self, blocks: Ints) -> "Plan":
        destination_of = None if self.destination_of is None else self.destination_of[blocks]
        return replace(
            self, period_of=self.period_of[blocks], destination_of=destination_of, split=None
        )

    def mined_by(self, periods: int) -> Bools:
        """[T, N]"""
        return self.period_of <= np.arange(periods)[:, None]

    def share(self, destination: int) -> Floats | Bools:
        """[N, S] How much of each block goes there."""
        if self.split is not None:
            return self.split[:, destination, None]
        assert self.destination_of is not None
        return self.destination_of == destination


@dataclass(frozen=True)
class Score:
    """A plan's worth, computed from the plan alone."""

    cash: Floats
    """[T, S] Undiscounted. Capital that is spent at time 0 belongs to no period."""
    npvs: Floats
    penalties: Floats
    """[S] Discounted. The next two are their expected values."""
    npv: float
    penalty: float
    violations: tuple[str, ...]
    """The hard rules that the plan breaks."""

    @property
    def objective(self) -> float:
        return self.npv - self.penalty

    @property
    def feasible(self) -> bool:
        return not self.violations
