"""What columns are usually called, and how a name in a case file finds its column."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

REALISATION = "{s}"


def _by_axis(*forms: str) -> tuple[tuple[str, ...], ...]:
    """For each of x, y and z, the forms with its letter in place of `{}`."""
    return tuple(tuple(form.format(axis) for form in forms) for axis in "xyz")


# Each list is in order of preference, and spelled as `plain` leaves it.
_X, _Y, _Z = _by_axis(
    *("{}", "{}c", "{}centre", "{}center", "{}cen", "centroid{}", "{}centroid", "centre{}"),
    *("center{}", "{}world", "{}coord", "mid{}"),
)
CENTRES = ((*_X, "east", "easting"), (*_Y, "north", "northing"), (*_Z, "rl", "elev", "elevation"))
INDICES = (("ix", "i", "xindex"), ("iy", "j", "yindex"), ("iz", "k", "zindex"))
SIZES = _by_axis("{}inc", "dim{}", "d{}", "{}size", "size{}", "{}dim")
ORIGINS = _by_axis("{}morig")
TONNES = ("tonnes", "tonnage", "tonne", "mass", "ton", "tons")
DENSITY = ("density", "dens", "sg", "bulkdensity", "bd", "rho")
TONNAGE_FACTOR = ("tonnagefactor", "tonfactor", "tonfac", "tfactor", "tf")
FRACTION = ("fraction", "blockfraction", "proportion", "fillvol", "in")
MATERIAL = ("material", "rock", "rocktype", "lithology", "lith", "oretype", "domain", "zone")
REALISATIONS = ("realisation", "realization", "real", "sim", "simulation", "scenario")
_COUNTED = ("", "s", "id", "no", "num", "number")
PERIODS = (
    *(noun + ending for noun in ("period", "year", "yr") for ending in (*_COUNTED, "mined")),
    *(
        what + when
        for what in ("mine", "mined", "mining", "extraction", "schedule", "scheduled", "project")
        for when in ("period", "year")
    ),
    *("periodo", "período", "periode", "période", "año", "ano", "année", "jahr"),
)
PHASES = tuple(
    what + noun + ending
    for noun in ("phase", "pushback", "pb", "cutback", "stage", "fase")
    for what in ("", "pit", "mine", "mining")
    for ending in (*_COUNTED, "name")
)
FAMILIAR = {"block", "period", "e", "n", *TONNES, *DENSITY}.union(*CENTRES, *INDICES)


def folded(name: str) -> str:
    """Without letter case, padding or Unicode's alternative spellings."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def plain(name: str) -> str:
    """Also without punctuation, or a unit in brackets."""
    return re.sub(r"\s*(\([^\d)][^)]*\)|\[[^\d\]][^]]*\])$|[\W_]", "", folded(name))


def spellings(name: str, header: Sequence[str]) -> list[str]:
    """The columns that answer to a name, under the strictest comparison that finds any."""
    for form in (str, folded, plain):
        if found := [column for column in header if form(column) == form(name) != ""]:
            return found
    return []


def numbered(pattern: str, header: Sequence[str]) -> list[tuple[int, str]]:
    """The number and name of each column that answers to a pattern with `{s}`."""
    found = _numbered(pattern, header, folded) or _numbered(pattern, header, plain)
    if len(dict(found)) < len(found):  # Letter case may be all that tells two series apart.
        return _numbered(pattern, header, str) or found
    return found


def _numbered(
    pattern: str, header: Sequence[str], form: Callable[[str], str]
) -> list[tuple[int, str]]:
    shape = re.compile(" ?([0-9]+) ?".join(re.escape(form(p)) for p in pattern.split(REALISATION)))
    matches = ((shape.fullmatch(form(column)), column) for column in header)
    return [(int(match[1]), column) for match, column in matches if match]


def usual(names: Iterable[str], header: Sequence[str]) -> str | None:
    """The column with the first of these usual names."""
    return next((found[0] for name in names if (found := spellings(name, header))), None)


def usual_axes(names: Iterable[Iterable[str]], header: Sequence[str]) -> list[str]:
    """A column for each axis, or none at all."""
    found = [column for axis in names if (column := usual(axis, header))]
    return found if len(found) == 3 else []
