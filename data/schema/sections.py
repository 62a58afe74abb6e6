"""The tables of a case file that say how the mine is run: its limits, metals and plants.

Each class is one TOML table, and each field is a key. A key's description is written for a mine
planner, and is published in the manual's reference of keys. In the descriptions, a tonne is one
`units.mass`, and a realisation is one simulation of the deposit. The validators here check the keys
of one table against each other, and `rules.py` checks the rules that span tables.
"""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pitwise.data.files.text import suggestion
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.ground import Blocks, Slopes
from pitwise.data.schema.validation import BadKeyError, Section, one_of
from pitwise.data.schema.values import (
    Amount,
    ColumnOr,
    Count,
    Curve,
    Formula,
    FormulaOr,
    Fraction,
    Name,
    Number,
    NumberOrFormula,
    PerPeriod,
    Rate,
    ShareOrFormula,
    SignedPerPeriod,
    ValueOrTable,
)
from pitwise.data.units import GRADE_UNITS, MASS_UNITS, SYMBOLS

LINKING_KEYS = ("max_total", "max_rise", "max_fall")
"""The keys of a limit that link its periods."""


class LimitKeys(Section):
    """A limit is a range for a total in each period, such as the tonnes that a mill is fed.

    A side with a cost is soft, so a plan may miss it and pay a penalty. A side without a cost is
    hard, and must hold in every realisation.
    """

    min: PerPeriod | None = Field(
        default=None,
        description="The total should be at least this in each period, in the unit of what is "
        "limited.",
    )
    max: PerPeriod | None = Field(
        default=None,
        description="The total should be at most this in each period, in the unit of what is "
        "limited.",
    )
    shortage_cost: Amount | None = Field(
        default=None,
        description="Each unit below `min` costs this much money. Without this key, `min` is hard.",
    )
    surplus_cost: Amount | None = Field(
        default=None,
        description="Each unit above `max` costs this much money. Without this key, `max` is hard.",
    )
    max_total: Amount | None = Field(
        default=None,
        description="The sum over the mine's whole life is at most this, as the room in a dump or "
        "a tailings dam is. It is hard, and only a flow takes it.",
    )
    max_rise: Amount | None = Field(
        default=None,
        description="The yearly rate rises by at most this from one period of the life to the "
        "next. It is hard, and only a flow takes it.",
    )
    max_fall: Amount | None = Field(
        default=None,
        description="The yearly rate falls by at most this from one period of the life to the "
        "next. It is hard, and only a flow takes it.",
    )

    @property
    def linking_keys(self) -> list[str]:
        """The keys that this limit has among `LINKING_KEYS`."""
        return [key for key in LINKING_KEYS if getattr(self, key) is not None]

    def bounds(self, periods: int) -> tuple[Floats, Floats]:
        """Return the minimum and the maximum of each period, infinite where there is none."""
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
    """A formula for an amount, and a limit on that amount. Both may be negative."""

    amount: NumberOrFormula = Field(
        description="This formula gives the amount. In a named limit, it gives what one whole "
        "block adds to the total. In a hereditary attribute, it gives the amount for a whole "
        "period."
    )
    min: SignedPerPeriod | None = Field(
        default=None,
        description="The amount should be at least this in each period, in the amount's own unit.",
    )
    max: SignedPerPeriod | None = Field(
        default=None,
        description="The amount should be at most this in each period, in the amount's own unit.",
    )


class AttributeKeys(AmountKeys):
    """A hereditary attribute is a function of the totals at one mine, destination or stockpile.

    The totals are those of all that a mine digs in a period, of a destination's feed, or of a
    stockpile's closing stock. An attribute can have a price and a limit, and can be a plant's
    recovery. It needs the `complex` model.
    """

    price: SignedPerPeriod = Field(
        default=0.0,
        description="Each unit of the amount earns this much money, which is discounted like "
        "other cash. A cost is a negative price.",
    )


class RecoveryByAttribute(Section):
    """A recovery can be any function of a period's whole feed, such as its tonnes and its grades.

    It needs the `complex` model.
    """

    attribute: Name = Field(
        description="The recovery is the value of this hereditary attribute of the same plant, "
        "held between 0 and 1."
    )


