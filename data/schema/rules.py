"""The rules that span the tables of a case file.

Pydantic first checks each table of the case file on its own. The rules here then check that the
tables agree: for example, that a name refers to something that exists, that a list has a value for
each period, and that the case's `model` supports each key that is used. They need no block file.

A place, or node, is a destination (a plant or a dump) or a stockpile. A routing is the rule by
which a model sends rock to places. A hereditary attribute is a function of a place's totals in a
period.
"""

from collections.abc import Iterator

from pitwise.data.files.text import suggestion
from pitwise.data.formulas.of_totals import attribute_key, term_of
from pitwise.data.schema.formulas import check_names, check_unambiguous, in_dependency_order
from pitwise.data.schema.network import check_network, key_of_place, places_fed_with_product
from pitwise.data.schema.presets import Routing
from pitwise.data.schema.sections import LimitKeys, Pit
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.study_rules import check_study
from pitwise.data.schema.validation import BadKeyError


def check_rules(spec: CaseSpec) -> None:
    """Raise `BadKeyError` at the first rule that the case breaks."""
    _check_model(spec)
    _check_routing(spec)
    _check_income(spec)
    _check_waste(spec)
    _check_formulas(spec)
    _check_nodes(spec)
    _check_prices(spec)
    _check_places_of_limits_and_formulas(spec)
    _check_opening_stocks(spec)
    _check_attributes(spec)
    _check_limits(spec)
    check_study(spec)


def _check_model(spec: CaseSpec) -> None:
    """Check that the mines are described in one way, and that the model allows the network."""
    for key in Pit.model_fields:
        if bool(spec.mines) == (getattr(spec, key) is not None):
            raise BadKeyError(
                key, "belongs under each of the mines" if spec.mines else "is missing"
            )
    for prefix, pit in spec.pits_with_prefixes():
        if pit.slopes.domains and not pit.blocks.domain:
            raise BadKeyError(f"{prefix}slopes.domains", "needs blocks.domain to name a column")
    if not spec.preset.has_full_network and (refused := next(_complex_only_keys(spec), None)):
        raise BadKeyError(refused, 'needs model = "complex"')
    if spec.preset_routing.is_fixed and (spec.mines or (spec.mining and spec.mining.transport)):
        key = "mines" if spec.mines else "mining.transport"
        raise BadKeyError(key, 'needs model = "destinations" or "complex"')
    if spec.stockpiles and not spec.preset.routing_with_stockpiles:
        cause = 'needs model = "destinations" or "complex", which choose what is stocked'
        raise BadKeyError("stockpiles", cause)
    if shared_names := spec.destinations.keys() & spec.stockpiles.keys():
        raise BadKeyError(f"stockpiles.{min(shared_names)}", "is also the name of a destination")
    has_transport = any(pit.mining.transport for pit in spec.pits.values())
    if spec.preset.has_full_network or spec.stockpiles or has_transport:
        check_network(spec.places, spec.pits_with_prefixes())


def _check_routing(spec: CaseSpec) -> None:
    """Check that the model can follow cut-offs, and that grade control has cut-offs to apply."""
    if spec.routing and spec.preset_routing.is_fixed:
        cause = (
            f"is not part of the {spec.model} model, which sends each block where it is worth "
            'most; use model = "destinations" or "complex"'
        )
        raise BadKeyError("routing", cause)
    if spec.grade_control.error and not spec.routing:
        raise BadKeyError("grade_control.error", 'needs routing = "cutoffs"')
    has_grades = spec.metals or any(pit.blocks.diluted for pit in spec.pits.values())
    if spec.grade_control.error and not has_grades:
        cause = "applies to metals and to the columns in blocks.diluted, and the case has neither"
        raise BadKeyError("grade_control.error", cause)


def _check_income(spec: CaseSpec) -> None:
    """Refuse a case that has no metal and no other source of revenue."""
    if not (
        spec.metals or spec.destination_values or any(d.price for d in spec.destinations.values())
    ):
        raise BadKeyError("metals", "is missing, and no destination has a value or a price")


