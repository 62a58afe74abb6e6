"""The course of an annealing run's temperature, rho and steering, and which courses suit a mine."""

from dataclasses import dataclass

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.core.problem import Problem

LEAST_RATE = 0.02
"""Temperatures follow the discount rate, down to this one."""
COOLEST, HOTTEST = 0.02, 1.0
SOFT, PRICE_STEP = (0.003, 0.3), (0.03, 0.15)
"""The ranges from which an exploring run's settings are drawn."""
LIKENESS = 0.7
"""Half of those runs are drawn this far toward the settings that last did best."""
ALWAYS_TRIED = 0.15
"""No `hot` below this is given up."""


@dataclass(frozen=True)
class Cooling:
    """Temperatures and rho are in units of `cost_of_waiting`, loads in typical blocks."""

    hot: float = 0.2
    cold: float = 0.006
    soft: float = 0.05
    """Rho while cooling."""
    price_step: float = 0.03
    share: float = 0.85
    """The part of the run spent cooling."""
    exchange_share: float = 0.7
    """The part of the moves that are exchanges, while hardening."""
    first_steering: float = 0.05

    def temperature(self, progress: float) -> float:
        return float(self.hot * (self.cold / self.hot) ** min(progress / self.share, 1))

    def hardness(self, progress: float, periods: int) -> Floats:
        """[T] From 0 to 1: a wave that passes over the periods after the cooling."""
        wave = (progress - self.share) / (1 - self.share) / 0.95
        return np.clip((wave - np.linspace(0, 0.7, periods)) / 0.3, 0, 1)

    def steering(self, progress: float) -> float:
        """The share of the charge on unworkable blocks. All of it at once would freeze them."""
        return float(self.first_steering ** max(1 - progress / self.share, 0))

    def rho(self, hardness: Floats) -> Floats:
        return np.where(hardness < 1, self.soft * (1e3 / self.soft) ** hardness, 1e18)


BRISK = Cooling(hot=0.04, cold=0.004, soft=0.002, price_step=0.12, share=0.7)
"""For few sweeps: it keeps the shape of its start, and soon finds the prices for that shape."""
PROBING = Cooling(hot=0.1)
FOLLOWING = BRISK, Cooling(hot=0.02, cold=0.002, soft=0.008, price_step=0.15, share=0.7)
REFINING = Cooling(hot=0.06), Cooling(hot=0.12, soft=0.015, price_step=0.1)


class Temperament:
    """Which coolings suit a mine, learnt from the runs so far."""

    def __init__(self) -> None:
        self.liked, self._hottest = PROBING, HOTTEST

    def drawn(self, rng: np.random.Generator) -> Cooling:
        """For an exploring run."""
        drawn = rng.uniform(*np.log([(COOLEST, self._hottest), SOFT, PRICE_STEP]).T)
        liked = np.log([self.liked.hot, self.liked.soft, self.liked.price_step])
        hot, soft, price_step = np.exp(drawn + (liked - drawn) * rng.choice([0, LIKENESS]))
        return Cooling(hot=hot, soft=soft, price_step=price_step)

    def avoid(self, cooling: Cooling) -> None:
        """It melted the best plan, and had too few sweeps to build a good one again."""
        if cooling.hot > ALWAYS_TRIED:
            self._hottest = min(self._hottest, max(cooling.hot / 2, ALWAYS_TRIED))


def cost_of_waiting(problem: Problem) -> Floats:
    """[T] What a typical block loses by waiting one period: the scale of a move's gain."""
    discount = problem.discount
    rate = 1 - (discount[-1] / discount[0]) ** (1 / max(problem.periods - 1, 1))
    return (np.abs(problem.worth).mean() or 1.0) * max(rate, LEAST_RATE) * discount
