"""The tables of a case file that hold a feasibility study's economics.

They give the calendar, the mine's life, the tax, the equipment that may be bought, and the classes
of reserves. Each class is one TOML table, and each field is a key. A key's description is written
for a mine planner, and is published in the manual's reference of keys. `study_rules.py` checks
these tables against the rest of the case.
"""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pitwise.data.schema.validation import BadKeyError, Section
from pitwise.data.schema.values import Amount, Count, Length, Name, NumberOrList, Share, called
from pitwise.data.tables.names import folded

MAX_UNITS = 1000
"""A purchase may have at most this many units."""

Category = Annotated[Name, BeforeValidator(lambda code: str(code) if type(code) is int else code)]
"""A resource category, which is a word such as "Measured", or a code such as 1."""


CATEGORY = "resource category"
"""The name under which a block model keeps `blocks.category` among its columns. No formula can
spell it, so it clashes with no name of the user's."""


def estimate_column(metal: str) -> str:
    """The name under which a block model keeps a metal's column of `reserves.grades`."""
    return f"estimated {metal}"


class CalendarKeys(Section):
    """The calendar gives the periods their lengths and their dates.

    With a calendar, discount rates, `fixed_cost` and the limits on flows are all for a year.
    """

    start: Annotated[Count, Field(ge=1900, le=2199)] | None = Field(
        default=None,
        description="Period 1 begins on the first day of this year. Results then label the periods "
        "as in `2028 H1` and `2029`.",
    )
    years: NumberOrList[Length, Annotated[tuple[Length, ...], called("list by period")]] = Field(
        default=1.0, description="Each period lasts this many years."
    )
    discounting: Literal["end", "middle"] = Field(
        default="end", description="A period's cash is discounted from this point of the period."
    )


class LifeKeys(Section):
    """With this table, the optimiser chooses the mine's life, which is its number of periods.

    After the last period of the life, nothing is mined, reclaimed or limited, and only the
    aftercare is paid.
    """

    min: Count = Field(
        default=1, description="The life has at least this many periods, and at most `periods`."
    )
    closure_cost: Amount = Field(
        default=0.0,
        description="This much money is paid in the last period, and lowers the taxable income.",
    )
    salvage: Amount = Field(
        default=0.0, description="This much money is earned in the last period, and is taxable."
    )
    aftercare: tuple[Amount, ...] = Field(
        default=(),
        description="These sums of money are spent in the years after the last period, one in "
        "each year. They earn no tax relief.",
    )
    working_capital: Amount = Field(
        default=0.0,
        description="This much money is paid at time 0 and returned in the last period, outside "
        "tax.",
    )


class TaxKeys(Section):
    """Income tax is paid in each realisation, on the operating cash less depreciation.

    Losses are carried forward, and are never refunded.
    """

    rate: Annotated[Share, Field(lt=1)] = Field(
        description="This share of the taxable income is paid in the same period. 30% is written "
        "0.3."
    )
    depreciation_years: Amount = Field(
        description="Each sum of capital is written off evenly over this many years from the end "
        "of its period. What is left is written off in the last period. With 0, a sum is written "
        "off in the period in which it is spent."
    )
    opening_loss: Amount = Field(
        default=0.0, description="This much in losses is carried forward into period 1."
    )
    opening_balance: Amount = Field(
        default=0.0,
        description="This much capital was spent before time 0, and has yet to be written off. It "
        "is depreciated like capital of time 0.",
    )


class PurchaseKeys(Section):
    """A purchase is capacity that the optimiser may buy in whole units, such as trucks."""

    cost: Amount = Field(description="Each unit costs this much capital.")
    adds: dict[str, Amount] = Field(
        description="A working unit adds this much to the yearly `max` of each named limit. A name "
        "is an entry of `limits`, or else `mining`, a mine or a destination, for its `tonnes`."
    )
    most: Annotated[int, Field(strict=True, ge=0, le=MAX_UNITS)] = Field(
        default=1, description="At most this many units are bought over the mine's life."
    )
    earliest: Annotated[int, Field(strict=True, ge=0)] = Field(
        default=0, description="A unit is paid for in this period or later. Period 0 is time 0."
    )
    lead: Amount = Field(
        default=0.0,
        description="A unit begins to work this many years after the end of the period in which it "
        "is paid for.",
    )
    lasts: Length | None = Field(
        default=None,
        description="A unit works for this many years. Without this key, it works for good.",
    )
    fixed_cost: Amount = Field(
        default=0.0, description="A unit costs this much money for each year in which it works."
    )

    @model_validator(mode="after")
    def _check_adds(self) -> Self:
        if not any(self.adds.values()):
            cause = "adds to no limit; name one with its amount, as in { mining = 5000000 }"
            raise BadKeyError("adds", cause)
        return self


class ReservesKeys(Section):
    """This table says which resource categories make reserves. Any other rock goes to a dump.

    It needs `blocks.category`. Letter case does not matter in a category.
    """

    proven: tuple[Category, ...] = Field(
        default=(), description="Ore of these categories is a proven reserve."
    )
    probable: tuple[Category, ...] = Field(
        default=(), description="Ore of these categories is a probable reserve."
    )
    grades: dict[str, Name] = Field(
        default_factory=dict,
        description="Each entry names the column that holds a metal's grade in the site's "
        "estimated model. The reserves table's main figures are then that model's. Name every "
        "metal or none.",
    )

    @property
    def classes(self) -> dict[str, tuple[str, ...]]:
        """The categories of each class of reserve."""
        return {"proven": self.proven, "probable": self.probable}

    @model_validator(mode="after")
    def _check_classes(self) -> Self:
        if not (self.proven or self.probable):
            raise BadKeyError("proven", 'is missing; list categories, as in ["Measured"]')
        for category in self.probable:
            if folded(category) in map(folded, self.proven):
                raise BadKeyError("probable", f"lists {category!r}, which is proven too")
        return self