def _check_waste(spec: CaseSpec) -> None:
    """Refuse to fill absent cells with waste blocks if a file gives the precedences."""
    for prefix, pit in spec.pits_with_prefixes():
        if pit.blocks.absent == "waste" and pit.slopes.file:
            cause = "cannot be filled beside slopes.file, which has no rows for the waste"
            raise BadKeyError(f"{prefix}blocks.absent", cause)


def _check_formulas(spec: CaseSpec) -> None:
    """Refuse a name that formulas cannot use or that has two meanings, and a cycle of formulas."""
    check_names(spec.formulas, spec.columns, spec.metals)
    in_dependency_order(spec.formulas)
    for key, formula in spec.formulas_by_key().items():
        check_unambiguous(key, formula, spec.metals)


def _complex_only_keys(spec: CaseSpec) -> Iterator[str]:
    """Yield the keys of this case that only the `complex` model accepts."""
    yield from spec.model_fields_set & {"policy"}
    yield from (attribute_key(spec, *attribute) for attribute in spec.attributes)
    plant_keys = {"feeds", "transport", "selling_cost", "mass_pull"}
    for name, destination in spec.destinations.items():
        for key in sorted(destination.model_fields_set & plant_keys):
            yield f"destinations.{name}.{key}"
        for metal, recovery in destination.recovery.items():
            if isinstance(recovery, tuple):
                yield f"destinations.{name}.recovery.{metal}"
    for name, pile in spec.stockpiles.items():
        if pile.transport:
            yield f"stockpiles.{name}.transport"
        if spec.stockpiles.keys() & set(pile.feeds):
            yield f"stockpiles.{name}.feeds: feeding a stockpile"


def _check_nodes(spec: CaseSpec) -> None:
    """Check each place's overflow stockpile, the materials it accepts and the metals it names."""
    has_materials = all(pit.blocks.material for pit in spec.pits.values())
    for name, node in spec.places.items():
        key = key_of_place(spec.places, name)
        if getattr(node, "stockpile", None) and spec.preset_routing != Routing.OVERFLOW:
            raise BadKeyError(f"{key}.stockpile", 'needs model = "stockpiles"')
        if node.accepts == () and not spec.preset.has_full_network:
            raise BadKeyError(f"{key}.accepts", "should have at least 1 item(s)")
        if node.accepts and not has_materials:
            raise BadKeyError(f"{key}.accepts", "needs blocks.material to name a column")
        for table in ("recovery", "metal", "grade", "selling_cost"):
            for metal in getattr(node, table, ()):
                if metal not in spec.metals:
                    cause = f"unknown metal; {suggestion(metal, spec.metals)}"
                    raise BadKeyError(f"{key}.{table}.{metal}", cause)


def _check_prices(spec: CaseSpec) -> None:
    """Check that the model lets prices and costs vary, and that their lists fit the periods."""
    varying = [key for key, rate in spec.rates().items() if isinstance(rate, tuple)]
    varying += [f"metals.{name}.price_paths" for name, m in spec.metals.items() if m.price_paths]
    if varying and spec.preset_routing.is_fixed:
        cause = (
            f"cannot vary by period in the {spec.model} model, which fixes each block's "
            'destination and value before scheduling it; use model = "destinations" or "complex"'
        )
        raise BadKeyError(varying[0], cause)
    for key, rate in (spec.rates() | {"fixed_cost": spec.fixed_cost}).items():
        _check_length(spec, key, rate)
    if len(spec.capital) > spec.periods + 1:
        cause = f"has {len(spec.capital)} sums, for time 0 and {spec.periods} period(s)"
        raise BadKeyError("capital", cause)


