"""The places and streams of a mining complex, as arrays for compiled code and for Pyomo.

A place is a stockpile, a plant or a dump, and the arrays treat a dump as a plant that recovers
nothing. A stream carries a share of a stockpile's stock, or of a plant's product, to another place.
Places and streams are the nodes and arcs of an acyclic graph.

Shapes use T periods, S realisations of the orebody, E streams, and V places, in an order in which
each comes after all that feed it. There are A amounts, which add up when rock is mixed. They are
the tonnes, then each metal in the unit by which it is sold, and then whatever the case's formulas
give a block: cash or recoverable metal at some plant, or what a limit counts. B = A - 1 leaves out
the tonnes, so amount a has index a - 1 along B. A recovery curve has P points.
"""

from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.network.recoveries import EMPTY_TONNES

TONNES = 0
"""The index of the tonnes among the amounts."""

DELIVERED = 0
"""The index of the rates on what the pits send straight to a place."""
ENTERING = 1
"""The index of the rates on all that enters a place, from the pits and along streams."""
MADE = 2
"""The index of the rates on a plant's product."""


class Flowsheet(NamedTuple):
    """What each place recovers and earns, and where its streams lead. A cost is a negative rate."""

    is_stockpile: Bools
    """[V] Whether each place is a stockpile."""
    rate: Floats
    """[T, 3, V, A, S] The undiscounted money for a unit that is `DELIVERED`, `ENTERING` or
    `MADE`."""
    has_rate: Bools
    """[3, V, A] Whether `rate` is other than zero in any period or realisation."""
    made_from: Ints
    """[V, A] For each amount in a plant's product, the amount in its feed from which it is
    recovered. The two differ only where a formula gives each block its own recoverable metal."""
    mass_pull: Floats
    """[V] The share of a plant's feed tonnes that is in its product. It is 1 for a stockpile."""
    curve_grade: Floats
    """[V, B, P] The feed grades at the points of each recovery curve, in rising order. A curve with
    fewer than P points is extended with a constant recovery. If a recovery is a hereditary
    attribute, these are values of that attribute."""
    curve_recovery: Floats
    """[V, B, P] The share that is recovered at each point. It is linear between the points, and
    constant beyond the ends."""
    metal_in_a_tonne: Floats
    """[B] The metal in a tonne of rock at a grade of 1. It is 1 for an amount that is no metal."""
    opening: Floats
    """[V, A, S] The stock before the first period. It is zero except at stockpiles."""
    first_stream: Ints
    """[V + 1] The streams that leave place v are numbered from entry v up to, but not including,
    entry v + 1."""
    target: Ints
    """[E] The index of the place that each stream enters."""
    stream_rate: Floats
    """[T, E, A, S] The undiscounted money for a unit that a stream carries."""
    has_stream_rate: Bools
    """[E, A] Whether `stream_rate` is other than zero in any period or realisation."""

    def streams_from(self, place: int) -> range:
        """The indices of the streams that leave this place."""
        return range(self.first_stream[place], self.first_stream[place + 1])

    def grades(self, content: Floats) -> Floats:
        """The grades [..., B, S] of rock with these amounts [..., A, S], or NaN if it is empty."""
        tonnes = np.where(content[..., :1, :] > EMPTY_TONNES, content[..., :1, :], np.nan)
        return content[..., 1:, :] / tonnes / self.metal_in_a_tonne[:, None]

    def normalise_shares(self, shares: Floats) -> Floats:
        """A valid copy of the streams' shares [T, E, S].

        The shares that leave a plant are scaled to sum to 1, and are made equal if all are zero.
        Those that leave a stockpile are scaled down if they sum to more than 1.
        """
        shares = np.clip(shares, 0, 1)
        for place in np.flatnonzero(np.diff(self.first_stream)):
            leaving = shares[:, self.first_stream[place] : self.first_stream[place + 1]]
            if not self.is_stockpile[place]:
                leaving += leaving.sum(axis=1, keepdims=True) == 0
            leaving /= np.maximum(
                leaving.sum(axis=1, keepdims=True), float(self.is_stockpile[place])
            )
        return shares
