"""The kinds of block in a mining complex, which no cluster may mix.

A complex routes clusters of similar blocks, and sends each cluster whole to one place (a stockpile,
plant or dump). So a place must accept either all of a cluster's blocks or none. A place can
restrict what it accepts by material, and by a test on the block, which is its `accepts_if` formula.
Blocks are therefore divided into kinds before they are clustered.

Shapes use N blocks, S realisations of the orebody and V places.
"""

from collections.abc import Sequence

import numpy as np

from pitwise.data import economics
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Bools, Ints
from pitwise.data.reserves import NO_RESERVE, reserve_class
from pitwise.data.schema.network import places_fed_by_stockpile

MAX_TESTS = 10
"""At most this many places may have a test, because each test doubles the number of kinds."""


class BlockKinds:
    """A numbering of every combination of a mine, a material and the outcomes of the tests."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.materials = case.blocks.materials or ("any",)
        self.tested_places = [name for name, place in case.spec.places.items() if place.accepts_if]
        """The names of the places that have an `accepts_if`."""
        if len(self.tested_places) > MAX_TESTS:
            raise InputError(
                f"{case.path}: a complex takes accepts_if at no more than {MAX_TESTS} places"
            )
        self.tests = [f"{name}_accepts" for name in self.tested_places]
        """The name of each test, as a column of the policy's table. With `[reserves]`, a last test
        is that the block's resource category makes a reserve."""
        self.tests += ["is_reserve"] * bool(case.spec.reserves)
        self._shape = 2 ** len(self.tests), len(case.spec.pits), len(self.materials)
        # Bit j of an outcome is 1 if test j is passed.
        outcome, mine, material = np.indices(self._shape).reshape(3, -1)
        self.mine = mine
        """[kinds] The index of each kind's mine."""
        self.material = material
        """[kinds] The index of each kind's material among `materials`."""
        self.passes = (outcome[:, None] >> np.arange(len(self.tests))) % 2
        """[kinds, tests] This is 1 where a kind passes a test, and 0 where it fails."""

    def kind_of(self, passes: Sequence[np.ndarray], mine: Ints, material: Ints) -> Ints:
        """The kind of each entry of these arrays. `passes` has an array for each test."""
        outcome = sum(passed.astype(int) << test for test, passed in enumerate(passes))
        return np.asarray(np.ravel_multi_index((outcome, mine, material), self._shape), np.int32)

    def of_blocks(self) -> Ints:
        """[N, S] The kind of each block, which may differ between realisations."""
        case = self.case
        blocks = case.blocks
        material = (
            np.zeros(blocks.tonnes.shape, int) if blocks.material is None else blocks.material
        )
        passes = [economics.may_process(case, name) for name in self.tested_places]
        if case.spec.reserves:
            passes.append(reserve_class(case) != NO_RESERVE)
        return self.kind_of(passes, case.pit_of[:, None], material)

    def accepted_by(self, names: Sequence[str]) -> Bools:
        """[kinds, V] Whether each of the named places accepts each kind from the pits.

        A stockpile accepts only what all the places that it feeds accept too. This is the rule that
        `economics.admissible` applies to single blocks.
        """
        places = self.case.spec.places
        accepts = np.tile([places[name].accepts != () for name in names], (len(self.mine), 1))
        for v, name in enumerate(names):
            for place in (name, *places_fed_by_stockpile(places, name)):
                if listed := places[place].accepts:
                    accepts[:, v] &= np.isin(self.materials, listed)[self.material]
                if self.case.spec.reserves and not self.case.spec.is_dump(place):
                    accepts[:, v] &= self.passes[:, -1] == 1
                if place in self.tested_places:
                    accepts[:, v] &= self.passes[:, self.tested_places.index(place)] == 1
        return accepts

    def describe(self, kind: int) -> str:
        """The kind's material and the tests that it passes, in words for a message."""
        passed = [
            name
            for name, passes in zip(self.tested_places, self.passes[kind], strict=False)
            if passes
        ]
        tests = f" that passes accepts_if at {', '.join(passed) or 'no place'}" * bool(
            self.tested_places
        )
        if self.case.spec.reserves and not self.passes[kind, -1]:
            tests += " outside the reserves"
        return f"material {self.materials[self.material[kind]]!r}{tests}"
