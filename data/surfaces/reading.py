"""How a file is read as ground, and the other ways in which it could be read."""

from collections.abc import Sequence
from dataclasses import dataclass

from pitwise.data.kernels.arrays import Floats
from pitwise.data.surfaces.ground import Ground
from pitwise.data.surfaces.shape import Shape


@dataclass(frozen=True)
class Alternative:
    """Another reading of the file. The file is refused if this one leaves different blocks."""

    shape: Shape
    refusal: str
    """The message, which names the file and says how to settle the matter."""
    places: Floats | None = None
    """[n, 2] Where the file contradicts itself. That matters only near the block model."""
    only_within: bool = False
    """Whether this reading says nothing beyond its own edge."""
    only_beyond: bool = False
    """Whether it agrees with the first reading as far as that reaches."""


@dataclass(frozen=True)
class Reading:
    ground: Ground
    alternatives: Sequence[Alternative] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
