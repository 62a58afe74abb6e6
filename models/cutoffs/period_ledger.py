"""One period of a mine's network, as a function from what enters its places to what comes of that.

The inputs are the amounts that the pits deliver to each place, the opening stocks, and the shares
of the streams. The outputs are the cash at the places, the loads on their limits, and the closing
stocks. The function is the ordinary `Ledger`, on a network of one period in which all that a pit
sends to a place is one block. Its slopes are finite differences. So the cut-off rule, which works
on those slopes, sees every cash line, recovery curve and limit without any code of its own.

An amount is anything that adds up in a mix, such as tonnes or metal. A place is a plant, a dump or
a stockpile, and a stream leads from one place to another. Shapes use S realisations of the deposit,
V places, E streams, R limits at the places, A amounts that blocks deliver (counted again for each
pit), and K amounts in stock (counted again for each stockpile). The realisations come first, and
none of them ever affects another.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.network.accounts import Account, BlockAmount, Flow
from pitwise.data.network.cash_lines import lines_from_pits
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.network import Network, Routes

RELATIVE_STEP = 1e-4
"""A finite difference changes an input by this share of its size."""


class Inputs(NamedTuple):
    """What enters the places in one period."""

    delivered: Floats
    """[S, V, A] What each place gets straight from the pits."""
    opening: Floats
    """[S, K] What the stockpiles hold as the period begins."""
    shares: Floats
    """[S, E] The share of a stock or of a plant's product that each stream carries. A plant's first
    stream takes what its others leave, whatever its own entry says."""

    def flat(self) -> Floats:
        """[S, V * A + K + E] All the inputs side by side."""
        return np.hstack([part.reshape(len(part), -1) for part in self])


class Slopes(NamedTuple):
    """The derivatives of O outputs with respect to each of the `Inputs`."""

    delivered: Floats
    """[S, V, A, O]"""
    opening: Floats
    """[S, K, O]"""
    shares: Floats
    """[S, E, O]"""

    def of(self, weights: Floats) -> "Slopes":
        """The slopes of other outputs, which are sums of these with the `weights` [S, O, O']."""
        return Slopes(
            self.delivered @ weights[:, None], self.opening @ weights, self.shares @ weights
        )


class PeriodLedger:
    """Works out the outputs [S, 1 + R + K] of any period: cash, then loads, then closing stocks.

    The cash leaves out what a `Problem` holds apart from its routing: the fixed costs, the capital,
    and the mining at the first period's rates. The limits on mining are left out too. Where a
    limit links periods, its load here is the period's own total.
    """

    def __init__(
        self,
        network: Network,
        names: Sequence[str],
        in_blocks: Iterable[BlockAmount],
        in_stock: Iterable[tuple[str, BlockAmount]],
    ) -> None:
        """`names` gives the order of the places.

        The ledger follows every amount that the network needs. It also follows the amounts
        `in_blocks`, and the amounts `in_stock` at their named stockpiles.
        """

        def depends_on_routing(account: Account) -> bool:
            is_at_a_place = account.flow != Flow.MINED and account.place in network.places
            return is_at_a_place or account.to is not None

        lines = [line for line in network.lines if depends_on_routing(line.account)]
        lines += [
            line._replace(rate=line.rate - line.rate[0])
            for line in lines_from_pits(network.lines)
            if line.varies
        ]
        self.network = replace(
            network,
            lines=tuple(lines),
            account_limits=tuple(
                stated
                for stated in network.account_limits
                if any(depends_on_routing(account) for _, account in stated.terms)
            ),
        )
        self.names = tuple(names)
        self.amounts = list(dict.fromkeys(in_blocks))
        """The amounts that blocks deliver. The A inputs of a place repeat them for each pit."""
        self.stock = list(dict.fromkeys(in_stock))
        """The stockpile and the amount of each of the K stocks."""
        self.source: Ints = np.array([names.index(source) for source, _ in network.streams], int)
        """[E] The place that each stream leaves. The streams of one place are listed together."""
        is_from_plant = [not network.places[source].is_stockpile for source, _ in network.streams]
        self.takes_the_rest = np.array(is_from_plant, bool) & (
            np.diff(self.source, prepend=-1) != 0
        )
        """[E] Whether each stream is the first that leaves a plant."""
        self._add_needed_amounts()

    @property
    def n_limits(self) -> int:
        """The number of limits at the places, R."""
        return len(self.network.account_limits)

    @property
    def is_linear(self) -> bool:
        """Whether the outputs are linear in the deliveries and the shares, at any opening stock."""
        places = self.network.places.values()
        has_curve = any(
            len(recovery.shares) > 1 for place in places for recovery in place.recoveries.values()
        )
        splits_a_product = any(len(place.feeds) > 1 for place in places if not place.is_stockpile)
        return not (has_curve or splits_a_product or self.network.attributes)

    def whole_shares(self, shares: Floats) -> Floats:
        """The shares [..., E], with each plant's first stream set to take what its others leave."""
        is_sibling = (self.source[:, None] == self.source) & ~self.takes_the_rest[:, None]
        return np.where(self.takes_the_rest, 1 - shares @ is_sibling, shares)

    def outputs(self, t: int, inputs: Inputs) -> Floats:
        """[S, O] The outputs of period t."""
        return self._outputs_of_copies(t, inputs.flat()[None])[0]

    def slopes(self, t: int, inputs: Inputs, gross: Floats) -> Slopes:
        """The slopes of period t's outputs at these inputs.

        `gross` [S, V, A] is the sum of the sizes of the delivered amounts, which may cancel out in
        `inputs`. It sets the steps of the finite differences.
        """
        point = inputs.flat()
        sizes = Inputs(gross, np.abs(inputs.opening), np.ones(inputs.shares.shape)).flat()
        steps = np.where(sizes > 0, RELATIVE_STEP * sizes, 1.0)
        copies = np.concatenate([point[None], point + np.eye(point.shape[1])[:, None] * steps])
        outputs = self._outputs_of_copies(t, copies)
        slopes = (outputs[1:] - outputs[0]).swapaxes(0, 1) / steps[:, :, None]
        delivered, opening, shares = self._split(slopes, axis=1)
        return Slopes(delivered.reshape(*inputs.delivered.shape, -1), opening, shares)

    def _split(self, flat: Floats, axis: int) -> list[Floats]:
        """Divide an axis of all the inputs into the deliveries, the stocks and the shares."""
        n_deliveries = len(self.names) * len(self.network.pits) * len(self.amounts)
        return np.split(flat, [n_deliveries, n_deliveries + len(self.stock)], axis)

    def _outputs_of_copies(self, t: int, copies: Floats) -> Floats:
        """[C, S, O] The outputs for C sets of flat inputs [C, S, inputs], from one ledger."""
        delivered, opening, shares = self._split(copies.reshape(-1, copies.shape[2]), axis=1)
        delivered = delivered.reshape(len(delivered), -1, len(self.amounts))
        network = self.network.in_period(t).with_repeated_realisations(len(copies))
        rock = network.rock._replace(
            in_blocks=lambda amount: delivered[:, :, self.amounts.index(amount)].T,
            in_opening_stock=lambda *stock: opening[:, self.stock.index(stock)],
        )
        totals = self._totals(replace(network, rock=rock), self.whole_shares(shares))
        outputs = np.vstack([np.broadcast_to(total, (1, len(shares))) for total in totals])
        return outputs.T.reshape(*copies.shape[:2], -1)

    def _totals(self, network: Network, shares: Floats) -> list[Floats]:
        """The outputs of a one-period network, which has a block for each place and pit."""
        place_of, pit_of = np.indices((len(self.names), len(network.pits))).reshape(2, -1)
        by_stream = dict(zip(network.streams, shares.T[:, None], strict=True))
        ledger = Ledger(
            replace(network, rock=network.rock._replace(pit_of=pit_of)),
            np.zeros(len(place_of), int),
            Routes(place_of[:, None], self.names, by_stream),
        )
        # The list of stocks may grow as it is read, while the needed amounts are being found.
        closing = (Account(amount, Flow.CLOSING_STOCK, pile) for pile, amount in self.stock)
        loads = (load for _, load in ledger.loads)
        return [ledger.cash_before_tax, *loads, *map(ledger.total, closing)]

    def _add_needed_amounts(self) -> None:
        """Work out the outputs of empty periods, and keep each amount that the ledger asks for."""
        rows = len(self.names) * len(self.network.pits)

        def in_blocks(amount: BlockAmount) -> Floats:
            if amount not in self.amounts:
                self.amounts.append(amount)
            return np.zeros((rows, 1))

        def in_opening_stock(pile: str, amount: BlockAmount) -> Floats:
            if (pile, amount) not in self.stock:
                self.stock.append((pile, amount))
            return np.zeros(1)

        rock = self.network.rock._replace(in_blocks=in_blocks, in_opening_stock=in_opening_stock)
        for t in range(self.network.periods):
            self._totals(
                replace(self.network.in_period(t), rock=rock), np.zeros((1, len(self.source)))
            )
