"""Which columns of an unknown table may hold what, for a first case file."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from pitwise.data.doubts import headers
from pitwise.data.tables import names
from pitwise.data.tables.names import REALISATION

PRECIOUS = {"au": "gold", "ag": "silver", "pt": "platinum", "pd": "palladium"}
BASE = {
    "cu": "copper",
    "fe": "iron",
    "ni": "nickel",
    "zn": "zinc",
    "pb": "lead",
    "mo": "molybdenum",
    "co": "cobalt",
    "sn": "tin",
    "mn": "manganese",
    "li": "lithium",
}
METALS = BASE | PRECIOUS


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


SIMULATED = _set("sim real realisation realization sgs sgsim tb s r")
KRIGED = _set("ok krig kriged kriging est estimate final")
PLAIN = _set("grade total tot t")
OTHER_ESTIMATES = _set("id idw ipd nn sk ik mik lva cap capped cut uncut eq")
NOT_A_GRADE = _set(
    "var kvar kv variance sd std stdev stddev dev sigma cv err error se lagrange slope sor ke eff "
    "n ns num nsamp nsamples samples count holes flag pass class cat code domain zone dist wt "
    "weight prob p min max rec recov recovery price cost metal contained oz ounces lb lbs tonnes "
    "cutoff cog ratio lump fines frac fraction mesh mm um micron"
)
BLOCK_VALUE = _set("value val profit ebv bev bv npv cash margin economic")
TONNE_VALUE = _set("nsr vpt")
NOT_ROCK = _set("oz lb lbs cost price value nsr recovery") | set(METALS)
MANY = 10  # Numbered columns that can hardly be anything but realisations.
OTHERS_SHOWN = 8


class Guess(NamedTuple):
    column: str
    doubt: str
    """Why it may be the wrong one; empty if there is no reason."""


def fold_realisations(header: list[str]) -> dict[str, list[str]]:
    """The columns under each name. Those that seem to be realisations share one name with `{s}`."""
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for column in header:
        if last := re.search(r"\d+(?=\D*$)", column):
            pattern = column[: last.start()] + REALISATION + column[last.end() :]
            twin = next((p for p in families if names.folded(p) == names.folded(pattern)), pattern)
            families[twin][int(last[0])] = column
    series = [set(found) for p, found in families.items() if _are_realisations(p, found, header)]
    numbers = max(series, key=len, default=None)
    pattern_of = {c: p for p, f in families.items() if set(f) == numbers for c in f.values()}
    columns = defaultdict(list)
    for column in filter(None, header):
        columns[pattern_of.get(column, column)].append(column)
    return dict(columns)


def _are_realisations(pattern: str, found: dict[int, str], header: list[str]) -> bool:
    """FE1 to FE3 beside FE are size fractions, and Au_ID2 and Au_ID3 are estimates."""
    words = set(_words(pattern))
    if len(found) < 2 or words & (NOT_A_GRADE | OTHER_ESTIMATES):
        return False
    if words & SIMULATED or len(found) >= MANY:
        return True
    stem = pattern.replace(REALISATION, "")
    if words & set(names.MATERIAL) or names.spellings(stem, header):
        return False
    return min(found) <= 1 and max(found) - min(found) < len(found)


def _words(name: str) -> list[str]:
    """But for a unit of grade, and with numbers, and words run together like `AUPPM`, parted."""
    known = SIMULATED | KRIGED | PLAIN | OTHER_ESTIMATES | NOT_A_GRADE - _set("n p se")
    words = []
    for word in re.findall(r"\d+|[^\d ]+", " ".join(headers.without_unit(name, headers.GRADES))):
        symbol, rest = word[:2], word[2:]
        if word[0] == "t" and word[1:] in METALS:
            words += [word[1:], "t"]
        elif symbol in METALS and word not in known and rest in known - _set("s r"):
            words += [symbol, rest]
        else:
            words += [symbol if symbol in METALS and grade_units(word) else word]
    return words


def grade_units(name: str) -> tuple[str, ...]:
    """The units that the name may mean, also where it runs on from a symbol."""
    runs_on = name[:2].lower() in METALS
    return headers.stated_units(name, headers.GRADES) or (
        headers.stated_units(name[2:], headers.GRADES) if runs_on else ()
    )


def grade_columns(columns: dict[str, list[str]]) -> dict[str, Guess]:
    """A column for each metal that the names mention, but for its variances, counts and so on."""
    found = {}
    for symbol, metal in METALS.items():
        others = {
            name: set(words) - {symbol, metal}
            for name in columns
            if {symbol, metal} & set(words := _words(name))
        }
        ranks = {name: _rank(name, words) for name, words in others.items()}
        ranked = sorted(ranks, key=ranks.__getitem__)
        if not ranked or others[ranked[0]] & NOT_A_GRADE:
            continue
        best, members = ranked[0], columns[ranked[0]]
        doubts = [_alternatives(ranked[1:])]
        if 1 < len(members) < MANY and not others[best] & SIMULATED:
            doubts += [f"are {', '.join(members)} realisations? If not, name one"]
        if others[best] - SIMULATED - KRIGED - PLAIN:
            doubts += [f"is this the grade of {metal}?"]
        found[symbol] = Guess(best, "; ".join(filter(None, doubts)))
    return dict(sorted(found.items(), key=lambda item: list(columns).index(item[1].column)))


def _rank(name: str, words: set[str]) -> tuple[bool, bool, bool, int]:
    """Realisations come first, then the bare name, then kriging."""
    return (
        bool(words & NOT_A_GRADE),
        REALISATION not in name,
        bool(words - SIMULATED - KRIGED - PLAIN),
        len(words),
    )


def value_column(columns: Iterable[str]) -> tuple[Guess, bool] | None:
    """A column of money, and whether it seems to be for a tonne and not for a whole block."""
    found = {}
    for name in columns:
        words = set(headers.words(re.sub(r"\d", "", name)))
        if names.plain(name) in ("blockvalue", "netvalue"):
            words.add("value")
        if words & (BLOCK_VALUE | TONNE_VALUE):
            found[name] = bool(words & (TONNE_VALUE | _set("t ton tonne st")))
    if not found:
        return None
    best, *others = sorted(found, key=lambda name: (REALISATION not in name, found[name]))
    return Guess(best, _alternatives(others)), found[best]


def unnamed_grade(columns: Iterable[str]) -> Guess | None:
    """The likeliest of the columns that are not known to be something else."""
    known = names.FAMILIAR.union(
        names.MATERIAL, names.REALISATIONS, names.FRACTION, *names.SIZES, *names.ORIGINS
    )
    rest = [name for name in columns if _stem(name) not in known | {"id", "ijk"}]
    rest.sort(
        key=lambda name: (
            bool(NOT_A_GRADE.intersection(_words(name))),
            REALISATION not in name,
            not (KRIGED | PLAIN).intersection(_words(name)),
        )
    )
    return Guess(rest[0], f"a guess; {_alternatives(rest[1:])}".rstrip("; ")) if rest else None


def usual_column(
    usual: tuple[str, ...], columns: Iterable[str], units: headers.Spellings | None = None
) -> Guess | None:
    """The column with the first of these names. Failing that, one that has it among its words."""
    ranks = {}
    for name in columns:
        stems = [_stem(name), "".join(headers.without_unit(name, units)) if units else ""]
        words = set(headers.words(name))
        if exact := [usual.index(stem) for stem in stems if stem in usual]:
            ranks[name] = min(exact)
        elif units and set(usual) & words and not words & NOT_ROCK:
            ranks[name] = len(usual)
    if not ranks:
        return None
    best, *others = sorted(ranks, key=lambda name: (ranks[name], REALISATION not in name))
    doubt = "is it that of the whole block?" if ranks[best] == len(usual) else ""
    return Guess(best, _alternatives(others) or doubt)


def _stem(name: str) -> str:
    return names.plain(name.replace(REALISATION, ""))


def _alternatives(others: list[str]) -> str:
    listed = ", ".join(others[:OTHERS_SHOWN]) + (", ..." if len(others) > OTHERS_SHOWN else "")
    return f"or {listed}" if others else ""
