"""The kinds of value that a case file's keys take."""

from typing import Annotated, TypeVar

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from pitwise.data.formulas.parsing import parse
from pitwise.data.schema.validation import one_of
from pitwise.data.units import SYMBOLS, TONNAGE_UNITS


def _shape(value: object) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<number>"


def _kind(value: object) -> str:
    return "<text>" if isinstance(value, str) else "<number>"


def _form(value: object) -> str:
    return "<text>" if isinstance(value, str) else _shape(value)


def _readable(formula: str) -> str:
    parse(formula)
    return formula


def _as_text(value: object) -> object:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return repr(value) if is_number and repr(value)[-1].isdigit() else value  # Not inf or nan.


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
NameOrNames = Annotated[
    Annotated[Name, Tag("<text>")]
    | Annotated[tuple[Name, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<text>"),
]
Formula = Annotated[Name, AfterValidator(_readable)]
NumberOrFormula = Annotated[Formula, BeforeValidator(_as_text)]
FormulaOr = Annotated[
    Annotated[Formula, Tag("<text>")]
    | Annotated[One, Tag("<number>")]
    | Annotated[Many, Tag("<list>")],
    Discriminator(_form),
]
TonnageUnit = Annotated[Name, one_of(TONNAGE_UNITS, SYMBOLS)]
PerPeriod = NumberOrList[Amount, tuple[Amount, ...]]
Curve = Annotated[tuple[tuple[Amount, Fraction], ...], Field(min_length=1)]
Recovery = FormulaOr[Fraction, Curve]
Rate = FormulaOr[Amount, tuple[Amount, ...]]
"""Money for a tonne: one figure, one for each period, or a formula."""
Angle = Annotated[Length, Field(le=90)]
ByAzimuth = Annotated[
    tuple[tuple[Annotated[Amount, Field(lt=360)], Angle], ...], Field(min_length=1)
]
WallKey = NumberOrList[Angle, ByAzimuth]
