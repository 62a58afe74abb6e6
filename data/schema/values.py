"""The kinds of value that a case file's keys take, as types that pydantic checks.

The types are strict, so the text "3" is not accepted as a number. Several types are unions, such
as a number or a list. There the type of the input picks the branch, so that an error message
speaks of that branch alone. Each branch has a tag in angle brackets, which
`validation.describe_first_fault` leaves out of the message.
"""

from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from pitwise.data.formulas.parsing import parse
from pitwise.data.schema.validation import Section, one_of
from pitwise.data.units import SYMBOLS, TONNAGE_UNITS


def _list_or_number_tag(value: object) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<number>"


def _text_or_number_tag(value: object) -> str:
    return "<text>" if isinstance(value, str) else "<number>"


def _text_list_or_number_tag(value: object) -> str:
    return "<text>" if isinstance(value, str) else _list_or_number_tag(value)


def _check_syntax(formula: str) -> str:
    """Return the formula unchanged. The parser raises an error if it cannot read the formula."""
    parse(formula)
    return formula


def _number_as_formula(value: object) -> object:
    """Write a finite number as a formula, and return any other value unchanged."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    # Infinity and NaN are the only numbers whose text does not end in a digit.
    return repr(value) if is_number and repr(value)[-1].isdigit() else value


def _check_share(share: float) -> float:
    """Return a share unchanged, and refuse one above 1, which is most likely a percentage."""
    if share > 1:
        remedy = f"; for {share:g}%, write {share / 100:g}" if share < 100 else ""
        raise ValueError(f"should be a share from 0 to 1, but is {share:g}{remedy}")
    return share


def called(kind: str) -> Any:
    """Give a type the name that the manual's reference of keys shows. Validation ignores it."""
    return Field(json_schema_extra={"kind": kind})


One = TypeVar("One")
"""The type of a union's branch for a single number."""
Many = TypeVar("Many")
"""The type of a union's branch for a list."""

NumberOrList = Annotated[
    Annotated[One, Tag("<number>")] | Annotated[Many, Tag("<list>")],
    Discriminator(_list_or_number_tag),
]
Keys = TypeVar("Keys")
"""The type of a union's branch for a table."""
ValueOrTable = Annotated[
    Annotated[One, Tag("<value>")] | Annotated[Keys, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict | Section) else "<value>"),
]
Name = Annotated[str, Field(strict=True, min_length=1)]
"""Any text that is not empty, such as the name of a column, a file or a material."""
Count = Annotated[int, Field(strict=True, ge=1)]
Amount = Annotated[float, Field(strict=True, ge=0)]
Fraction = Annotated[Amount, Field(le=1)]
Share = Annotated[Amount, AfterValidator(_check_share), called("share from 0 to 1")]
"""A fraction that planners often quote as a percentage, so its error suggests the conversion."""
Length = Annotated[float, Field(strict=True, gt=0)]
"""Any number above zero. The type also serves for densities, tonnages and probabilities."""
Number = Annotated[float, Field(strict=True)]
ColumnOr = Annotated[
    Annotated[Name, Tag("<text>")] | Annotated[One, Tag("<number>")],
    Discriminator(_text_or_number_tag),
]
"""Text or a number. The text usually names a column of the block file."""
NameOrNames = Annotated[
    Annotated[Name, Tag("<text>")]
    | Annotated[tuple[Name, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<text>"),
]
Formula = Annotated[Name, AfterValidator(_check_syntax), called("formula")]
"""Arithmetic written as text, such as "1.2 + 0.002 * depth". Only its syntax is checked here."""
NumberOrFormula = Annotated[
    Formula, BeforeValidator(_number_as_formula), called("number or formula")
]
"""A formula that may be written as a bare number. The number is stored as text."""
ShareOrFormula = Annotated[
    Annotated[Formula, Tag("<text>")] | Annotated[Share, Tag("<number>")],
    Discriminator(_text_or_number_tag),
]
FormulaOr = Annotated[
    Annotated[Formula, Tag("<text>")]
    | Annotated[One, Tag("<number>")]
    | Annotated[Many, Tag("<list>")],
    Discriminator(_text_list_or_number_tag),
]
"""A formula, a single number or a list."""
TonnageUnit = Annotated[Name, one_of(TONNAGE_UNITS, SYMBOLS)]

AmountsByPeriod = Annotated[tuple[Amount, ...], called("list by period")]
PerPeriod = NumberOrList[Amount, AmountsByPeriod]
"""One amount for all periods, or a list with an amount for each period."""
SignedPerPeriod = NumberOrList[Number, Annotated[tuple[Number, ...], called("list by period")]]
"""The same as `PerPeriod`, except that the numbers may be negative."""
Rate = FormulaOr[Amount, AmountsByPeriod]
"""Money for a tonne: one figure, a figure for each period, or a formula."""

Curve = Annotated[
    tuple[tuple[Amount, Fraction], ...],
    Field(min_length=1),
    called("list of [grade, recovery] pairs"),
]
"""The points of a plant's recovery as a function of the mean grade of its feed."""

Angle = Annotated[Length, Field(le=90)]
"""The angle of a pit wall, in degrees from horizontal."""
ByAzimuth = Annotated[
    tuple[tuple[Annotated[Amount, Field(lt=360)], Angle], ...],
    Field(min_length=1),
    called("list of [azimuth, angle] pairs"),
]
"""Wall angles by direction. An azimuth is in degrees clockwise from north."""
WallKey = NumberOrList[Angle, ByAzimuth]
"""A pit wall: one angle for all directions, or angles by azimuth."""
