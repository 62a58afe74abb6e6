"""The schema of a whole case file, the TOML file in which a planner describes a mine.

`CaseSpec` holds the checked keys, and nothing from the files that they name. A key's description is
written for a mine planner, and is published in the manual's reference of keys. A realisation is one
simulation of the deposit, and T is the number of periods.

Checkpoints hold a digest of these keys (see `data/fingerprint.py`). A change to a key's name or
default can therefore stop an older checkpoint from matching its case.
"""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from pitwise.data.files.size_limits import MAX_PERIODS
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.formulas import in_dependency_order
from pitwise.data.schema.ground import Blocks, GeometryKeys, PhaseKeys, Slopes, Units
from pitwise.data.schema.network import key_of_place
from pitwise.data.schema.presets import PRESETS, Preset, Routing
from pitwise.data.schema.sections import (
    AttributeKeys,
    Destination,
    GradeControlKeys,
    LimitKeys,
    Metal,
    Mining,
    MixedStockpile,
    NamedLimit,
    Pit,
    PlaceKeys,
    PolicyKeys,
)
from pitwise.data.schema.study import CalendarKeys, LifeKeys, PurchaseKeys, ReservesKeys, TaxKeys
from pitwise.data.schema.validation import BadKeyError, Section
from pitwise.data.schema.values import (
    Amount,
    Count,
    Fraction,
    Length,
    Name,
    NumberOrFormula,
    PerPeriod,
)
from pitwise.data.timeline import Timeline

FORMAT = 1
"""The newest version of the case file's layout that this release reads."""


DEFAULT_CURRENCY = "$"


