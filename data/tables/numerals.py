"""Numbers as people write them: with either decimal mark, grouped digits, or a % or $ sign."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

ABSENT = ("", "-", "--", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None")
PERCENT = "%"
_ABSENT = {word.lower() for word in ABSENT}
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{marks} '\u2019]\d{{3}})+([{decimal}]\d*)?")
    for decimal, marks in {".": ",", ",": "."}.items()
}
CURRENCY_CODES = "USD|AUD|CAD|EUR|GBP|ZAR|CLP|BRL|PEN|MXN|CNY"
_CURRENCY = f"[A-Z]{{0,3}}[$€£¥]|{CURRENCY_CODES}"
UNITS_OF_SALE = {
    **{unit: unit for unit in ("t", "st", "lt", "lb", "oz", "kg", "g", "ct")},
    **dict.fromkeys(("tonne", "mt", "dmt"), "t"),
    **dict.fromkeys(("lbs", "pound"), "lb"),
    **dict.fromkeys(("ozt", "toz", "ounce"), "oz"),
    "carat": "ct",
}
"""For each way to write the unit of a price, the unit as a metal's `per` gives it."""
_WITH_UNIT = re.compile(r"(?P<price>[^/]*\d[^/]*?) ?(?:/| per ) ?(?P<unit>[A-Za-z]+)")
_DIGITS = r"(?P<digits>[-+]?[.,]?\d[\d.,' \u2019]*?)"
_WITH_SYMBOL = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<minus>){_DIGITS} ?(?P<symbol>%|{_CURRENCY})",
        rf"(?P<minus>-?)(?P<symbol>{_CURRENCY}) *{_DIGITS}",
        rf"(?P<minus>\()(?P<symbol>{_CURRENCY}) *{_DIGITS}\)",  # Accountants bracket a loss.
        rf"(?P<symbol>{_CURRENCY}) *(?P<minus>\(){_DIGITS}\)",
    )
]


@dataclass(frozen=True)
class Percentage:
    """A workbook's cell that stores a fraction and shows it as a percentage."""

    fraction: float

    def __str__(self) -> str:
        return f"{100 * self.fraction:.15g}{PERCENT}"


def price_and_unit(text: str) -> tuple[str, str]:
    """The two parts of `$3.50/lb`. Any other text is given whole, with no unit."""
    if text[-1:].isalpha() and (match := _WITH_UNIT.fullmatch(text)):
        price, unit = match["price"], match["unit"].lower()
        is_money = any(pattern.fullmatch(price) for pattern in _WITH_SYMBOL)
        if is_money or (unit in UNITS_OF_SALE and re.fullmatch(_DIGITS, price)):
            return price, UNITS_OF_SALE.get(unit, unit)
    return text, ""


def digits_and_symbol(cell: object) -> tuple[str, str]:
    """A cell's text without its percent or currency sign and unit, and that sign if it has one."""
    text = unicodedata.normalize("NFKC", str(cell)).strip().removeprefix("'")
    text = text.replace("\u2212", "-").replace("\u2013", "-")
    if isinstance(cell, Percentage):
        return text.removesuffix(PERCENT), PERCENT
    if not (text[:1].isdigit() and text[-1:].isdigit()):
        text, _ = price_and_unit(text)
        for pattern in _WITH_SYMBOL:
            if match := pattern.fullmatch(text):
                return "-" * bool(match["minus"]) + match["digits"], match["symbol"]
    return text, ""


def number(cell: object, decimal: str | None) -> float:
    """A cell's value, whatever its symbol: NaN if it is absent, and infinity if it is no number.

    If the decimal mark is unknown, a point is one, and `1,234` could be either so is neither.
    """
    text, _ = digits_and_symbol(cell)
    if text.lower() in _ABSENT:
        return math.nan
    if isinstance(cell, str):
        if decimal is None and re.fullmatch(r"[-+]?\d+,\d+", text):
            return math.inf
        if _GROUPED[decimal or "."].fullmatch(text):
            text = re.sub(rf"[^-\d{decimal or '.'}]", "", text)
        if decimal == ",":
            text = text.replace(",", ".")
    try:
        return math.inf if "_" in text else float(text)
    except ValueError:
        return math.inf


def is_number(cell: object) -> bool:
    return cell != "" and any(math.isfinite(number(cell, decimal)) for decimal in ".,")


def is_word(cell: str) -> bool:
    """Whether a cell is neither a number nor the mark of a missing one."""
    return bool(cell) and all(math.isinf(number(cell, decimal)) for decimal in ".,")


def has_ambiguous_point(cell: object) -> bool:
    """Whether a cell is text such as `8.800`, which is 8800 where the decimal mark is a comma."""
    if not isinstance(cell, str) or "." not in cell:
        return False
    return re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", digits_and_symbol(cell)[0]) is not None


def shows_mark(cell: object, mark: str) -> bool:
    """Whether a cell is a number that can be read only with this decimal mark."""
    if not isinstance(cell, str) or mark not in cell:
        return False
    is_grouped = _GROUPED["," if mark == "." else "."].fullmatch(digits_and_symbol(cell)[0])
    return not is_grouped and math.isfinite(number(cell, mark))


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The mark that most of the cells which can be read in only one way use."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        for mark in votes:
            votes[mark] += shows_mark(cell, mark)
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
