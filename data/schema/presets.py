"""The routings, which send rock through a mine, and the preset that each `model` stands for.

A plan has two parts. Its schedule says when each block is mined, and is the same in all
realisations, which are the simulations of the deposit. Its routing says where mined rock goes: to
which plant, dump or stockpile, and then along which streams. A stream carries reclaimed stock or a
plant's product to another place. The routing may differ between realisations.

A case file's `model` key names a preset, which chooses the routing and says which parts of a
network the case may use. In two of the models, the key `routing` can replace the preset's routing
with `CUTOFFS`. A preset is never expanded into other keys. A checkpoint holds a digest of
the keys as the case gives them, so after an expansion a case would not match its checkpoints.
"""

from enum import Enum, IntEnum
from typing import NamedTuple


class Knowledge(IntEnum):
    """What a routing decision may know of its realisation. Each level includes the lower ones."""

    BLOCK = 1
    """The decision knows the period, and the grades of the block that is being sent."""
    PERIOD = 2
    """The decision knows all the blocks that the period mines, and the period's prices."""
    PAST = 3
    """The decision knows all that has been mined and stocked up to the end of the period."""
    FUTURE = 4
    """The decision knows the whole realisation, with its later grades and prices. No mine knows
    that much, so a plan that relies on this knowledge has an optimistic NPV."""


class Routing(Enum):
    """How blocks are sent from the pits, and how stock and products are sent on.

    Each member has three values. `summary` describes the routing in words. `for_blocks` is what the
    routing may know when it chooses a block's destination. `for_streams` is what it may know when
    it chooses the share that a stream carries, or None if it has no streams. The tests check that
    each routing's decisions use no more than it declares.
    """

    BEST_VALUE = "each block goes where it is worth most", Knowledge.BLOCK, None
    OVERFLOW = (
        "each block goes where it is worth most, and feed above a plant's capacity is stocked",
        Knowledge.BLOCK,
        Knowledge.PAST,
    )
    FREE = "destinations are chosen in each realisation", Knowledge.PERIOD, None
    FREE_WITH_STOCKPILES = (
        "destinations and reclaiming are chosen in each realisation",
        Knowledge.FUTURE,
        Knowledge.FUTURE,
    )
    BY_CLUSTER = (
        "one policy sends clusters of similar blocks, and streams are chosen in each realisation",
        Knowledge.BLOCK,
        Knowledge.FUTURE,
    )
    CUTOFFS = (
        "one table of cut-offs sends blocks and stock in all realisations",
        Knowledge.PAST,
        Knowledge.PAST,
    )

    def __init__(self, summary: str, for_blocks: Knowledge, for_streams: Knowledge | None) -> None:
        self.summary = summary
        self.for_blocks = for_blocks
        self.for_streams = for_streams

    @property
    def knowledge(self) -> Knowledge:
        """The most that any decision of this routing may know."""
        return max(self.for_blocks, self.for_streams or self.for_blocks)

    @property
    def is_fixed(self) -> bool:
        """Whether the routing follows from the schedule, so that a plan has none to decide."""
        return self in (Routing.BEST_VALUE, Routing.OVERFLOW)


class Preset(NamedTuple):
    """The routing of a model, and the parts of a network that the model accepts."""

    routing: Routing
    """The routing of a case that has no `[stockpiles]`."""
    routing_with_stockpiles: Routing | None = None
    """The routing of a case that has `[stockpiles]`, or None if the model refuses them."""
    has_full_network: bool = False
    """Whether the model accepts several pits, plants that feed others, recovery curves, transport
    costs and hereditary attributes, which are functions of a place's totals in a period."""

    @property
    def routings(self) -> set[Routing]:
        """The one or two routings that a case of this model can have."""
        return {self.routing, self.routing_with_stockpiles or self.routing}


PRESETS = {
    "targets": Preset(Routing.BEST_VALUE),
    "stockpiles": Preset(Routing.OVERFLOW),
    "destinations": Preset(Routing.FREE, Routing.FREE_WITH_STOCKPILES),
    "complex": Preset(Routing.BY_CLUSTER, Routing.BY_CLUSTER, has_full_network=True),
    "upit": Preset(Routing.BEST_VALUE),
    "cpit": Preset(Routing.BEST_VALUE),
    "pcpsp": Preset(Routing.FREE),
}
"""The presets by name. A case file can name the first four. The others are the problem types of the
MineLib benchmark library: the ultimate pit (upit), the constrained pit limit problem (cpit), and
the precedence-constrained production scheduling problem (pcpsp)."""
