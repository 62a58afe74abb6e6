"""The case file: its keys, their types and the rules between them."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, ValidationError, model_validator

from pitwise.data.arrays import Floats
from pitwise.data.errors import InputError
from pitwise.data.network import check_network
from pitwise.data.text import read_text, suggestion
from pitwise.data.units import GRADE_UNITS, MASS_UNITS
from pitwise.data.validation import BadKeyError, Section, explain, one_of

FORMAT = 1


def _shape(value: object) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<number>"


Name = Annotated[str, Field(strict=True, min_length=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Amount = Annotated[float, Field(strict=True, ge=0)]
Fraction = Annotated[Amount, Field(le=1)]
Length = Annotated[float, Field(strict=True, gt=0)]
Number = Annotated[float, Field(strict=True)]
ColumnOrNumber = Annotated[
    Annotated[Name, Tag("<text>")] | Annotated[Length, Tag("<number>")],
    Discriminator(lambda value: "<text>" if isinstance(value, str) else "<number>"),
]
PerPeriod = Annotated[
    Annotated[Amount, Tag("<number>")] | Annotated[tuple[Amount, ...], Tag("<list>")],
    Discriminator(_shape),
]
Curve = Annotated[tuple[tuple[Amount, Fraction], ...], Field(min_length=1)]
Recovery = Annotated[
    Annotated[Fraction, Tag("<number>")] | Annotated[Curve, Tag("<list>")], Discriminator(_shape)
]
Angle = Annotated[Length, Field(le=90)]
ByAzimuth = Annotated[
    tuple[tuple[Annotated[Amount, Field(lt=360)], Angle], ...], Field(min_length=1)
]
Wall = Annotated[
    Annotated[Angle, Tag("<number>")] | Annotated[ByAzimuth, Tag("<list>")], Discriminator(_shape)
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
    """The block file and its columns. `{s}` in a name is the realisation's number."""

    file: Name | None = None
    size: tuple[Length, Length, Length]
    tonnes: ColumnOrNumber | None = None
    density: ColumnOrNumber | None = None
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
    air: tuple[Name, ...] = ("air",)
    missing: tuple[Number, ...] = ()
    negative: Literal["error", "missing"] = "error"
    missing_grade: Literal["zero", "error"] = "zero"
    missing_tonnes: Literal["error", "air"] = "error"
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
        try:
            "text".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise BadKeyError("encoding", f"{self.encoding!r} is not an encoding") from None
        return self


class Slopes(Section):
    """The pit wall: its angle in degrees from horizontal, followed this many benches up."""

    angle: Wall | None = None
    benches: Count | None = None
    domains: dict[str, Wall] = Field(default_factory=dict)
    file: Name | None = None

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.file and (other := self.model_fields_set - {"file"}):
            raise BadKeyError(min(other), "cannot be used beside a precedence file")
        for key in () if self.file else ("angle", "benches"):
            if getattr(self, key) is None:
                raise BadKeyError(key, "is missing")
        for key, wall in {
            "angle": self.angle,
            **{f"domains.{k}": w for k, w in self.domains.items()},
        }.items():
            if isinstance(wall, tuple) and len(dict(wall)) < len(wall):
                raise BadKeyError(key, "gives an azimuth twice")
        return self


class Geometry(Section):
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
    per: Annotated[Name, one_of(MASS_UNITS)]


class Mining(Section):
    """The cost of every mined tonne, and the limit on them."""

    cost: PerPeriod
    tonnes: Limit = Limit()
    transport: dict[str, Amount] = Field(default_factory=dict)


class Pit(Section):
    """One mine."""

    blocks: Blocks
    slopes: Slopes
    mining: Mining


class Stockpile(Section):
    """The costs per tonne of stocking surplus feed and of taking it back."""

    send_cost: Amount
    reclaim_cost: Amount


class Node(Section):
    """A place that takes material. `metal` limits are in each metal's `per` unit."""

    accepts: tuple[Name, ...] | None = None
    tonnes: Limit = Limit()
    metal: dict[str, Limit] = Field(default_factory=dict)
    grade: dict[str, Limit] = Field(default_factory=dict)
    feeds: tuple[Name, ...] = ()
    transport: dict[str, Amount] = Field(default_factory=dict)


class MixedStockpile(Node, Stockpile):
    """A stockpile of a complex. Its limits apply to the closing stock."""


class Policy(Section):
    clusters_per_material: Annotated[Count, Field(le=200)] = 15


class Destination(Node):
    """A processor or a dump. `metal` limits recovered metal, and `grade` the feed."""

    cost: PerPeriod = 0.0
    recovery: dict[str, Recovery] = Field(default_factory=dict)
    selling_cost: dict[str, Amount] = Field(default_factory=dict)
    mass_pull: Annotated[Fraction, Field(gt=0)] = 1.0
    stockpile: Stockpile | None = None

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


