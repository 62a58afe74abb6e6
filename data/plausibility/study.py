"""Input warnings about a study's economics: its lists by period, dilution, reserves and purchases.

None of these checks stops a run. Each yields whole sentences for the user.
"""

from collections.abc import Iterator

from pitwise.data.case import Case
from pitwise.data.dilution import listed_as_diluted
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.formulas.named import each_value
from pitwise.data.formulas.parsing import names_in
from pitwise.data.reserves import NO_RESERVE, reserve_class
from pitwise.data.schema.period_lists import lists_by_period
from pitwise.data.schema.sections import Pit
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.schema.study import estimate_column


def study_warnings(case: Case) -> Iterator[str]:
    """Yield every warning about the keys of a study."""
    if case.spec.calendar or case.spec.life:
        yield from _lists_one_value_off(CaseSpec.model_validate(case.assumptions.keys))
    for prefix, pit in case.spec.pits_with_prefixes():
        if pit.mining.dilution or pit.mining.ore_loss:
            yield from _undiluted_revenue(case, prefix, pit)
        elif pit.mining.diluent:
            yield f"{prefix}mining.diluent has no effect, since {prefix}mining.dilution is 0."
    yield from _missing_estimates(case)


def _lists_one_value_off(stated: CaseSpec) -> Iterator[str]:
    """Warn of a list that has one value too many or too few, as if it began at the wrong time.

    `stated` holds the keys as they were written, before their lists were fitted to the periods.
    """
    periods = stated.periods
    for key, values in lists_by_period(stated).items():
        if abs(len(values) - periods) == 1:
            effect = (
                "its last value is repeated" if len(values) < periods else "its last is left out"
            )
            yield (
                f"{key} has {len(values)} values for {periods} periods, so {effect}. "
                "Its first value is for period 1."
            )
    if any(stated.capital[periods + 1 :]):
        yield (
            f"capital has {len(stated.capital)} sums, for time 0 and {periods} periods, so the "
            "rest are left out."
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
