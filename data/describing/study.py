"""Lines of text on a case's calendar, life, tax, purchases, dilution and reserves.

`pitwise check` prints these lines, so that a planner can see that the case file says what was
meant. A list by period is shown as it was fitted to the periods.
"""

from collections.abc import Sequence
from itertools import groupby

from pitwise.data.case import Case
from pitwise.data.describing.terms import Facts, one_line
from pitwise.data.figures import figure, full_figure
from pitwise.data.reserves import NO_RESERVE, reserve_class
from pitwise.data.schema.period_lists import lists_by_period, with_periods
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.timeline import TIME_0


def study_terms(case: Case) -> Facts:
    """Yield a label and a description for each part of a study that the case states."""
    for describe in (_calendar, _life, _tax, _purchases, _dilution, _reserves):
        yield from describe(case)


def _calendar(case: Case) -> Facts:
    """Describe the periods, and then each list by period."""
    spec, timeline = case.spec, case.spec.timeline
    if spec.calendar:
        span = f"{timeline.labels[0]} to {timeline.labels[-1]}, " if timeline.start else ""
        point = spec.calendar.discounting
        yield (
            "Calendar",
            f"{span}{timeline.ends[-1]:.4g} years; cash is discounted from each period's {point}",
        )
    if not (spec.calendar or spec.life):
        return
    labels = [label if timeline.start else f"period {label}" for label in timeline.labels]
    stated = with_periods(CaseSpec.model_validate(case.assumptions.keys), spec.periods)
    for key, values in lists_by_period(stated).items():
        yield key, _by_period(values, labels)
    if any(spec.capital):
        yield "capital", _by_period(spec.capital_by_time.tolist(), [TIME_0, *labels])


def _by_period(values: Sequence[float], labels: Sequence[str]) -> str:
    """Describe a list by period, with each run of equal values once."""
    parts = []
    for value, pairs in groupby(zip(values, labels, strict=True), key=lambda pair: pair[0]):
        first, *others = (label for _, label in pairs)
        when = (
            f"from {first.partition(' to ')[0]} to {others[-1].rpartition(' to ')[2]}"
            if others
            else f"{'at' if first == TIME_0 else 'in'} {first}"
        )
        parts.append(f"{full_figure(value)} {when}")
    return "; ".join(parts)


def _life(case: Case) -> Facts:
    if life := case.spec.life:
        sums = {
            "closure cost": life.closure_cost,
            "salvage": life.salvage,
            "working capital": life.working_capital,
            f"aftercare over {len(life.aftercare)} year(s)": sum(life.aftercare),
        }
        stated = (f"{name} {figure(amount)}" for name, amount in sums.items() if amount)
        yield "Life", "; ".join([f"chosen from {life.min} to {case.spec.periods} periods", *stated])


def _tax(case: Case) -> Facts:
    if tax := case.spec.tax:
        sums = {"opening loss": tax.opening_loss, "opening balance": tax.opening_balance}
        stated = (f"{name} {figure(amount)}" for name, amount in sums.items() if amount)
        rate, years = full_figure(100 * tax.rate), tax.depreciation_years
        rules = f"{rate}%, with capital written off over {years:g} year(s)"
        yield "Tax", "; ".join([rules, *stated])


def _purchases(case: Case) -> Facts:
    for name, keys in case.spec.purchases.items():
        added = " and ".join(
            f"{full_figure(amount)} to {limit}" for limit, amount in keys.adds.items()
        )
        parts = (
            f"up to {keys.most} at {figure(keys.cost)} each",
            f"each adds {added} a year",
            f"from period {keys.earliest}" * bool(keys.earliest),
            f"works after {keys.lead:g} year(s)" * bool(keys.lead),
            f"lasts {keys.lasts:g} year(s)" if keys.lasts else "",
            f"costs {figure(keys.fixed_cost)} a year" * bool(keys.fixed_cost),
        )
        yield f"Purchase {name}", "; ".join(filter(None, parts))


def _dilution(case: Case) -> Facts:
    def shown(share: float | str) -> str:
        return one_line(share) if isinstance(share, str) else f"{full_figure(100 * share)}%"

    for name, pit in case.spec.pits.items():
        if (mining := pit.mining).dilution or mining.ore_loss:
            grades = ", ".join(
                f"{metal} = {full_figure(grade)}" for metal, grade in mining.diluent.items()
            )
            rock = f"rock of {grades}" if grades else "barren rock"
            dilution, loss = shown(mining.dilution), shown(mining.ore_loss)
            yield f"Dilution {name}".strip(), f"{dilution} of {rock}, and an ore loss of {loss}"


def _reserves(case: Case) -> Facts:
    """Describe how much of the block model's rock could be of each class of reserve."""
    if reserves := case.spec.reserves:
        tonnes, class_of = case.blocks.tonnes * case.probability, reserve_class(case)
        classes = [*enumerate(reserves.classes), (NO_RESERVE, "only for dumps")]
        shares = (
            f"{tonnes.sum(where=class_of == index) / tonnes.sum():.1%} {name}"
            for index, name in classes
        )
        yield "Reserves", f"by its category, the rock is {', '.join(shares)}"