def _check_places_of_limits_and_formulas(spec: CaseSpec) -> None:
    """Refuse a limit or a formula at a place where it cannot be worked out.

    A limit on feed must name a destination. That destination cannot have an overflow stockpile,
    which records only tonnes. A formula describes blocks, so it cannot apply at a place that takes
    a plant's product.
    """
    counted_at = [
        (f"limits.{name}.at", place)
        for name, limit in spec.limits.items()
        for place in limit.at or ()
    ]
    counted_at += [
        (f"destinations.{name}.grade", name) for name, d in spec.destinations.items() if d.grade
    ]
    for key, name in counted_at:
        if name not in spec.destinations:
            hint = suggestion(name, spec.destinations)
            raise BadKeyError(key, f"{name!r} is not a destination; {hint}")
        if spec.destinations[name].stockpile:
            cause = (
                f"cannot count what {name} processes, as the stockpiles model knows only the "
                'tonnes of its stock; use model = "destinations", with [stockpiles]'
            )
            raise BadKeyError(key, cause)
    formula_keys = [
        *spec.formulas_by_key(),
        *(f"destinations.{name}.value" for name in spec.destination_values),
    ]
    for name in places_fed_with_product(spec.places):
        keys_here = [
            key for key in formula_keys if key.startswith(f"{key_of_place(spec.places, name)}.")
        ]
        keys_here += [
            key for key, place in counted_at if place == name and key.startswith("limits.")
        ]
        if keys_here:
            cause = f"describes blocks, but {name} takes the product of a processor"
            raise BadKeyError(keys_here[0], cause)


def _check_opening_stocks(spec: CaseSpec) -> None:
    """Require each opening stock to give its tonnes and a grade for every metal."""
    for name, pile in spec.stockpiles.items():
        for key in () if pile.opening is None else ("tonnes", *spec.metals):
            amount = (pile.opening or {}).get(key)
            if not isinstance(amount, float) or amount < 0:
                cause = "is missing" if amount is None else "should be a number, 0 or more"
                raise BadKeyError(f"stockpiles.{name}.opening.{key}", cause)


def _check_attributes(spec: CaseSpec) -> None:
    """Check the names in each hereditary attribute's formula, and its list of prices."""
    for name, pit in spec.mines.items():
        if pit.mining.attributes and name in spec.places:
            cause = f"cannot be told from those of {key_of_place(spec.places, name)}; rename one"
            raise BadKeyError(f"mines.{name}.mining.attributes", cause)
    for attribute, keys in spec.attributes.items():
        term_of(spec, *attribute)  # Building the term raises an error at a misused name.
        _check_length(spec, f"{attribute_key(spec, *attribute)}.price", keys.price)


def _check_length(spec: CaseSpec, key: str, values: object) -> None:
    """Refuse a list that does not have one value for each period."""
    if isinstance(values, tuple) and len(values) != spec.periods:
        raise BadKeyError(key, f"has {len(values)} values for {spec.periods} periods")


def _check_limits(spec: CaseSpec) -> None:
    """Refuse a limit whose lists do not fit the periods, or whose minimum exceeds its maximum."""
    for key, limit, is_flow in stated_limits(spec):
        for linking_key in () if is_flow else limit.linking_keys:
            cause = "is only for a flow, and not for a grade, a stock or a hereditary attribute"
            raise BadKeyError(f"{key}.{linking_key}", cause)
        for side, values in (("min", limit.min), ("max", limit.max)):
            _check_length(spec, f"{key}.{side}", values)
        for period, (low, high) in enumerate(zip(*limit.bounds(spec.periods), strict=True), 1):
            if low > high:
                cause = f"min {low:,.12g} is above max {high:,.12g} in period {period}"
                raise BadKeyError(key, cause)


def stated_limits(spec: CaseSpec) -> Iterator[tuple[str, LimitKeys, bool]]:
    """Yield every limit of the case, with its dotted key and whether it is on a flow."""
    for prefix, pit in spec.pits_with_prefixes():
        yield f"{prefix}mining.tonnes", pit.mining.tonnes, True
        for name, attribute in pit.mining.attributes.items():
            yield f"{prefix}mining.attributes.{name}", attribute, False
    yield from ((f"limits.{name}", limit, True) for name, limit in spec.limits.items())
    for name, node in spec.places.items():
        key, has_flow = key_of_place(spec.places, name), name in spec.destinations
        yield f"{key}.tonnes", node.tonnes, has_flow
        for table in ("metal", "grade", "attributes"):
            for entry, limit in getattr(node, table).items():
                yield f"{key}.{table}.{entry}", limit, has_flow and table == "metal"
