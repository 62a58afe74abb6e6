"""The tables of a case file that say how the mine is run: its limits, metals and plants."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.ground import Blocks, Slopes
from pitwise.data.schema.validation import BadKeyError, Section, one_of
from pitwise.data.schema.values import (
    Amount,
    ColumnOr,
    Count,
    Formula,
    Fraction,
    Name,
    Number,
    NumberOrFormula,
    NumberOrList,
    PerPeriod,
    Rate,
    Recovery,
)
from pitwise.data.units import GRADE_UNITS, MASS_UNITS, SYMBOLS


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


class AmountKeys(LimitKeys):
    """A formula, and a range for what it gives. Either may be below zero."""

    amount: NumberOrFormula
    min: NumberOrList[Number, tuple[Number, ...]] | None = None
    max: NumberOrList[Number, tuple[Number, ...]] | None = None


class AttributeKeys(AmountKeys):
    """A hereditary attribute: a function of a node's totals in a period, priced by the unit."""

    price: NumberOrList[Number, tuple[Number, ...]] = 0.0


class NamedLimit(AmountKeys):
    """A limit on any amount: in what is mined, or in what the destinations `at` process."""

    at: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _check_use(self) -> Self:
        if self.min is None and self.max is None:
            raise BadKeyError("max", "is missing; a limit needs a min or a max")
        if self.at and len(set(self.at)) < len(self.at):
            raise BadKeyError("at", "names a destination twice")
        return self


class Metal(Section):
    """A metal's grade column, in `unit`, and its price and selling cost `per` unit of mass."""

    grade: Name
    unit: Annotated[Name, one_of(GRADE_UNITS)]
    price: PerPeriod | None = None
    price_paths: Name | None = None
    price_factor: Amount = 1.0
    all_prices: Annotated[bool, Field(strict=True)] = False
    """Whether every series of `price_paths` is a path, whatever its name and its level."""
    selling_cost: PerPeriod = 0.0
    royalty: Fraction = 0.0
    per: Annotated[Name, one_of(MASS_UNITS, SYMBOLS)]

    @model_validator(mode="after")
    def _check_price(self) -> Self:
        if self.price is None and self.price_paths is None:
            raise BadKeyError("price", "is missing")
        if self.price is not None and self.price_paths:
            raise BadKeyError("price_paths", "cannot be used beside price")
        if self.price_factor != 1 and not self.price_paths:
            raise BadKeyError("price_factor", "multiplies price_paths, and there are none")
        return self


class Mining(Section):
    """The cost of every mined tonne, and the limit on them."""

    cost: Rate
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
    accepts_if: Formula | None = None
    tonnes: LimitKeys = LimitKeys()
    metal: dict[str, LimitKeys] = Field(default_factory=dict)
    grade: dict[str, LimitKeys] = Field(default_factory=dict)
    attributes: dict[Name, AttributeKeys] = Field(default_factory=dict)
    feeds: tuple[Name, ...] = ()
    transport: dict[str, Amount] = Field(default_factory=dict)


class MixedStockpile(Node, StockpileKeys):
    """A stockpile that mixes exactly. Its limits apply to the closing stock."""

    opening: dict[str, ColumnOr[Number]] | None = None
    """Its tonnes and grades, and any other name that a formula needs."""


class PolicyKeys(Section):
    clusters_per_material: Annotated[Count, Field(le=200)] = 15


class Destination(Node):
    """A processor or a dump. `metal` limits recovered metal, and `grade` the feed."""

    cost: Rate = 0.0
    price: Rate = 0.0
    value: ColumnOr[Number] | None = None
    recovery: dict[str, Recovery] = Field(default_factory=dict)
    selling_cost: dict[str, Amount] = Field(default_factory=dict)
    mass_pull: Annotated[Fraction, Field(gt=0)] = 1.0
    stockpile: StockpileKeys | None = None

    def recovers(self, metal: str) -> bool:
        recovery = self.recovery.get(metal, 0.0)
        return (
            any(share for _, share in recovery) if isinstance(recovery, tuple) else bool(recovery)
        )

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
