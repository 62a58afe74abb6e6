"""What happens to blocks after they are mined, as the search state sees it.

A model that decides more than periods gives the state a flow: a named tuple with these methods.
Kernels call them like any others, and are compiled once for each kind of flow. `NoFlow` serves
the models that decide nothing more.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from pitwise.data.arrays import Floats, Index, Ints
from pitwise.data.compiled import compiled_method
from pitwise.heuristics.ledger import Ledger
from pitwise.models.problem import Plan, Problem


class Flow(Protocol):
    @compiled_method
    def stage(self, ledger: Ledger, discount: Floats, block: Index, old: int, new: int) -> float:
        """Add a block's move to the trial, and return what it earns at once."""

    @compiled_method
    def unstage(self, ledger: Ledger, discount: Floats, block: Index, old: int, new: int) -> float:
        """Take the same move out again."""

    @compiled_method
    def downstream_gain(self, first: int, last: int) -> float:
        """What else the trial gains, given the periods that it touches."""

    @compiled_method
    def settle(self, staged: Ints, first: int, last: int, keep: bool) -> None:
        """Commit the trial, or roll it back."""

    def restore(self, ledger: Ledger, plan: Plan) -> None:
        """From Python: take on this plan's decisions."""

    def breached(self) -> bool:
        """From Python: whether the committed flow breaks a hard limit that the ledger lacks."""

    def complete(self, problem: Any, plan: Plan) -> Plan:
        """From Python: add the committed decisions to a plan's periods."""

    def changing(self) -> tuple[np.ndarray, ...]:
        """From Python: the arrays that moves write to."""


class NoFlow(NamedTuple):
    unused: int = 0
    """Numba cannot call the methods of an empty tuple."""

    def stage(self, ledger: Ledger, discount: Floats, block: Index, old: int, new: int) -> float:
        return 0.0

    def unstage(self, ledger: Ledger, discount: Floats, block: Index, old: int, new: int) -> float:
        return 0.0

    def downstream_gain(self, first: int, last: int) -> float:
        return 0.0

    def settle(self, staged: Ints, first: int, last: int, keep: bool) -> None:
        pass

    def restore(self, ledger: Ledger, plan: Plan) -> None:
        pass

    def breached(self) -> bool:
        return False

    def complete(self, problem: Problem, plan: Plan) -> Plan:
        return plan

    def changing(self) -> tuple[np.ndarray, ...]:
        return ()
