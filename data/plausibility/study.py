"""Input warnings about a study's economics: its calendar, lists, dilution, reserves and purchases.

None of these checks stops a run. Each yields whole sentences for the user.
"""

from collections.abc import Iterator

import numpy as np

from pitwise.data.case import Case
from pitwise.data.dilution import listed_as_diluted
from pitwise.data.figures import full_figure
from pitwise.data.formulas.arithmetic import evaluate, is_text
from pitwise.data.formulas.named import each_value
from pitwise.data.formulas.of_totals import attribute_key, names_of_totals, term_of
from pitwise.data.formulas.parsing import names_in
from pitwise.data.reserves import NO_RESERVE, reserve_class
from pitwise.data.schema.period_lists import lists_by_period, with_periods
from pitwise.data.schema.sections import Pit
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.study import estimate_column
from pitwise.data.schema.study_rules import limits_to_add_to

LONGEST_LIKELY_LIFE = 60
"""A calendar of more years than this, with no period under three years, may be in months."""
NEGLIGIBLE_CAPACITY = 1e-4
"""A unit that adds less than this share to a limit may be stated in thousands or millions."""


def study_warnings(case: Case) -> Iterator[str]:
    """Yield every warning about the keys of a study."""
    if case.spec.calendar or case.spec.life:
        yield from _lists_of_suspect_length(CaseSpec.model_validate(case.assumptions.keys))
    for prefix, pit in case.spec.pits_with_prefixes():
        if pit.mining.dilution or pit.mining.ore_loss:
            yield from _undiluted_revenue(case, prefix, pit)
        if pit.mining.diluent and not pit.mining.dilution:
            yield f"{prefix}mining.diluent has no effect, since {prefix}mining.dilution is 0."
        yield from _rich_diluents(case, prefix, pit)
    yield from _missing_estimates(case)
    yield from _long_periods(case.spec)
    yield from _useless_purchases(case.spec)
    yield from _attributes_of_throughput(case)


def _lists_of_suspect_length(stated: CaseSpec) -> Iterator[str]:
    """Warn of a list that has one value too many or too few, or one for each year.

    `stated` holds the keys as they were written, before their lists were fitted to the periods.
    """
    periods, lengths = stated.periods, with_periods(stated, stated.periods).timeline.years
    years = round(lengths.sum())
    could_be_by_year = years > 1 and years != periods and (lengths != 1).any()
    for key, values in lists_by_period(stated).items():
        if could_be_by_year and len(values) == years and key != "calendar.years":
            yield (
                f"{key} has a value for each of {len(values)} years, but a list is by period, and "
                f"there are {periods} periods. Give each part of a year its own value."
            )
        elif abs(len(values) - periods) == 1:
            effect = (
                "its last value is repeated" if len(values) < periods else "its last is left out"
            )
            yield (
                f"{key} has {len(values)} values for {periods} periods, so {effect}. "
                "Its first value is for period 1."
            )
    if any(stated.capital[periods + 1 :]):
        yield (
            f"capital has {len(stated.capital)} sums, but only the first {periods + 1} are used, "
            f"for time 0 and {periods} periods."
        )


def _undiluted_revenue(case: Case, prefix: str, pit: Pit) -> Iterator[str]:
    """Warn of a plant's price or value that reads a column of numbers which is not diluted."""
    spec, columns = case.spec, case.blocks.columns
    for name, destination in spec.destinations.items():
        for part in () if spec.is_dump(name) else ("price", "value"):
            text = getattr(destination, part)
            if not isinstance(text, str):
                continue
            if part == "value" and name in case.blocks.values:
                read = [text]
            else:
                used = (used for used, _ in each_value(case, names_in(text)))
                read = [used for used in used if used in columns and not is_text(columns[used])]
            for column in read:
                if not listed_as_diluted(spec, pit, column):
                    yield (
                        f"destinations.{name}.{part} reads the column {column}, which is not "
                        f"diluted. If it varies with the grade, list it in {prefix}blocks.diluted."
                    )


def _missing_estimates(case: Case) -> Iterator[str]:
    """Warn of blocks that may be reserves, and have no grade in the estimated model."""
    for metal in case.spec.reserves.grades if case.spec.reserves else ():
        is_missing = ~(case.blocks.columns[estimate_column(metal)] >= 0) & (case.blocks.tonnes > 0)
        if count := (is_missing & (reserve_class(case) != NO_RESERVE)).any(axis=1).sum():
            yield (
                f"reserves.grades.{metal} is missing in {count:,} block(s) of the reserves' "
                "categories. The reserves table takes it as 0 there."
            )


def _rich_diluents(case: Case, prefix: str, pit: Pit) -> Iterator[str]:
    """Warn of diluting rock that is richer in a sold metal than any block is."""
    for name, grade in pit.mining.diluent.items():
        metal = case.spec.metals.get(name)
        if metal and np.any(metal.price) and grade > (richest := case.blocks.grades[name].max()):
            yield (
                f"{prefix}mining.diluent.{name} is {full_figure(grade)}, and the richest block has "
                f"{richest:.4g}. It is the grade of the diluting rock, in the unit {metal.unit}."
            )


def _long_periods(spec: CaseSpec) -> Iterator[str]:
    """Warn of periods whose lengths seem to be in months."""
    years = spec.timeline.years
    if spec.calendar and years.sum() > LONGEST_LIKELY_LIFE and years.min() >= 3:
        yield (
            f"calendar.years makes the periods last {years.sum():.4g} years in all. "
            "The lengths are in years, so three months are 0.25."
        )


def _useless_purchases(spec: CaseSpec) -> Iterator[str]:
    """Warn of a purchase that could never begin to work, or that adds next to nothing."""
    ends = spec.timeline.ends
    maximum = {
        name: limit.max for name, _, limit in limits_to_add_to(spec) if limit.max is not None
    }
    for name, keys in spec.purchases.items():
        if ends[keys.earliest] + keys.lead >= ends[-1]:
            yield (
                f"purchases.{name} could not begin to work before the last period ends. "
                f"Its lead of {keys.lead:g} is in years."
            )
        for limit, added in keys.adds.items():
            highest = float(np.max(maximum[limit]))
            if np.isfinite(highest) and 0 < added < NEGLIGIBLE_CAPACITY * highest:
                yield (
                    f"purchases.{name}.adds.{limit} adds only {full_figure(added)} to a maximum of "
                    f"{full_figure(highest)}. It is in the same unit as that maximum."
                )


def _attributes_of_throughput(case: Case) -> Iterator[str]:
    """Warn of a hereditary attribute that would treat short and long periods unalike.

    A hereditary attribute is a formula of a period's totals at one place. It is unaffected if it
    ignores the tonnes, or is in proportion to them.
    """
    spec = case.spec
    if np.ptp(spec.timeline.years) == 0:
        return
    tonnes = np.geomspace(1e3, 1e10, 15)
    totals = dict.fromkeys(names_of_totals(spec), tonnes)
    totals |= {metal: np.full(len(tonnes), g.mean()) for metal, g in case.blocks.grades.items()}
    for place, name in spec.attributes:
        values = np.nan_to_num(np.resize(evaluate(term_of(spec, place, name), totals), len(tonnes)))
        if not any(np.allclose(v, v[0], atol=0) for v in (values, values / tonnes)):
            yield (
                f"{attribute_key(spec, place, name)} depends on a period's tonnes, which are not "
                "a yearly rate. The periods differ in length, so a short one looks lightly loaded."
            )
