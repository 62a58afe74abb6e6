"""How the MIPs of single periods are solved."""

from typing import NamedTuple


class SubMips(NamedTuple):
    shortcuts: bool = True
    """Without them, each MIP goes whole through Pyomo, with no start and no limit on nodes."""
    mining_nodes: int = 20
    """The most for SP^t and MP^t, where there is no time limit."""
    destination_nodes: int = 30
    """The most for DP^t."""