class CaseSpec(Section):
    """Everything that a case file says."""

    format: Count = FORMAT
    name: Name
    model: Literal["targets", "stockpiles", "destinations", "complex"]
    periods: Annotated[Count, Field(le=1000)]
    discount_rate: Fraction
    risk_discount_rate: Fraction
    probabilities: tuple[Length, ...] | None = None
    blocks: Blocks | None = None
    slopes: Slopes | None = None
    metals: Annotated[dict[str, Metal], Field(min_length=1)]
    mining: Mining | None = None
    destinations: Annotated[dict[str, Destination], Field(min_length=1)]
    mines: dict[str, Pit] = Field(default_factory=dict)
    stockpiles: dict[str, MixedStockpile] = Field(default_factory=dict)
    policy: Policy = Policy()
    geometry: Geometry = Geometry()

    def by_period(self, amount: float | tuple[float, ...]) -> Floats:
        """[T]"""
        return np.full(self.periods, amount, float)

    @property
    def pits(self) -> dict[str, Pit]:
        """The mines by name. A lone mine that has no table of its own has the name ""."""
        if self.blocks and self.slopes and self.mining:
            return {"": Pit(blocks=self.blocks, slopes=self.slopes, mining=self.mining)}
        return self.mines

    @property
    def nodes(self) -> dict[str, Node]:
        return {**self.stockpiles, **self.destinations}

    def key_of(self, node: str) -> str:
        return f"{'stockpiles' if node in self.stockpiles else 'destinations'}.{node}"

    def pit_keys(self) -> Iterator[tuple[str, Pit]]:
        """Each mine, with the start of its keys."""
        return ((name and f"mines.{name}.", pit) for name, pit in self.pits.items())

    @model_validator(mode="before")
    @classmethod
    def _check_version(cls, table: Any) -> Any:
        """Runs first: a file meant for a later version has keys that would read as mistakes."""
        if not isinstance(table, dict):
            return table
        if isinstance(version := table.get("format"), int) and version > FORMAT:
            raise BadKeyError("format", f"{version} is newer than {FORMAT}; upgrade pitwise")
        return {"risk_discount_rate": table.get("discount_rate")} | table

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        for key in Pit.model_fields:
            if bool(self.mines) == (getattr(self, key) is not None):
                raise BadKeyError(
                    key, "belongs under each of the mines" if self.mines else "is missing"
                )
        for key, pit in self.pit_keys():
            if pit.slopes.domains and not pit.blocks.domain:
                raise BadKeyError(f"{key}slopes.domains", "needs blocks.domain to name a column")
        if self.model == "complex":
            check_network(self)
        elif foreign := next(self._keys_of_a_complex(), None):
            raise BadKeyError(foreign, 'needs model = "complex"')
        return self

    def _keys_of_a_complex(self) -> Iterator[str]:
        yield from sorted(self.model_fields_set & {"mines", "stockpiles", "policy"})
        if self.mining and self.mining.transport:
            yield "mining.transport"
        own = {"grade", "feeds", "transport", "selling_cost", "mass_pull"}
        for name, destination in self.destinations.items():
            keys = sorted(destination.model_fields_set & own)
            keys += [
                f"recovery.{m}" for m, r in destination.recovery.items() if isinstance(r, tuple)
            ]
            yield from (f"destinations.{name}.{key}" for key in keys)

    @model_validator(mode="after")
    def _check_nodes(self) -> Self:
        has_materials = all(pit.blocks.material for pit in self.pits.values())
        for name, node in self.nodes.items():
            key = self.key_of(name)
            if getattr(node, "stockpile", None) and self.model != "stockpiles":
                raise BadKeyError(f"{key}.stockpile", 'needs model = "stockpiles"')
            if node.accepts == () and self.model != "complex":
                raise BadKeyError(f"{key}.accepts", "should have at least 1 item(s)")
            if node.accepts and not has_materials:
                raise BadKeyError(f"{key}.accepts", "needs blocks.material to name a column")
            for table in ("recovery", "metal", "grade", "selling_cost"):
                for metal in getattr(node, table, ()):
                    if metal not in self.metals:
                        cause = f"unknown metal; {suggestion(metal, self.metals)}"
                        raise BadKeyError(f"{key}.{table}.{metal}", cause)
        return self

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        rates = {f"{key}mining.cost": pit.mining.cost for key, pit in self.pit_keys()}
        rates |= {f"destinations.{name}.cost": d.cost for name, d in self.destinations.items()}
        for name, metal in self.metals.items():
            rates |= {
                f"metals.{name}.price": metal.price,
                f"metals.{name}.selling_cost": metal.selling_cost,
            }
        for key, rate in rates.items():
            if isinstance(rate, tuple) and self.model in ("targets", "stockpiles"):
                cause = (
                    f"cannot vary by period in the {self.model} model, which fixes each block's "
                    'destination and value before scheduling it; use "destinations" or "complex"'
                )
                raise BadKeyError(key, cause)
            self._check_length(key, rate)
        return self

    def _check_length(self, key: str, values: object) -> None:
        if isinstance(values, tuple) and len(values) != self.periods:
            raise BadKeyError(key, f"has {len(values)} values for {self.periods} periods")

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for key, limit in self._limits():
            for side, values in (("min", limit.min), ("max", limit.max)):
                self._check_length(f"{key}.{side}", values)
            for period, (low, high) in enumerate(zip(*limit.bounds(self.periods), strict=True), 1):
                if low > high:
                    cause = f"min {low:,.12g} is above max {high:,.12g} in period {period}"
                    raise BadKeyError(key, cause)
        return self

    def _limits(self) -> Iterator[tuple[str, Limit]]:
        for key, pit in self.pit_keys():
            yield f"{key}mining.tonnes", pit.mining.tonnes
        for name, node in self.nodes.items():
            yield f"{self.key_of(name)}.tonnes", node.tonnes
            for table in ("metal", "grade"):
                for metal, limit in getattr(node, table).items():
                    yield f"{self.key_of(name)}.{table}.{metal}", limit


def read_spec(path: Path) -> CaseSpec:
    """Read and check a case file. A case without a name takes the file's."""
    try:
        return CaseSpec.model_validate({"name": path.stem} | tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
