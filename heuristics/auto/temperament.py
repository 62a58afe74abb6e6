"""Which coolings suit a mine, learnt from the runs so far."""

import numpy as np

from pitwise.heuristics.auto.cooling import Cooling

BRISK = Cooling(hot=0.04, cold=0.004, soft=0.002, price_step=0.12, share=0.7)
"""For few sweeps: it keeps the shape of its start, and soon finds the prices for that shape."""
PROBING = Cooling(hot=0.1), BRISK
FOLLOWING = BRISK, Cooling(hot=0.02, cold=0.002, soft=0.008, price_step=0.15, share=0.7)
REFINING = Cooling(hot=0.06), Cooling(hot=0.12, soft=0.015, price_step=0.1)

COOLEST, HOTTEST = 0.02, 1.0
SOFT, PRICE_STEP = (0.003, 0.3), (0.03, 0.15)
"""The ranges from which an exploring run's settings are drawn."""
LIKENESS = 0.7
"""Half of those runs are drawn this far toward the settings that last did best."""
ALWAYS_TRIED = 0.15
"""No `hot` below this is given up."""


class Temperament:
    def __init__(self) -> None:
        self.liked, self._hottest = PROBING[0], HOTTEST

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
