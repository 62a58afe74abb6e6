"""The tables of a case file: their keys and types."""

from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from pitwise.data.figures import figure
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.validation import BadKeyError, Section, one_of
from pitwise.data.units import (
    DENSITY_UNITS,
    GRADE_UNITS,
    LENGTH_UNITS,
    MASS_UNITS,
    SYMBOLS,
    TONNAGE_UNITS,
    TONS,
)


def _shape(value: object) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<number>"


def _kind(value: object) -> str:
    return "<text>" if isinstance(value, str) else "<number>"


One = TypeVar("One")
Many = TypeVar("Many")

# The input's own type picks the branch, so an error speaks of that branch alone.
NumberOrList = Annotated[
    Annotated[One, Tag("<number>")] | Annotated[Many, Tag("<list>")], Discriminator(_shape)
]
Name = Annotated[str, Field(strict=True, min_length=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Amount = Annotated[float, Field(strict=True, ge=0)]
Fraction = Annotated[Amount, Field(le=1)]
Length = Annotated[float, Field(strict=True, gt=0)]
Number = Annotated[float, Field(strict=True)]
ColumnOr = Annotated[
    Annotated[Name, Tag("<text>")] | Annotated[One, Tag("<number>")], Discriminator(_kind)
]
TonnageUnit = Annotated[Name, one_of(TONNAGE_UNITS, SYMBOLS)]
PerPeriod = NumberOrList[Amount, tuple[Amount, ...]]
Curve = Annotated[tuple[tuple[Amount, Fraction], ...], Field(min_length=1)]
Recovery = NumberOrList[Fraction, Curve]
Angle = Annotated[Length, Field(le=90)]
ByAzimuth = Annotated[
    tuple[tuple[Annotated[Amount, Field(lt=360)], Angle], ...], Field(min_length=1)
]
WallKey = NumberOrList[Angle, ByAzimuth]


class LimitKeys(Section):
    """A range for each period's load. A side with a cost is soft; a side without one is hard."""

    min: PerPeriod | None = None
    max: PerPeriod | None = None
    shortage_cost: Amount | None = None
    surplus_cost: Amount | None = None

    def bounds(self, periods: int) -> tuple[Floats, Floats]:
        """The lower and upper limits [T], infinite where there is none."""
        return (
            np.full(periods, -np.inf if self.min is None else self.min),
            np.full(periods, np.inf if self.max is None else self.max),
        )

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        if self.shortage_cost is not None and self.min is None:
            raise BadKeyError("shortage_cost", "needs a min beside it")
        if self.surplus_cost is not None and self.max is None:
            raise BadKeyError("surplus_cost", "needs a max beside it")
        return self


class Units(Section):
    """The unit of every length, of the ton in costs and limits, and of tonnages in results."""

    length: Annotated[Name, one_of(LENGTH_UNITS)] = "m"
    mass: Annotated[Name, one_of(TONS, SYMBOLS)] = "t"
    results: TonnageUnit | None = None

    @property
    def cubic_metres(self) -> float:
        """In one cubed unit of length."""
        return LENGTH_UNITS[self.length] ** 3

    @property
    def tonnage(self) -> str:
        """The unit in which tonnages are shown."""
        return self.results or self.mass

    def shown(self, tonnes: float) -> str:
        return f"{figure(tonnes / TONNAGE_UNITS[self.tonnage])} {self.tonnage}"


class Waste(Section):
    """The blocks that fill absent cells."""

    density: Length | None = None
    material: Name | None = None
    value: Number | None = None
    top: Number | None = None


class Blocks(Section):
    """The block file and its columns. `{s}` in a name is the realisation's number."""

    file: Name | None = None
    size: tuple[Length, Length, Length]
    tonnes: ColumnOr[Length] | None = None
    tonnes_unit: TonnageUnit | None = None
    density: ColumnOr[Length] | None = None
    density_unit: Annotated[Name, one_of(DENSITY_UNITS)] = "t/m3"
    fraction: Name | None = None
    material: Name | None = None
    earliest: Name | None = None
    latest: Name | None = None
    mining_cost: Name | None = None
    domain: Name | None = None
    realisation: Name | None = None
    coordinates: tuple[Name, Name, Name] | None = None
    indices: tuple[Name, Name, Name] | None = None
    sizes: tuple[Name, ...] | None = None
    grid: tuple[Count, Count, Count] | None = None
    origin: tuple[Number, Number, Number] | None = None
    rotation: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    levels: Literal["up", "down"] | None = None
    absent: Literal["air", "waste"] | None = None
    waste: Waste = Waste()
    air: tuple[Name, ...] = ("air",)
    missing: tuple[Number, ...] = ()
    negative: Literal["error", "missing"] = "error"
    missing_grade: Literal["zero", "error"] = "zero"
    missing_tonnes: Literal["error", "air"] = "error"
    header: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    sheet: Name | None = None
    encoding: Name | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        for one, other in (("tonnes", "density"), ("coordinates", "indices")):
            if getattr(self, one) and getattr(self, other):
                raise BadKeyError(other, f"cannot be used beside {one}")
        if self.sizes and len(self.sizes) != 3:
            raise BadKeyError("sizes", "should name three columns, or none")
        if self.absent != "waste" and "waste" in self.model_fields_set:
            raise BadKeyError("waste", 'needs absent = "waste" beside it')
        if self.absent == "waste" and bool(self.material) != bool(self.waste.material):
            cause = "is missing" if self.material else "needs blocks.material to name a column"
            raise BadKeyError("waste.material", cause)
        try:
            "text".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise BadKeyError("encoding", f"{self.encoding!r} is not an encoding") from None
        return self


class Slopes(Section):
    """The pit wall: its angle in degrees from horizontal, followed this many benches up."""

    angle: WallKey | None = None
    benches: Count | None = None
    domains: dict[str, WallKey] = Field(default_factory=dict)
    file: Name | None = None

    @property
    def flattest(self) -> float:
        """The least angle of any wall."""
        walls = [wall for wall in (self.angle, *self.domains.values()) if wall]
        return min(min(dict(wall).values()) if isinstance(wall, tuple) else wall for wall in walls)

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.file and (other := self.model_fields_set - {"file"}):
            raise BadKeyError(min(other), "cannot be used beside a precedence file")
        for key in ("angle", "benches"):
            if not self.file and getattr(self, key) is None:
                raise BadKeyError(key, "is missing")
        by_domain = {f"domains.{name}": wall for name, wall in self.domains.items()}
        for key, wall in {"angle": self.angle, **by_domain}.items():
            if isinstance(wall, tuple) and len(dict(wall)) < len(wall):
                raise BadKeyError(key, "gives an azimuth twice")
        return self


class GeometryKeys(Section):
    """What makes a schedule one that a shovel can follow."""

    min_width: Length | None = None
    width_weight: Amount = 3.0
    max_benches_per_period: Count | None = None
    surface: Name | None = None

    @model_validator(mode="after")
    def _check_weight(self) -> Self:
        if "width_weight" in self.model_fields_set and self.min_width is None:
            raise BadKeyError("width_weight", "needs a min_width beside it")
        return self


class Metal(Section):
    """A metal's grade column, in `unit`, and its price and selling cost `per` unit of mass."""

    grade: Name
    unit: Annotated[Name, one_of(GRADE_UNITS)]
    price: PerPeriod
    selling_cost: PerPeriod = 0.0
    per: Annotated[Name, one_of(MASS_UNITS, SYMBOLS)]


class Mining(Section):
    """The cost of every mined tonne, and the limit on them."""

    cost: PerPeriod
    tonnes: LimitKeys = LimitKeys()
    transport: dict[str, Amount] = Field(default_factory=dict)


class Pit(Section):
    """One mine."""

    blocks: Blocks
    slopes: Slopes
    mining: Mining


class StockpileKeys(Section):
    """The costs per tonne of stocking surplus feed and of taking it back."""

    send_cost: Amount
    reclaim_cost: Amount


class Node(Section):
    """A place that takes material. `metal` limits are in each metal's `per` unit."""

    accepts: tuple[Name, ...] | None = None
    tonnes: LimitKeys = LimitKeys()
    metal: dict[str, LimitKeys] = Field(default_factory=dict)
    grade: dict[str, LimitKeys] = Field(default_factory=dict)
    feeds: tuple[Name, ...] = ()
    transport: dict[str, Amount] = Field(default_factory=dict)


class MixedStockpile(Node, StockpileKeys):
    """A stockpile of a complex. Its limits apply to the closing stock."""


class PolicyKeys(Section):
    clusters_per_material: Annotated[Count, Field(le=200)] = 15


class Destination(Node):
    """A processor or a dump. `metal` limits recovered metal, and `grade` the feed."""

    cost: PerPeriod = 0.0
    value: ColumnOr[Number] | None = None
    recovery: dict[str, Recovery] = Field(default_factory=dict)
    selling_cost: dict[str, Amount] = Field(default_factory=dict)
    mass_pull: Annotated[Fraction, Field(gt=0)] = 1.0
    stockpile: StockpileKeys | None = None

    def best_recovery(self, metal: str) -> float:
        """The recovery, or the highest on its curve."""
        recovery = self.recovery.get(metal, 0.0)
        return max(share for _, share in recovery) if isinstance(recovery, tuple) else recovery

    @model_validator(mode="after")
    def _check_product(self) -> Self:
        for metal, curve in self.recovery.items():
            if isinstance(curve, tuple) and (np.diff([grade for grade, _ in curve]) <= 0).any():
                raise BadKeyError(f"recovery.{metal}", "must list its grades in rising order")
        if self.feeds and self.selling_cost:
            raise BadKeyError("selling_cost", "has no use where the product is passed on")
        if self.feeds and not self.recovery:
            raise BadKeyError("feeds", "would pass on no metal: it needs a recovery")
        if self.mass_pull < 1 and not self.feeds:
            raise BadKeyError("mass_pull", "needs feeds beside it")
        return self

    @model_validator(mode="after")
    def _check_stockpile(self) -> Self:
        if self.stockpile is None:
            return self
        if self.tonnes.max is None:
            raise BadKeyError("stockpile", "needs tonnes.max, above which feed is stocked")
        for key in ("min", "surplus_cost"):
            if getattr(self.tonnes, key) is not None:
                raise BadKeyError(f"tonnes.{key}", "cannot be used beside a stockpile")
        return self