Recovery = ValueOrTable[FormulaOr[Fraction, Curve], RecoveryByAttribute]


class NamedLimit(AmountKeys):
    """A named limit restricts any amount that adds up over blocks, such as mill hours.

    It needs a `min`, a `max`, or a key that links the periods, such as `max_total`.
    """

    at: Annotated[tuple[Name, ...], Field(min_length=1)] | None = Field(
        default=None,
        description="The limit counts the feed of these destinations, including reclaimed ore. "
        "Without this key, it counts all that is mined.",
    )

    @model_validator(mode="after")
    def _check_range_and_destinations(self) -> Self:
        if self.min is None and self.max is None and not self.linking_keys:
            raise BadKeyError("max", "is missing; a limit needs a min or a max")
        if self.at and len(set(self.at)) < len(self.at):
            raise BadKeyError("at", "names a destination twice")
        return self


class Metal(Section):
    """A metal is anything that has a grade. An impurity is a metal with a price of 0."""

    grade: Name = Field(
        description="This column of the block file holds the metal's grades, in `unit`. It may "
        "also be a formula. In a name such as `cu_{s}`, `{s}` stands for the number of each "
        "realisation."
    )
    unit: Annotated[Name, one_of(GRADE_UNITS)] = Field(
        description="Grades are in this unit: `%`, `g/t`, `ppm`, `ppb`, `kg/t`, `fraction`, "
        "`oz/ton`, `lb/ton`, `oz/t`, `ct/t` or `cpht` (carats in 100 t). Here `ton` is a short "
        "ton, and `t` is a metric tonne."
    )
    price: PerPeriod | None = Field(
        default=None,
        description="One `per` unit of the metal sells for this much money. A metal needs either "
        "`price` or `price_paths`.",
    )
    price_paths: Name | None = Field(
        default=None,
        description="This file holds several paths of the price, each with a price for one `per` "
        "unit in every period. It replaces `price`.",
    )
    price_factor: Amount = Field(
        default=1.0, description="Every price in `price_paths` is multiplied by this factor."
    )
    all_prices: Annotated[bool, Field(strict=True)] = Field(
        default=False,
        description="If true, every series in `price_paths` is read as a path. Otherwise the file "
        "is refused if a series has the name or the size of some other figure, such as an "
        "exchange rate.",
    )
    selling_cost: PerPeriod = Field(
        default=0.0, description="Selling one `per` unit of the metal costs this much money."
    )
    royalty: Fraction = Field(
        default=0.0, description="This share of the price is paid as a royalty."
    )
    per: Annotated[Name, one_of(MASS_UNITS, SYMBOLS)] = Field(
        description="The price, the selling cost and the limits on the metal are for this unit of "
        "mass: `g`, `oz` (troy), `lb`, `ct` (carats), or any unit that `units.results` takes."
    )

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
    """This table gives the cost of mining, its limit on tonnes, and the dilution of ore."""

    cost: Rate = Field(description="Mining one tonne of ore or waste costs this much money.")
    tonnes: LimitKeys = Field(
        default=LimitKeys(),
        description="This limits the tonnes that are mined in each period, in `units.mass`.",
    )
    dilution: ShareOrFormula = Field(
        default=0.0,
        description="Each tonne of ore that is dug takes this many tonnes of other rock with it to "
        "a plant or a stockpile. 5% is written 0.05.",
    )
    ore_loss: ShareOrFormula = Field(
        default=0.0,
        description="This share of a block that is sent to a plant or a stockpile never arrives.",
    )
    diluent: dict[str, Number] = Field(
        default_factory=dict,
        description="The diluting rock has this grade of the named metal, or this value in the "
        "named column of `blocks.diluted`. Any that is not named is 0.",
    )
    transport: dict[str, Amount] = Field(
        default_factory=dict,
        description="Hauling one tonne from the mine to the named destination or stockpile costs "
        "this much money. The key needs the `destinations` or the `complex` model.",
    )
    attributes: dict[Name, AttributeKeys] = Field(
        default_factory=dict,
        description="Each entry is a hereditary attribute, which is a function of the totals that "
        "the mine digs in a period. The key needs the `complex` model.",
    )


