"""Columns that divide a block into parcels of ore and waste, each with its own tonnes."""

from collections.abc import Iterable
from typing import NamedTuple

from pitwise.data.drafting import guessing

WASTE = frozenset(["waste", "wst", "overburden", "ob"])
KINDS_OF_ROCK = WASTE | {"ore", "parcel", "mill", "leach", "rom", "hg", "mg", "lg"}
KINDS_OF_ROCK |= {"ox", "oxide", "trans", "transition", "fresh", "sulphide", "sulfide"}
SHARE_WORDS = frozenset(["frac", "fraction", "prop", "proportion"])


class Parcel(NamedTuple):
    column: str
    label: frozenset[str]
    """The words that tell it from the other parcels, such as `ore` and `1`."""
    is_share: bool
    """Whether the column holds a fraction or percentage of the block, and not tonnes."""

    @property
    def is_waste(self) -> bool:
        return bool(self.label & WASTE)


def find_parcels(columns: Iterable[str]) -> list[Parcel]:
    """The parcels that are given in tonnes, or else those that are given as shares."""
    by_tonnes, by_share = [], []
    for name in columns:
        label, words = label_of(name), set(guessing.words_of(name))
        is_share = words & SHARE_WORDS or guessing.grade_units(name) == ("%",)
        if guessing.is_mass(name) and label and "wet" not in words:
            by_tonnes.append(Parcel(name, label, is_share=False))
        elif is_share and label & KINDS_OF_ROCK and words <= label | SHARE_WORDS:
            by_share.append(Parcel(name, label, is_share=True))
    # `ore_tonnes` beside `ore1_tonnes` and `ore2_tonnes` is their sum, and no further parcel.
    parcels = by_tonnes or by_share
    return [one for one in parcels if not any(one.label < other.label for other in parcels)]


def label_of(name: str) -> frozenset[str]:
    """The kinds of rock and the small numbers in a name. The `000` of `000 t` is a unit."""
    words = guessing.words_of(name)
    numbers = (word for word in words if word.isdigit() and len(word) <= 2)
    return KINDS_OF_ROCK.intersection(words).union(numbers)


def grades_of_parcels(
    metal: str, parcels: list[Parcel], columns: Iterable[str]
) -> dict[Parcel, str]:
    """Each parcel's own column of this metal, such as `ore1_au` or `au1` for `ore1_ton`."""
    found: dict[Parcel, str] = {}
    for name in sorted(columns, key=lambda name: bool(guessing.metal_units(name))):
        label, words = label_of(name), set(guessing.words_of(name))
        is_of_metal = words & {metal, guessing.METALS.get(metal)}
        owners = [parcel for parcel in parcels if label and label <= parcel.label]
        if is_of_metal and len(owners) == 1 and not guessing.other_measures(name):
            found.setdefault(owners[0], name)
    return found
