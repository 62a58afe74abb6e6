"""The rules that tie a study's economics to the rest of a case file.

They check that the case's `model` takes those keys, that each purchase adds to a limit that exists,
and that reserves and dilution name what the case has. They need no block file.
"""

from collections.abc import Iterator

from pitwise.data.files.text import suggestion
from pitwise.data.formulas.of_totals import attribute_key
from pitwise.data.schema.network import key_of_place
from pitwise.data.schema.sections import LimitKeys
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.validation import BadKeyError

MINING = "mining"
"""In a purchase's `adds`, the name of the limit on the tonnes that a lone mine digs."""


def check_study(spec: CaseSpec) -> None:
    """Raise `BadKeyError` at the first rule that the case's study keys break."""
    if spec.preset_routing.is_fixed and (key := next(_keys_that_need_free_routing(spec), None)):
        cause = f'is not part of the {spec.model} model; use model = "destinations" or "complex"'
        raise BadKeyError(key, cause)
    _check_periods(spec)
    _check_purchases(spec)
    _check_reserves(spec)
    _check_diluents(spec)
    if spec.has_dilution:
        _check_diluted_network(spec)


def limits_to_add_to(spec: CaseSpec) -> list[tuple[str, str, LimitKeys]]:
    """Each limit that a purchase can raise: its name in `adds`, its dotted key, and its keys."""
    mines = spec.pits_with_prefixes()
    return [
        *((name, f"limits.{name}", keys) for name, keys in spec.limits.items()),
        *(
            (name or MINING, f"{prefix}mining.tonnes", pit.mining.tonnes)
            for name, (prefix, pit) in zip(spec.pits, mines, strict=True)
        ),
        *((name, f"destinations.{name}.tonnes", d.tonnes) for name, d in spec.destinations.items()),
    ]


def _keys_that_need_free_routing(spec: CaseSpec) -> Iterator[str]:
    """Yield the study keys of this case that the papers' models with fixed routing do not take."""
    yield from (key for key in ("life", "tax", "purchases", "reserves") if getattr(spec, key))
    yield from (f"mining.{key}" for key in ("dilution", "ore_loss") if getattr(spec.mining, key))
    for name, destination in spec.destinations.items():
        if destination.dump is not None:
            yield f"destinations.{name}.dump"


def _check_periods(spec: CaseSpec) -> None:
    """Refuse a key that names a period which the case does not have."""
    periods = {
        "life.min": spec.life.min if spec.life else None,
        "sustaining_from": spec.sustaining_from,
        **{f"purchases.{name}.earliest": keys.earliest for name, keys in spec.purchases.items()},
    }
    for key, period in periods.items():
        if period and period > spec.periods:
            remedy = "count periods, not calendar years" if period > 1900 else "raise periods"
            raise BadKeyError(key, f"is {period}, but there are {spec.periods} periods; {remedy}")


def _check_purchases(spec: CaseSpec) -> None:
    """Refuse a purchase that adds to a limit which is unknown, ambiguous or has no maximum."""
    limits = limits_to_add_to(spec)
    for purchase, keys in spec.purchases.items():
        for name in keys.adds:
            key = f"purchases.{purchase}.adds.{name}"
            meanings = {where: limit for known, where, limit in limits if known == name}
            if not meanings:
                hint = suggestion(name, (known for known, _, _ in limits))
                raise BadKeyError(key, f"is no limit, mine or destination; {hint}")
            if len(meanings) > 1:
                raise BadKeyError(key, f"could mean {' or '.join(meanings)}; rename one")
            ((where, limit),) = meanings.items()
            if limit.max is None:
                cause = f"adds to no limit; set {where}.max to the capacity without the purchase"
                raise BadKeyError(key, cause)


def _check_reserves(spec: CaseSpec) -> None:
    """Require a column of categories, and an estimated grade for every metal or for none."""
    if spec.reserves is None:
        return
    for prefix, pit in spec.pits_with_prefixes():
        if pit.blocks.category is None:
            cause = "is missing; [reserves] needs the column of resource categories"
            raise BadKeyError(f"{prefix}blocks.category", cause)
    estimated = spec.reserves.grades
    for metal in sorted(estimated.keys() - spec.metals.keys()):
        cause = f"unknown metal; {suggestion(metal, spec.metals)}"
        raise BadKeyError(f"reserves.grades.{metal}", cause)
    for metal in sorted(spec.metals.keys() - estimated.keys()) if estimated else ():
        raise BadKeyError(f"reserves.grades.{metal}", "is missing; name every metal, or none")


def _check_diluents(spec: CaseSpec) -> None:
    """Refuse a diluting rock whose grade is for nothing that is diluted, or is negative."""
    for prefix, pit in spec.pits_with_prefixes():
        diluted = [*spec.metals, *pit.blocks.diluted]
        for name, grade in pit.mining.diluent.items():
            key = f"{prefix}mining.diluent.{name}"
            if name not in diluted:
                hint = suggestion(name, diluted)
                raise BadKeyError(key, f"is no metal, and is not in blocks.diluted; {hint}")
            if name in spec.metals and grade < 0:
                raise BadKeyError(key, f"should be a grade of 0 or more, but is {grade:g}")


def _check_diluted_network(spec: CaseSpec) -> None:
    """Refuse what would have to tell diluted rock from rock as it was mined, within one blend.

    Streams carry diluted ore, and formulas of a period's totals are worked out for diluted ore.
    """
    for name, node in spec.places.items():
        for target in filter(spec.is_dump, node.feeds):
            cause = (
                f"names the dump {target}, which cannot take both diluted ore and rock as it was "
                f"mined; feed a destination of its own, with dump = false"
            )
            raise BadKeyError(f"{key_of_place(spec.places, name)}.feeds", cause)
    cause = "is a function of totals that are not diluted, and cannot be used beside dilution"
    for place, name in spec.attributes:
        if place not in spec.places or spec.is_dump(place):
            raise BadKeyError(attribute_key(spec, place, name), cause)
    for name in filter(spec.is_dump, spec.destinations):
        for metal, recovery in spec.destinations[name].recovery.items():
            if isinstance(recovery, tuple):
                raise BadKeyError(f"destinations.{name}.recovery.{metal}", cause)
