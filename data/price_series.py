"""Whether the series of a price deck are all paths of one metal's price.

A deck often has other figures beside the prices, such as an exchange rate. Some are known by their
names. The rest show by being named unlike the prices, and by lying at another level.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pitwise.data.errors import InputError, warn
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.tables import names
from pitwise.data.tables.heads import CALENDAR_YEARS
from pitwise.data.tables.numerals import CURRENCY_CODES, UNITS_OF_SALE

DOUBTFUL_GAP = 1.5
"""Series that are named unlike each other get a warning if they differ by more than this factor."""
WIDEST_GAP = 2.5
"""They are refused if they differ by more than this one."""
WIDEST_SPREAD = 20
"""Even series such as `low` and `high` are refused if they differ by more than this factor."""

# These are looked for among the words of a series' name.
OTHER_FIGURES = re.compile(
    r"(year|yr|fy|cy|fiscal|calendar|date|month|quarter|qtr|index|unnamed|row|fx|forex|exchange"
    r"|inflation|cpi|escalation|escalator|deflator|discount|factor|rate|growth|change|probability"
    r"|weight|total|sum|std|stdev|sd|volatility|cost|royalty|tonnes|production|grade|recovery"
    r"|payable|payability|deviation)s?"
)
PRICE = re.compile(r"(price|precio|preis|prix|preço|path|case|scenario|sim)s?")
SCENARIO = re.compile(
    r"low(er)?|high(er)?|base(line)?|mid(dle)?|medium|central|(up|down)(side)?|bull|bear|best|worst"
    r"|(opt|pess)imistic|conservative|stress|min(imum)?|max(imum)?|long|term|flat|spot|forward"
    r"|consensus|budget|forecast|lme|comex"
)
MARKET_VIEW = re.compile(r"low|high|long|flat|lme|comex")
"""With one of these words, a name such as `high inflation` is that of a scenario."""
AVERAGE = re.compile(r"mean|average|avg|median|expected")
METALS = {
    "cu": "copper",
    "au": "gold",
    "ag": "silver",
    "zn": "zinc",
    "pb": "lead",
    "ni": "nickel",
    "mo": "molybdenum",
    "co": "cobalt",
    "fe": "iron",
    "pt": "platinum",
    "pd": "palladium",
    "sn": "tin",
}
_CURRENCY = f"(?:{CURRENCY_CODES.lower()})"
EXCHANGE_RATE = re.compile(rf"\b({_CURRENCY})(?: | per | to )?(?!\1){_CURRENCY}\b")
UNIT_WORDS = re.compile("|".join([_CURRENCY, "us", "per", *UNITS_OF_SALE]))


def words_of(name: str) -> list[str]:
    """Those of `FiscalYear` and `fiscal_year` are the same. A unit in brackets has none."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", name))
    return re.findall(r"[^\W\d_]+", names.folded(spaced))


def is_named(name: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words_of(name)))