class Pit(Section):
    """Each mine has its own block model, slopes and mining terms."""

    blocks: Blocks = Field(description="This table describes the mine's block model.")
    slopes: Slopes = Field(description="This table gives the mine's wall angles.")
    mining: Mining = Field(
        description="This table gives the mine's cost of mining and its capacity."
    )


class StockpileKeys(Section):
    """A stockpile has a cost for putting ore on it, and a cost for taking ore back."""

    send_cost: Amount = Field(
        description="Putting one tonne on the stockpile costs this much money."
    )
    reclaim_cost: Amount = Field(
        description="Taking one tonne back from the stockpile costs this much money."
    )


class PlaceKeys(Section):
    """The keys that destinations and stockpiles share, as places that take material."""

    accepts: tuple[Name, ...] | None = Field(
        default=None,
        description="Only blocks of these materials may come here, so the key needs "
        "`blocks.material`. Without this key, every material may. In the `complex` model, `[]` "
        "takes nothing straight from a mine.",
    )
    accepts_if: Formula | None = Field(
        default=None,
        description="A block may come here only if it passes this test, such as `cu >= 0.3`, as "
        "well as `accepts`.",
    )
    tonnes: LimitKeys = Field(
        default=LimitKeys(),
        description="This limits a destination's feed in each period, or a stockpile's closing "
        "stock, in `units.mass`.",
    )
    metal: dict[str, LimitKeys] = Field(
        default_factory=dict,
        description="This limits how much of the named metal a destination recovers in each "
        "period, or a stockpile holds in its closing stock, in the metal's `per` unit.",
    )
    grade: dict[str, LimitKeys] = Field(
        default_factory=dict,
        description="This limits the named metal's mean grade in a destination's feed, or in a "
        "stockpile's closing stock, in the metal's `unit`. Its costs are for one tonne that is "
        "off by one unit of grade.",
    )
    attributes: dict[Name, AttributeKeys] = Field(
        default_factory=dict,
        description="Each entry is a hereditary attribute, which is a function of the totals here "
        "in a period. The key needs the `complex` model.",
    )
    feeds: tuple[Name, ...] = Field(
        default=(),
        description="Material goes on from here to these destinations or stockpiles. A stockpile "
        "must name at least one. A plant with `feeds` passes on its product in the same period, "
        "and sells no metal itself. Only the `complex` model lets a plant feed anything, or a "
        "stockpile feed another stockpile.",
    )
    transport: dict[str, Amount] = Field(
        default_factory=dict,
        description="Moving one tonne from here to the named entry of `feeds` costs this much "
        "money. The key needs the `complex` model.",
    )


class MixedStockpile(PlaceKeys, StockpileKeys):
    """A stockpile holds ore for later periods, and mixes all that it holds.

    Its limits apply to its closing stock, which is what it holds at the end of a period.
    """

    opening: dict[str, ColumnOr[Number]] | None = Field(
        default=None,
        description="This table describes the stock before period 1. It needs `tonnes`, in "
        "`units.mass`, a grade for each metal, and any other name that formulas use to value the "
        "stock. Without it, the stockpile starts empty.",
    )


class PolicyKeys(Section):
    """The `complex` model routes blocks by a policy that is the same in all realisations.

    The policy groups blocks of similar grades into clusters, and gives each cluster a destination
    or a stockpile in each period.
    """

    clusters_per_material: Annotated[Count, Field(le=200)] = Field(
        default=15,
        description="The blocks of each material in each mine are grouped into at most this many "
        "clusters.",
    )


class GradeControlKeys(Section):
    """Grade control samples each block before it is dug, and applies the cut-offs to the assays."""

    error: Fraction = Field(
        default=0.0,
        description="The grades that the cut-off rule sees have this relative standard deviation "
        "around the true grades, which the plants still receive. 10% is written 0.1.",
    )


