"""The tables of a case file that describe the ground: its units, blocks and slopes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pitwise.data.figures import figure
from pitwise.data.schema.validation import BadKeyError, Section, one_of
from pitwise.data.schema.values import (
    Amount,
    ColumnOr,
    Count,
    Length,
    Name,
    NameOrNames,
    Number,
    TonnageUnit,
    WallKey,
)
from pitwise.data.units import DENSITY_UNITS, LENGTH_UNITS, SYMBOLS, TONNAGE_UNITS, TONS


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
    columns: dict[str, ColumnOr[Number]] = Field(default_factory=dict)
    """What it has in the columns that formulas use."""


class Blocks(Section):
    """The block file and its columns. `{s}` in a name is the realisation's number."""

    file: Name | None = None
    size: tuple[Length, Length, Length]
    tonnes: ColumnOr[Length] | None = None
    tonnes_unit: TonnageUnit | None = None
    density: ColumnOr[Length] | None = None
    density_unit: Annotated[Name, one_of(DENSITY_UNITS)] = "t/m3"
    fraction: ColumnOr[Annotated[Length, Field(le=1)]] | None = None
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
    if_missing: dict[str, ColumnOr[Number]] = Field(default_factory=dict)
    """What stands for a missing value in the columns that formulas use."""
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
    surface_layer: NameOrNames | None = None
    beyond_surface: Literal["level", "untouched"] = "level"

    @model_validator(mode="after")
    def _check_weight(self) -> Self:
        if "width_weight" in self.model_fields_set and self.min_width is None:
            raise BadKeyError("width_weight", "needs a min_width beside it")
        for key in sorted(self.model_fields_set & {"surface_layer", "beyond_surface"}):
            if self.surface is None:
                raise BadKeyError(key, "needs a surface beside it")
        return self


Lead = Annotated[int, Field(strict=True, ge=0, le=10_000)]


class PhaseKeys(Section):
    """Where each block's phase is given, and by how many benches a phase leads the next."""

    file: Name | None = None
    column: Name | None = None
    min_lead: Lead | None = None
    max_lead: Lead | None = None
    repair: Literal["advance", "delay"] | None = None

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        if self.file and self.column:
            raise BadKeyError("column", "cannot be used beside file")
        if self.max_lead is not None and self.max_lead < (self.min_lead or 0):
            raise BadKeyError("max_lead", f"is below min_lead, {self.min_lead}")
        return self