@dataclass(frozen=True)
class Series:
    """The columns, or the rows, of a deck that are to be read as paths."""

    file: str
    metal: str
    noun: str
    """Either "column" or "row"."""
    names: list[str]

    def refuse_other_names(self) -> None:
        """Every path is a price of one metal, on one basis and in one unit."""
        for name in self.names:
            words = words_of(name)
            # The last word says what a column holds.
            is_other = bool(words) and OTHER_FIGURES.fullmatch(words[-1]) is not None
            is_lone_price = len(self.names) == 1 < len(words)
            if is_other and not is_lone_price and not is_named(name, MARKET_VIEW):
                raise self._not_a_path(name, "its name is that of some other figure")
            if EXCHANGE_RATE.search(" ".join(words)) and not is_named(name, PRICE):
                raise self._not_a_path(name, "its name is that of an exchange rate")
        named = [(name, words_of(name)) for name in self.names]
        metals = {
            metal: name
            for name, words in named
            for symbol, metal in METALS.items()
            if {symbol, metal} & set(words)
        }
        bases = {w: name for name, words in named for w in words if w in ("real", "nominal")}
        units = {unit: name for name in self.names if (unit := _stated_unit(name))}
        currencies = {
            code: name
            for name in self.names
            for code in re.findall(rf"\b{_CURRENCY}\b", names.folded(name).replace("_", " "))
        }
        for found, remedy in (
            (metals, "give each metal its own file"),
            (bases, "keep one of them"),
            (units, "their units differ, so keep one of them"),
            (currencies, "their currencies differ, so keep one of them"),
        ):
            if len(rivals := list(dict.fromkeys(found.values()))) > 1:
                raise InputError(
                    f"{self.file}: the {self.noun}s {rivals[0]!r} and {rivals[1]!r} would be read "
                    f"as equally likely paths of one price; {remedy}, or {self._override}"
                )

    def check_levels(self, prices: Floats) -> None:
        """Whatever a series is called, its values [T, series] may show that it is not a price."""
        if len(self.names) < 2:
            return
        for name, values in zip(self.names, prices.T, strict=True):
            steps = np.diff(values)
            are_years = np.isin(values, CALENDAR_YEARS).all() and np.isin(steps, (0, 1)).all()
            if are_years and steps.any() and not is_named(name, PRICE):
                raise self._not_a_path(name, "it holds calendar years")
        families = self._families()
        for family in families:
            self._check_within(family, prices)
        self._check_between(families, prices)

    def warn_of_doubts(self, per: str) -> None:
        file, noun, paths = self.file, self.noun, self.names
        pattern = re.sub(r"[0-9]+(?=\D*$)", names.REALISATION, paths[0])
        series = names.numbered(pattern, paths) if names.REALISATION in pattern else []
        if len(series) == len(paths) and series != sorted(series):
            warn(f"{file}: paths count in the order of their {noun}s, not of their numbers.")
        averages = [name for name in paths if is_named(name, AVERAGE)]
        if len(averages) == 1 < len(paths):
            warn(
                f"{file}: {noun} {averages[0]!r} is read as one more path, as likely as each other."
            )
        for name in paths:
            if (stated := _stated_unit(name)) not in (None, per):
                warn(
                    f"{file}: {noun} {name!r} is read as a price for one {per} of metal, but its "
                    f"name says {stated}; check the metal's key per."
                )
                break

    @property
    def _metal_words(self) -> set[str]:
        own = set(words_of(self.metal))
        return own.union(*(pair for pair in METALS.items() if own & set(pair)))

    def _families(self) -> list[list[int]]:
        """The series, grouped by what their names say besides a number, scenario, metal or unit.

        The family that is most evidently one of prices comes first.
        """
        metal = self._metal_words
        subjects = [_subject(name, metal) for name in self.names]
        are_lettered = all(any(len(word) == 1 for word in words) for words in subjects)
        families: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for at, words in enumerate(subjects):
            families[tuple(w for w in words if len(w) > 1 or not are_lettered)].append(at)

        def evidence(subject: tuple[str, ...]) -> tuple[bool, bool, bool, int]:
            first = self.names[families[subject][0]]
            has_metal = bool(metal & set(words_of(first)))
            return not subject, has_metal, is_named(first, PRICE), len(families[subject])

        return [families[subject] for subject in sorted(families, key=evidence, reverse=True)]

    def _check_within(self, family: list[int], prices: Floats) -> None:
        """Simulated paths, which are numbered, may spread as widely as they like."""
        medians = dict(zip(family, np.median(prices[:, family], axis=0), strict=True))
        usual = sorted(family, key=medians.__getitem__)[len(family) // 2]
        for at in family:
            low, high = sorted((medians[at], medians[usual]))
            is_path = is_named(self.names[at], PRICE) or re.search(r"\d", self.names[at])
            if low > 0 and high > WIDEST_SPREAD * low and not is_path:
                raise self._not_a_path(self.names[at], self._comparison(at, usual, prices))

    def _check_between(self, families: list[list[int]], prices: Floats) -> None:
        typical = np.column_stack([np.median(prices[:, family], axis=1) for family in families])
        # Paths that fan out from today's price are alike in the first period, if in no other.
        levels = np.array([typical[0], np.median(typical, axis=0)])
        is_far, usual = ~_linked_to_first(levels, WIDEST_GAP), families[0][0]
        doubtful = np.flatnonzero(~_linked_to_first(levels, DOUBTFUL_GAP))
        for family in doubtful:
            at = families[family][0]
            if is_far[family] and not self._claims_to_be_a_path(at, usual):
                raise self._not_a_path(self.names[at], self._comparison(at, usual, prices))
        for family in doubtful[:1]:
            at = families[family][0]
            warn(
                f"{self.file}: {self.noun} {self.names[at]!r} is read as a path of prices, but "
                f"{self._comparison(at, usual, prices)}; remove it, or {self._override}."
            )

    def _claims_to_be_a_path(self, at: int, usual: int) -> bool:
        """`Bank A price` does, but `Diesel price` beside `Cu price` does not."""
        words, metal = words_of(self.names[at]), self._metal_words
        lacks_metal = metal & set(words_of(self.names[usual])) and not metal & set(words)
        ends_well = any(PRICE.fullmatch(word) or SCENARIO.fullmatch(word) for word in words[-1:])
        return ends_well and not lacks_metal

    def _comparison(self, at: int, usual: int, prices: Floats) -> str:
        own, other = np.median(prices[:, [at, usual]], axis=0)
        return f"it is about {own:,.6g} and {self.names[usual]!r} is {other:,.6g}"

    @property
    def _override(self) -> str:
        return f"set metals.{self.metal}.all_prices = true if every {self.noun} is a true path"

    def _not_a_path(self, name: str, reason: str) -> InputError:
        return InputError(
            f"{self.file}: {self.noun} {name!r} would be read as a path of prices, but {reason}; "
            f"remove it, or {self._override}"
        )


def _subject(name: str, metal_words: set[str]) -> list[str]:
    """The words of a name that any price of this metal would not have."""
    words = words_of(re.sub(r"[(\[]", " ", name))
    if all(map(UNIT_WORDS.fullmatch, words)):  # `AUD` alone may be an exchange rate.
        return words
    common = (PRICE, SCENARIO, AVERAGE, UNIT_WORDS)
    return [w for w in words if w not in metal_words and not any(p.fullmatch(w) for p in common)]


def _stated_unit(name: str) -> str | None:
    """The unit after the currency in a name such as `Low ($/lb)`."""
    text = names.folded(name)
    if stated := re.search(r"(?:/|[ _]per[ _]) ?([a-z]+)", text):
        is_other_goods = stated[1] in ("l", "litre", "liter", "gal", "bbl", "kwh", "mwh")
        return stated[1] if is_other_goods else UNITS_OF_SALE.get(stated[1])
    return None


def _linked_to_first(levels: Floats, gap: float) -> Bools:
    """Which families are reached from the first by steps of at most this factor.

    `levels` is [measures, families], and a step may be taken by any one measure.
    """
    from scipy.sparse.csgraph import connected_components

    is_within = levels[:, :, None] <= gap * levels[:, None, :]
    are_alike = (is_within & is_within.transpose(0, 2, 1)).any(axis=0)
    component = connected_components(are_alike, directed=False)[1]
    return np.asarray(component == component[0])
