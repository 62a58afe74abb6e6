"""The case file: its keys, their types and the rules between them."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, ValidationError, model_validator

from pitwise.data.arrays import Floats
from pitwise.data.errors import InputError
from pitwise.data.text import read_text, suggestion
from pitwise.data.units import GRADE_UNITS, MASS_UNITS
from pitwise.data.validation import BadKeyError, Section, explain, one_of

FORMAT = 1

Name = Annotated[str, Field(strict=True, min_length=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Amount = Annotated[float, Field(strict=True, ge=0)]
Fraction = Annotated[Amount, Field(le=1)]
Length = Annotated[float, Field(strict=True, gt=0)]
PerPeriod = Annotated[
    Annotated[Amount, Tag("<number>")] | Annotated[tuple[Amount, ...], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<number>"),
]


class Limit(Section):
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


class Blocks(Section):
    """The block file and its columns. `{s}` in a column's name is the realisation's number."""

    file: Name
    size: tuple[Length, Length, Length]
    tonnes: Name
    material: Name | None = None


class Slopes(Section):
    """The pit wall: its angle in degrees from horizontal, followed this many benches up."""

    angle: Annotated[Length, Field(le=90)]
    benches: Count


class Metal(Section):
    """A metal's grade column, in `unit`, and its price and selling cost `per` unit of mass."""

    grade: Name
    unit: Annotated[Name, one_of(GRADE_UNITS)]
    price: Amount
    selling_cost: Amount = 0.0
    per: Annotated[Name, one_of(MASS_UNITS)]


class Mining(Section):
    """The cost of every mined tonne, and the limit on them."""

    cost: Amount
    tonnes: Limit = Limit()


class Stockpile(Section):
    """The costs per tonne of stocking surplus feed and of taking it back."""

    send_cost: Amount
    reclaim_cost: Amount


class Destination(Section):
    """A processor or a dump. `metal` limits recovered metal, in each metal's `per` unit."""

    cost: Amount = 0.0
    recovery: dict[str, Fraction] = Field(default_factory=dict)
    accepts: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    tonnes: Limit = Limit()
    metal: dict[str, Limit] = Field(default_factory=dict)
    stockpile: Stockpile | None = None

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


class CaseSpec(Section):
    """Everything that a case file says."""

    format: Count = FORMAT
    name: Name
    model: Literal["targets", "stockpiles", "destinations"]
    periods: Annotated[Count, Field(le=1000)]
    discount_rate: Fraction
    risk_discount_rate: Fraction
    blocks: Blocks
    slopes: Slopes
    metals: Annotated[dict[str, Metal], Field(min_length=1)]
    mining: Mining
    destinations: Annotated[dict[str, Destination], Field(min_length=1)]

    @model_validator(mode="before")
    @classmethod
    def _check_version(cls, table: Any) -> Any:
        """Runs first: a file meant for a later version has keys that would read as mistakes."""
        if not isinstance(table, dict):
            return table
        if isinstance(version := table.get("format"), int) and version > FORMAT:
            raise BadKeyError("format", f"{version} is newer than {FORMAT}; upgrade pitwise")
        if table.get("model") == "complex":
            raise BadKeyError("model", "'complex' is not supported by this version")
        return {"risk_discount_rate": table.get("discount_rate")} | table

    @model_validator(mode="after")
    def _check_destinations(self) -> Self:
        for name, destination in self.destinations.items():
            key = f"destinations.{name}"
            if destination.stockpile is not None and self.model != "stockpiles":
                raise BadKeyError(f"{key}.stockpile", 'needs model = "stockpiles"')
            if destination.accepts is not None and self.blocks.material is None:
                raise BadKeyError(f"{key}.accepts", "needs blocks.material to name a column")
            for table in ("recovery", "metal"):
                for metal in getattr(destination, table):
                    if metal not in self.metals:
                        cause = f"unknown metal; {suggestion(metal, self.metals)}"
                        raise BadKeyError(f"{key}.{table}.{metal}", cause)
        return self

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for key, limit in self._limits():
            for side, values in (("min", limit.min), ("max", limit.max)):
                if isinstance(values, tuple) and len(values) != self.periods:
                    cause = f"has {len(values)} values for {self.periods} periods"
                    raise BadKeyError(f"{key}.{side}", cause)
            for period, (low, high) in enumerate(zip(*limit.bounds(self.periods), strict=True), 1):
                if low > high:
                    cause = f"min {low:,.12g} is above max {high:,.12g} in period {period}"
                    raise BadKeyError(key, cause)
        return self

    def _limits(self) -> Iterator[tuple[str, Limit]]:
        yield "mining.tonnes", self.mining.tonnes
        for name, destination in self.destinations.items():
            yield f"destinations.{name}.tonnes", destination.tonnes
            for metal, limit in destination.metal.items():
                yield f"destinations.{name}.metal.{metal}", limit


def read_spec(path: Path) -> CaseSpec:
    """Read and check a case file. A case without a name takes the file's."""
    try:
        return CaseSpec.model_validate({"name": path.stem} | tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
