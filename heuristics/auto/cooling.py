"""The course of one annealing run: its temperature, its rho and its steering as it goes."""

from dataclasses import dataclass

import numpy as np

from pitwise.data.kernels.arrays import Floats
from pitwise.models.core.problem import Problem

LEAST_RATE = 0.02
"""Temperatures follow the discount rate, down to this one."""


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


def cost_of_waiting(problem: Problem) -> Floats:
    """[T] What a typical block loses by waiting one period: the scale of a move's gain."""
    discount = problem.discount
    rate = 1 - (discount[-1] / discount[0]) ** (1 / max(problem.periods - 1, 1))
    return (np.abs(problem.worth).mean() or 1.0) * max(rate, LEAST_RATE) * discount
