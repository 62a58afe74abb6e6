"""A whole case file, and the rules between its tables."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from pitwise.data.errors import InputError
from pitwise.data.files.text import read_text, suggestion
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.metric import in_metric_tonnes
from pitwise.data.schema.network import check_network, key_of
from pitwise.data.schema.sections import (
    Blocks,
    Count,
    Destination,
    Fraction,
    GeometryKeys,
    Length,
    LimitKeys,
    Metal,
    Mining,
    MixedStockpile,
    Name,
    Node,
    Pit,
    PolicyKeys,
    Slopes,
    Units,
)
from pitwise.data.schema.validation import BadKeyError, Section, explain
from pitwise.data.units import TONS

FORMAT = 1


class CaseSpec(Section):
    """Everything that a case file says."""

    format: Count = FORMAT
    name: Name
    model: Literal["targets", "stockpiles", "destinations", "complex"]
    periods: Annotated[Count, Field(le=1000)]
    discount_rate: Fraction
    risk_discount_rate: Fraction
    probabilities: tuple[Length, ...] | None = None
    units: Units = Units()
    blocks: Blocks | None = None
    slopes: Slopes | None = None
    metals: dict[str, Metal] = Field(default_factory=dict)
    mining: Mining | None = None
    destinations: Annotated[dict[str, Destination], Field(min_length=1)]
    mines: dict[str, Pit] = Field(default_factory=dict)
    stockpiles: dict[str, MixedStockpile] = Field(default_factory=dict)
    policy: PolicyKeys = PolicyKeys()
    geometry: GeometryKeys = GeometryKeys()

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

    @property
    def values(self) -> dict[str, str | float]:
        """The `value` of each destination that has one."""
        return {name: d.value for name, d in self.destinations.items() if d.value is not None}

    @property
    def has_fixed_destinations(self) -> bool:
        """Whether each block goes where it pays most, or else to waste, whatever the plan."""
        return self.model in ("targets", "stockpiles")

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
            if twice := self.destinations.keys() & self.stockpiles.keys():
                raise BadKeyError(f"stockpiles.{min(twice)}", "is also the name of a destination")
            check_network(self.nodes, self.pit_keys())
        elif foreign := next(self._keys_of_a_complex(), None):
            raise BadKeyError(foreign, 'needs model = "complex"')
        return self

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if self.values and self.model == "complex":
            cause = (
                "cannot be used in the complex model, where blocks are mixed and only metal is "
                'sold; use model = "destinations"'
            )
            raise BadKeyError(f"destinations.{min(self.values)}.value", cause)
        if not self.metals and not self.values:
            raise BadKeyError("metals", "is missing, and no destination has a value")
        return self

    @model_validator(mode="after")
    def _check_waste(self) -> Self:
        has_columns = any(isinstance(value, str) for value in self.values.values())
        for key, pit in self.pit_keys():
            if pit.blocks.absent != "waste":
                continue
            if pit.slopes.file:
                cause = "cannot be filled beside slopes.file, which has no rows for the waste"
                raise BadKeyError(f"{key}blocks.absent", cause)
            if has_columns != (pit.blocks.waste.value is not None):
                cause = (
                    "is missing" if has_columns else "needs a destination whose value is a column"
                )
                raise BadKeyError(f"{key}blocks.waste.value", cause)
        return self

    def _keys_of_a_complex(self) -> Iterator[str]:
        yield from sorted(self.model_fields_set & {"mines", "stockpiles", "policy"})
        if self.mining and self.mining.transport:
            yield "mining.transport"
        own = {"grade", "feeds", "transport", "selling_cost", "mass_pull"}
        for name, destination in self.destinations.items():
            for key in sorted(destination.model_fields_set & own):
                yield f"destinations.{name}.{key}"
            for metal, recovery in destination.recovery.items():
                if isinstance(recovery, tuple):
                    yield f"destinations.{name}.recovery.{metal}"

    @model_validator(mode="after")
    def _check_nodes(self) -> Self:
        has_materials = all(pit.blocks.material for pit in self.pits.values())
        for name, node in self.nodes.items():
            key = key_of(self.nodes, name)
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
            rates[f"metals.{name}.price"] = metal.price
            rates[f"metals.{name}.selling_cost"] = metal.selling_cost
        for key, rate in rates.items():
            if isinstance(rate, tuple) and self.has_fixed_destinations:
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

    def _limits(self) -> Iterator[tuple[str, LimitKeys]]:
        for key, pit in self.pit_keys():
            yield f"{key}mining.tonnes", pit.mining.tonnes
        for name, node in self.nodes.items():
            yield f"{key_of(self.nodes, name)}.tonnes", node.tonnes
            for table in ("metal", "grade"):
                for metal, limit in getattr(node, table).items():
                    yield f"{key_of(self.nodes, name)}.{table}.{metal}", limit


def read_spec(path: Path) -> CaseSpec:
    """Read and check a case file. A case without a name takes the file's.

    Limits and costs come back in metric tonnes, whatever `units.mass` is.
    """
    try:
        spec = CaseSpec.model_validate({"name": path.stem} | tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    return spec if spec.units.mass == "t" else in_metric_tonnes(spec, TONS[spec.units.mass])
