"""Kinds of block. A cluster holds one kind, so that a node accepts all of it or none."""

from collections.abc import Sequence

import numpy as np

from pitwise.data import economics
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.schema.network import stocked_for

MOST_TESTS = 10


class Kinds:
    """A kind is a mine, a material, and which of the `accepts_if` tests its blocks pass."""

    def __init__(self, case: Case) -> None:
        self.case, self.materials = case, case.blocks.materials or ("any",)
        self.tested = [name for name, node in case.spec.nodes.items() if node.accepts_if]
        if len(self.tested) > MOST_TESTS:
            raise InputError(
                f"{case.path}: a complex takes accepts_if at no more than {MOST_TESTS} places"
            )
        self._shape = 2 ** len(self.tested), len(case.spec.pits), len(self.materials)
        outcome, self.mine, self.material = np.indices(self._shape).reshape(3, -1)
        self.passes = (outcome[:, None] >> np.arange(len(self.tested))) % 2
        """[kinds, tests]"""

    def number(self, passes: Sequence[np.ndarray], mine: Ints, material: Ints) -> Ints:
        outcome = sum(passed.astype(int) << test for test, passed in enumerate(passes))
        return np.asarray(np.ravel_multi_index((outcome, mine, material), self._shape), np.int32)

    def of_blocks(self) -> Ints:
        """[N, S]"""
        case, blocks = self.case, self.case.blocks
        material = (
            np.zeros(blocks.tonnes.shape, int) if blocks.material is None else blocks.material
        )
        passes = [economics.may_process(case, name) for name in self.tested]
        return self.number(passes, case.pit_of[:, None], material)

    def accepted_by(self, names: Sequence[str]) -> Bools:
        """[kinds, V] As `economics.admissible`."""
        nodes = self.case.spec.nodes
        accepts = np.tile([nodes[name].accepts != () for name in names], (len(self.mine), 1))
        for v, name in enumerate(names):
            for place in (name, *stocked_for(nodes, name)):
                if listed := nodes[place].accepts:
                    accepts[:, v] &= np.isin(self.materials, listed)[self.material]
                if place in self.tested:
                    accepts[:, v] &= self.passes[:, self.tested.index(place)] == 1
        return accepts

    def describe(self, kind: int) -> str:
        passed = [
            name for name, passes in zip(self.tested, self.passes[kind], strict=True) if passes
        ]
        tests = f" that passes accepts_if at {', '.join(passed) or 'no place'}" * bool(self.tested)
        return f"material {self.materials[self.material[kind]]!r}{tests}"