class CaseSpec(Section):
    """These keys stand at the top of the case file, before any table, or open a table."""

    format: Count = Field(
        default=FORMAT,
        description="The file follows this version of the case file's layout. A version that is "
        "newer than the installed pitwise knows is refused.",
    )
    name: Name = Field(description="Results and reports call the case by this name.")
    model: Literal["targets", "stockpiles", "destinations", "complex"] = Field(
        description="The model decides how mined blocks are sent to destinations, and which keys "
        "the case may use. `destinations` suits most mines."
    )
    routing: Literal["cutoffs"] | None = Field(
        default=None,
        description='With "cutoffs", blocks and stock are sent on by a table of cut-offs that a '
        "site can follow, and every figure is that rule's. Without this key, the model's own "
        "routing applies, which may know the future. The key needs the `destinations` or the "
        "`complex` model.",
    )
    periods: Annotated[Count, Field(le=MAX_PERIODS)] = Field(
        description="The schedule has this many periods, which are years unless `calendar.years` "
        "says otherwise. With `[life]`, this is the longest life."
    )
    discount_rate: Fraction = Field(
        description="Cash that is paid after t years is divided by (1 + rate)^t. Without a "
        "`[calendar]`, t is the period's number. 10% is written 0.1."
    )
    risk_discount_rate: Fraction = Field(
        description="Penalties for missing soft limits are discounted at this rate, in the same "
        "way as cash."
    )
    fixed_cost: PerPeriod = Field(
        default=0.0,
        description="This much money is paid for every year of the mine's life, whether or not "
        "anything is mined.",
    )
    capital: tuple[Amount, ...] = Field(
        default=(),
        description="These sums of money are spent at time 0, and then in periods 1, 2 and so on. "
        "The list may end before the last period.",
    )
    sustaining_from: Count | None = Field(
        default=None,
        description="Reports count the capital of this period and later ones as sustaining, and "
        "the rest as initial. Without this key, it is the second period in which a plant is fed.",
    )
    currency: Annotated[Name, Field(max_length=12)] = Field(
        default=DEFAULT_CURRENCY,
        description="Results label money with this text, such as `EUR` or `A$`.",
    )
    probabilities: tuple[Length, ...] | None = Field(
        default=None,
        description="The realisations have these probabilities, in order, which must sum to 1. "
        "Without this key, all realisations are equally likely.",
    )
    units: Units = Field(
        default=Units(), description="This table sets the units of length and of rock mass."
    )
    blocks: Blocks | None = Field(
        default=None,
        description="This table describes the block model. It is required, unless the case has "
        "`mines`.",
    )
    slopes: Slopes | None = Field(
        default=None,
        description="This table gives the wall angles. It is required, unless the case has "
        "`mines`.",
    )
    metals: dict[str, Metal] = Field(
        default_factory=dict,
        description="Each entry is a metal or an impurity. A case needs at least one, unless a "
        "destination has a `price` or a `value`.",
    )
    mining: Mining | None = Field(
        default=None,
        description="This table gives the cost of mining and its capacity. It is required, unless "
        "the case has `mines`.",
    )
    destinations: Annotated[dict[str, Destination], Field(min_length=1)] = Field(
        description="Each entry is a plant or a dump. A case needs at least one."
    )
    mines: dict[str, Pit] = Field(
        default_factory=dict,
        description="Each entry is one of several mines, with its own `blocks`, `slopes` and "
        "`mining` in place of those at the top. The key needs the `destinations` or the `complex` "
        "model.",
    )
    stockpiles: dict[str, MixedStockpile] = Field(
        default_factory=dict,
        description="Each entry is a stockpile. The key needs the `destinations` or the `complex` "
        "model.",
    )
    limits: dict[str, NamedLimit] = Field(
        default_factory=dict,
        description="Each entry limits an amount that a formula gives, such as mill hours.",
    )
    formulas: dict[str, NumberOrFormula] = Field(
        default_factory=dict,
        description="Each entry is a formula or a number that other formulas can use by its name.",
    )
    columns: dict[str, Name] = Field(
        default_factory=dict,
        description="Each entry gives a column of the block file a name that formulas can use, as "
        'in `bwi = "BWi (kWh/t) {s}"`.',
    )
    policy: PolicyKeys = Field(
        default=PolicyKeys(),
        description="This table sets how finely blocks are grouped for routing. It needs the "
        "`complex` model.",
    )
    grade_control: GradeControlKeys = Field(
        default=GradeControlKeys(),
        description="This table says how well grade control knows the grades. It needs "
        '`routing = "cutoffs"`.',
    )
    geometry: GeometryKeys = Field(
        default=GeometryKeys(),
        description="This table sets the mining width, the sinking rate and the ground surface.",
    )
    phases: PhaseKeys | None = Field(
        default=None, description="This table makes the schedule follow phases (pushbacks)."
    )

    calendar: CalendarKeys | None = Field(
        default=None, description="This table gives the periods their lengths and their dates."
    )
    life: LifeKeys | None = Field(
        default=None,
        description="This table lets the optimiser choose the mine's life, and gives the money "
        "that closing the mine costs and returns.",
    )
    tax: TaxKeys | None = Field(
        default=None,
        description="This table states the income tax. The NPV, the objective and the bound are "
        "then after tax.",
    )
    purchases: dict[Name, PurchaseKeys] = Field(
        default_factory=dict,
        description="Each entry is capacity that the optimiser may buy, such as a truck.",
    )
    reserves: ReservesKeys | None = Field(
        default=None,
        description="This table names the resource categories that may be sent to a plant.",
    )

    @property
    def timeline(self) -> Timeline:
        """The lengths, payment times and labels of the periods."""
        keys = self.calendar or CalendarKeys()
        return Timeline(self.by_period(keys.years), keys.start, keys.discounting == "middle")

    @property
    def has_study_economics(self) -> bool:
        """Whether the case has a tax, or lets the optimiser choose its life or any purchase."""
        return bool(self.tax or self.life or self.purchases)

    @property
    def has_dilution(self) -> bool:
        """Whether any mine has dilution or ore loss."""
        return any(pit.mining.dilution or pit.mining.ore_loss for pit in self.pits.values())

    def is_dump(self, place: str) -> bool:
        """Whether the named place takes blocks as they are mined, and from any category.

        A destination that takes nothing from the mine is never such a place.
        """
        keys = self.destinations.get(place)
        return keys is not None and keys.is_dump and keys.accepts != ()

    def flow_bounds(self, keys: LimitKeys) -> tuple[Floats, Floats]:
        """Each period's minimum and maximum of a flow, whose limit `keys` state for a year."""
        lower, upper = keys.bounds(self.periods)
        years = self.timeline.years
        return lower * years, upper * years

    def by_period(self, amount: float | tuple[float, ...] | str) -> Floats:
        """Return an array [T] from one number, or from a number for each period.

        A formula gives zeros, because a formula varies by block and is valued elsewhere.
        """
        return np.full(self.periods, 0 if isinstance(amount, str) else amount, float)

    @property
    def capital_by_time(self) -> Floats:
        """The capital [T + 1] that is spent at time 0, and then in each period."""
        return np.pad(np.array(self.capital, float), (0, self.periods + 1 - len(self.capital)))

    @property
    def formula_order(self) -> list[str]:
        """The names in `[formulas]`, each after all the names that its formula uses."""
        return in_dependency_order(self.formulas)

    def formulas_by_key(self) -> dict[str, str]:
        """Return the formulas that value, limit or accept blocks, by their dotted keys.

        A destination's `value` is left out, because only the block file's header can tell whether
        it is a formula or a column. So are the formulas of grades, tonnes and hereditary
        attributes.
        """
        values: dict[str, object] = {
            f"formulas.{name}": formula for name, formula in self.formulas.items()
        }
        values |= self.rates()
        for prefix, pit in self.pits_with_prefixes():
            values[f"{prefix}mining.dilution"] = pit.mining.dilution
            values[f"{prefix}mining.ore_loss"] = pit.mining.ore_loss
        values |= {f"limits.{name}.amount": limit.amount for name, limit in self.limits.items()}
        for name, node in self.places.items():
            values[f"{key_of_place(self.places, name)}.accepts_if"] = node.accepts_if
        for name, destination in self.destinations.items():
            values |= {
                f"destinations.{name}.recovery.{metal}": recovery
                for metal, recovery in destination.recovery.items()
            }
        return {key: text for key, text in values.items() if isinstance(text, str)}

    def rates(self) -> dict[str, object]:
        """Return the prices and unit costs that may vary by period, by their dotted keys."""
        rates: dict[str, object] = {
            f"{prefix}mining.cost": pit.mining.cost for prefix, pit in self.pits_with_prefixes()
        }
        for name, destination in self.destinations.items():
            rates[f"destinations.{name}.cost"] = destination.cost
            rates[f"destinations.{name}.price"] = destination.price
        for name, metal in self.metals.items():
            rates[f"metals.{name}.price"] = metal.price
            rates[f"metals.{name}.selling_cost"] = metal.selling_cost
        return rates

    @property
    def pits(self) -> dict[str, Pit]:
        """The mines by name. A case without `[mines]` has one mine, whose name is ""."""
        if self.blocks and self.slopes and self.mining:
            return {"": Pit(blocks=self.blocks, slopes=self.slopes, mining=self.mining)}
        return self.mines

    @property
    def places(self) -> dict[str, PlaceKeys]:
        """The places that take material, by name: the stockpiles, and then the destinations."""
        return {**self.stockpiles, **self.destinations}

    @property
    def attributes(self) -> dict[tuple[str, str], AttributeKeys]:
        """The hereditary attributes, by the name of their place or mine, and their own name.

        A hereditary attribute is a function of a place's or a mine's totals in a period.
        """
        nodes: list[tuple[str, PlaceKeys | Mining]] = [*self.places.items()]
        nodes += [(name, pit.mining) for name, pit in self.pits.items()]
        return {(at, name): keys for at, node in nodes for name, keys in node.attributes.items()}

    @property
    def destination_values(self) -> dict[str, str | float]:
        """The `value` key of each destination that has one, by the destination's name."""
        return {name: d.value for name, d in self.destinations.items() if d.value is not None}

    @property
    def preset(self) -> Preset:
        """What the case's `model` stands for: its routing, and the keys that it accepts."""
        return PRESETS[self.model]

    @property
    def preset_routing(self) -> Routing:
        """The routing of the case's model, which applies unless the key `routing` replaces it."""
        with_stockpiles = self.preset.routing_with_stockpiles
        return with_stockpiles if self.stockpiles and with_stockpiles else self.preset.routing

    def pits_with_prefixes(self) -> Iterator[tuple[str, Pit]]:
        """Yield each mine after the prefix of its keys: "mines.NAME.", or "" for a lone mine."""
        return ((name and f"mines.{name}.", pit) for name, pit in self.pits.items())

    @model_validator(mode="before")
    @classmethod
    def _check_format_and_fill_risk_rate(cls, table: Any) -> Any:
        """Refuse a newer format, and let `risk_discount_rate` default to `discount_rate`.

        This validator runs first, because a file for a later version has keys that would otherwise
        be reported as mistakes.
        """
        if not isinstance(table, dict):
            return table
        if isinstance(version := table.get("format"), int) and version > FORMAT:
            raise BadKeyError("format", f"{version} is newer than {FORMAT}; upgrade pitwise")
        return {"risk_discount_rate": table.get("discount_rate")} | table
