"""The approximation with which the LP bound routes a schedule through stockpiles.

The routing LP is made small by merging like blocks into classes (`classes.py`), and its dual is
smoothed (`unmixed.py`). Both errors can only weaken the bound. They start large, since that is
quick, and are reduced whenever they hold the bound back.
"""

from collections.abc import Sequence

from pitwise.data.kernels.arrays import Floats
from pitwise.models.bounds.decomposition import MASTER_TOLERANCE_SHARE
from pitwise.models.stockpiling.classes import BlockClasses
from pitwise.models.stockpiling.problem import MixedStockpilesProblem
from pitwise.models.stockpiling.unmixed import COLD_START_SMOOTHING

FIRST_CLASSES = 100
"""The number of classes of blocks at the start."""
FIRST_SMOOTHING = 0.01
"""The smoothing of the dual at the start, as a share of a typical block's value."""
MAX_ERROR_SHARE = 0.7
"""The approximation is refined whenever its error is more than this share of the remaining gap."""
REFINEMENT = 3
"""A refinement multiplies the number of classes by this factor, and divides the smoothing by it."""
MIN_SMOOTHING = 1e-4
"""No more refinements are made once the smoothing is down to this level."""


class Approximation:
    """The present classes of a problem's blocks, and the present level of smoothing."""

    def __init__(self, problem: MixedStockpilesProblem) -> None:
        self._problem = problem
        self.classes = BlockClasses(problem, FIRST_CLASSES)
        self._smoothing = FIRST_SMOOTHING

    def smoothing_levels(self, dual_prices: Floats) -> Sequence[float]:
        """The levels of smoothing through which to go from this guess, which may be all zeros."""
        return [self._smoothing] if dual_prices.any() else COLD_START_SMOOTHING

    def refine_if_coarse(self, error: float, tolerance: float) -> None:
        """Refine the approximation if a cut lay too far above the value of the schedule it is for.

        `error` is that distance. `tolerance` is the error in money that the decomposition allows
        its master, which is `MASTER_TOLERANCE_SHARE` times the decomposition's gap.
        """
        is_coarse = MASTER_TOLERANCE_SHARE * error > MAX_ERROR_SHARE * tolerance
        if is_coarse and self._smoothing > MIN_SMOOTHING:
            self.classes = BlockClasses(self._problem, REFINEMENT * self.classes.wanted)
            self._smoothing /= REFINEMENT
