"""Classes of like blocks, which shrink the LP that routes a schedule through stockpiles.

That LP sends lots of rock to destinations, in one realisation of the deposit, and lets each stocked
lot leave on its own. With a lot for each block it is large. Here, all that one period mines of one
class is added up into a single lot.

This forces the blocks of a lot to be routed alike, so it is a restriction of the LP. Its solutions
are solutions of the whole LP, and its dual prices are nearly optimal if each class's blocks are
much alike. The upper bound on the mine's value is worked out block by block at those dual prices,
so coarse classes can loosen it, but cannot make it wrong.

Shapes use N blocks, T periods, S realisations, C classes, D destinations, and A amounts, such as
tonnes and metal. A block may be in a different class in each realisation.
"""

import numpy as np
import pandas as pd

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.kernels.compiled import kernel
from pitwise.models.core.choices import Choices
from pitwise.models.stockpiling.lots import Lots
from pitwise.models.stockpiling.problem import MixedStockpilesProblem

MIN_BLOCKS_PER_CLASS = 8
"""Unless there are more blocks than this for each class, every block is a class of its own."""
MAX_SAMPLE = 5000
"""The centres of a group's classes are chosen from a sample of at most this many points."""
NOMINAL_LOAD_COST = 0.1
"""In comparing blocks, a typical block's content of each amount is taken to matter as much as this
share of its value, on top of what it earns. That allows for the dual prices, which are unknown."""


class BlockClasses:
    """A division of a problem's blocks into classes."""

    def __init__(self, problem: MixedStockpilesProblem, wanted: int) -> None:
        self.wanted = wanted
        """The number of classes that was asked for. The real number is only near it."""
        if problem.n_blocks <= MIN_BLOCKS_PER_CLASS * wanted:
            self._class_of = np.indices(problem.cash.shape)[0]
        else:
            self._class_of = _classify(problem, wanted)
        self._n_classes = self._class_of.max() + 1

    def lots(self, problem: MixedStockpilesProblem, mined: Floats) -> list[Lots]:
        """Return each realisation's lots, given the share [T, N] of each block in each period.

        `problem` must have the blocks that were classified, and may have other periods or weights.
        """
        value, amount, _, _ = problem.choices
        shape = len(problem.probability), problem.periods, self._n_classes
        amounts = np.zeros((*shape, amount.shape[1]))
        values = np.zeros((*shape, value.shape[1]))
        shares = np.zeros(shape)
        _add_up(problem.choices, self._class_of, mined, amounts, values, shares)
        return [
            Lots.of(problem, s, np.nonzero(is_lot)[0], amounts[s, is_lot], values[s, is_lot])
            for s, is_lot in enumerate(shares > 0)
        ]


def _classify(problem: MixedStockpilesProblem, n_classes: int) -> Ints:
    """[N, S] Put each block, in each realisation, into one of about this many classes.

    Blocks are first grouped by the set of destinations that accept them, so that a lot can go
    wherever its blocks can. A group gets classes in proportion to the square root of its size. A
    group with only one destination has nothing to choose, and gets one class.

    Within a group, a block is a point whose coordinates are its values and its amounts for a tonne,
    all expressed in money. An inverse hyperbolic sine compresses them, so that a few very rich
    blocks do not take most of the classes. The seeding step of k-means++ picks the centres, and
    each block joins the nearest.
    """
    from scipy.cluster.vq import vq
    from sklearn.cluster import kmeans_plusplus

    value, amount, _, _ = problem.choices
    allowed = np.isfinite(value)
    # A sum of one random number for each accepting destination identifies the set of them.
    signature = np.einsum("nds,d->ns", allowed, np.random.default_rng(0).random(value.shape[1]))
    group_of = pd.factorize(signature.ravel())[0].reshape(problem.cash.shape)
    has_choice = allowed.sum(axis=1) > 1
    weights = np.sqrt(np.bincount(group_of.ravel(), has_choice.ravel()))

    highest_rate = np.abs(problem.stocks.earning).max(axis=(0, 1, 3), initial=0)
    mean_amount = np.abs(amount).mean(axis=(0, 2)).clip(1e-300)
    money_per_unit = highest_rate + NOMINAL_LOAD_COST * problem.typical_worth / mean_amount

    class_of = np.zeros(problem.cash.shape, np.int64)
    first_class = 0
    for group, weight in enumerate(weights):
        block, s = np.nonzero(group_of == group)
        size = np.abs(amount[block, 0, s]).clip(1e-9)[:, None] / problem.typical_tonnes
        money = np.hstack(
            [np.nan_to_num(value[block, :, s], neginf=0), amount[block, :, s] * money_per_unit]
        )
        points = np.arcsinh(money / size / problem.typical_worth)
        sample = np.unique(points[:: 1 + len(points) // MAX_SAMPLE], axis=0)
        n_centres = int(np.clip(n_classes * weight / (weights.sum() or 1), 1, len(sample)))
        centres = kmeans_plusplus(sample, n_centres, random_state=0)[0]
        class_of[block, s] = first_class + vq(points, centres)[0]
        first_class += n_centres
    return class_of


@kernel
def _add_up(
    choices: Choices, class_of: Ints, mined: Floats, amounts: Floats, values: Floats, shares: Floats
) -> None:
    """Add what each period mines of each block to the totals of the block's class.

    The totals are `amounts` [S, T, C, A], `values` [S, T, C, D], and `shares` [S, T, C], which
    counts blocks. A negligible share of a block is skipped.
    """
    for block in range(len(class_of)):
        for t in range(len(mined)):
            share = mined[t, block]
            for s in range(class_of.shape[1] if share > 1e-9 else 0):
                c = class_of[block, s]
                shares[s, t, c] += share
                for a in range(amounts.shape[3]):
                    amounts[s, t, c, a] += share * choices.amount[block, a, s]
                for d in range(values.shape[3]):
                    values[s, t, c, d] += share * choices.value[block, d, s]