class Destination(PlaceKeys):
    """A destination is a plant or a dump. Its feed is the rock that it takes in a period."""

    cost: Rate = Field(
        default=0.0, description="Each tonne of feed costs this much money to process or to dump."
    )
    price: Rate = Field(
        default=0.0,
        description="Each tonne of feed earns this much money, besides what its recovered metal "
        "earns. A column of net smelter return goes here.",
    )
    value: ColumnOr[Number] | None = Field(
        default=None,
        description="A whole block earns this much money here, besides all else. It is a column "
        "of the block file, a formula or one number.",
    )
    recovery: dict[str, Recovery] = Field(
        default_factory=dict,
        description="This share of the named metal in the feed is recovered. A metal that is not "
        "named is not recovered. The `complex` model also takes a curve against the period's mean "
        "feed grade, with its grades in rising order, or a table that names an attribute.",
    )
    selling_cost: dict[str, Amount] = Field(
        default_factory=dict,
        description="Selling one `per` unit of the named metal from here costs this much money, "
        "in place of the metal's own `selling_cost`. The key needs the `complex` model, and "
        "cannot be used with `feeds`.",
    )
    mass_pull: Annotated[Fraction, Field(gt=0)] = Field(
        default=1.0,
        description="This share of the feed's tonnes goes into the product that is passed on. The "
        "key needs `feeds` and the `complex` model.",
    )
    dump: Annotated[bool, Field(strict=True)] | None = Field(
        default=None,
        description="A dump takes blocks as they are mined, without dilution, and takes rock that "
        "is not in `[reserves]`. Without this key, a destination is a dump unless it has a "
        "`recovery`, a `price` or a `value`.",
    )
    stockpile: StockpileKeys | None = Field(
        default=None,
        description="Feed above `tonnes.max` goes to this stockpile, and is reclaimed as soon as "
        "there is room, if that pays. The key needs the `stockpiles` model and `tonnes.max`, and "
        "cannot be used with any other key of `tonnes`.",
    )

    @property
    def is_dump(self) -> bool:
        """Whether this is a dump, as the key `dump` says, or else because it can earn nothing."""
        if self.dump is not None:
            return self.dump
        sells_an_attribute = any(np.max(keys.price) > 0 for keys in self.attributes.values())
        has_price = isinstance(self.price, str) or np.any(self.price)
        return not (self.recovery or has_price or self.value is not None or sells_an_attribute)

    def recovers(self, metal: str) -> bool:
        """Whether the destination recovers any of this metal. Any formula counts as a recovery."""
        recovery = self.recovery.get(metal, 0.0)
        return (
            any(share for _, share in recovery) if isinstance(recovery, tuple) else bool(recovery)
        )

    @property
    def recovery_attributes(self) -> dict[str, str]:
        """For each metal whose recovery is a hereditary attribute, the name of that attribute."""
        return {
            metal: recovery.attribute
            for metal, recovery in self.recovery.items()
            if isinstance(recovery, RecoveryByAttribute)
        }

    @model_validator(mode="after")
    def _check_product(self) -> Self:
        """Refuse a recovery curve out of order, and keys that disagree about the product."""
        for metal, curve in self.recovery.items():
            if isinstance(curve, tuple) and (np.diff([grade for grade, _ in curve]) <= 0).any():
                raise BadKeyError(f"recovery.{metal}", "must list its grades in rising order")
        for metal, attribute in self.recovery_attributes.items():
            if attribute not in self.attributes:
                cause = f"{attribute!r} is not among this destination's attributes"
                hint = f"; {suggestion(attribute, self.attributes)}" if self.attributes else ""
                raise BadKeyError(f"recovery.{metal}.attribute", cause + hint)
        if self.feeds and self.selling_cost:
            raise BadKeyError("selling_cost", "has no use where the product is passed on")
        if self.feeds and not self.recovery:
            raise BadKeyError("feeds", "would pass on no metal: it needs a recovery")
        if self.mass_pull < 1 and not self.feeds:
            raise BadKeyError("mass_pull", "needs feeds beside it")
        return self

    @model_validator(mode="after")
    def _check_stockpile(self) -> Self:
        """Refuse a limit on tonnes that does not fit a stockpile for the plant's overflow."""
        if self.stockpile is None:
            return self
        if self.tonnes.max is None:
            raise BadKeyError("stockpile", "needs tonnes.max, above which feed is stocked")
        for key in ("min", "surplus_cost", *LINKING_KEYS):
            if getattr(self.tonnes, key) is not None:
                raise BadKeyError(f"tonnes.{key}", "cannot be used beside a stockpile")
        return self
