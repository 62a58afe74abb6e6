"""The public function `check`, which says how a case was understood before it is solved.

The description includes the ultimate pit. That is the set of blocks of greatest expected,
undiscounted value that keeps the slopes, with every limit ignored, and it is found as a maximum
closure. Here `mine` is a `BuiltCase`, which holds the case (`source`) and its optimisation problem.
Shapes use N blocks and S realisations.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pitwise.data import economics
from pitwise.data.case import Case
from pitwise.data.describing.study import study_terms
from pitwise.data.describing.terms import site_terms
from pitwise.data.describing.worked import worked_block
from pitwise.data.dilution import as_received
from pitwise.data.figures import figure, money
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.schema.validation import reporting_key_errors
from pitwise.mine import CaseArg, build_case
from pitwise.models.base.case_model import CaseModel
from pitwise.models.order.closure import maximum_closure

MATERIALS_SHOWN = 20
"""The description lists at most this many of the case's materials."""


@dataclass(frozen=True)
class Check:
    """The description of a case, as `check` returns it. Print it to read it.

    Tonnes, metal and money are expected values over the realisations.

    Attributes:
        facts: The lines of the description, by label, such as "Blocks" or "Ultimate pit".
        notes: A sentence for each rule that was applied in reading the block files.
        warnings: A sentence for each figure that is implausible, or limit that cannot be met.
        worked: The lines of a worked example, which derives the value of one block.
    """

    facts: dict[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    worked: tuple[str, ...] = ()

    def __str__(self) -> str:
        width = max(map(len, self.facts))
        lines = [f"{name:{width}}  {fact}" for name, fact in self.facts.items()]
        lines += ["", *self.worked, ""] if self.worked else []
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings]).rstrip()


def check(
    case: CaseArg,
    *,
    option: str | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Check:
    """Read a case and describe it, with warnings of implausible figures and unreachable limits.

    The warnings are returned with the description, in a `Check`. Nothing is scheduled.

    Args:
        case: A `Mine`, or any case that `read` takes.
        option: The name of one of the case's `[options]` to apply, as in `read`.
        changes: New values for the case's dotted keys, as in `read`.

    Raises:
        InputError: The case cannot be read, or is invalid.
    """
    mine = build_case(case, option, changes)
    problem = mine.problem
    in_ultimate_pit = maximum_closure(problem.precedence, problem.worth).members
    facts = {
        "Case": f"{mine.source.name}: model {mine.source.model}, {mine.periods} period(s)",
        **(
            {"Changes": changes_made}
            if (changes_made := mine.source.assumptions.summary_entries.get("changes"))
            else {}
        ),
        "Blocks": f"{problem.n_blocks:,}",
        "Realisations": f"{len(problem.probability)}",
    }
    pit_size = f"{in_ultimate_pit.sum():,} blocks"
    warnings = list(mine.input_warnings)
    worked: list[str] = []
    if isinstance(model := mine.model, CaseModel):
        source = model.source
        if source.spec.probabilities:
            facts["Probabilities"] = ", ".join(f"{p:.4g}" for p in source.probability)
        facts |= (
            dict(_grid_facts(source))
            | dict(_rock_facts(source))
            | dict(_ore_facts(model, in_ultimate_pit))
        )
        with reporting_key_errors(source.path):
            facts |= dict(site_terms(source)) | dict(study_terms(source))
            worked = worked_block(source, in_ultimate_pit)
        pit_tonnes = _expected_total(source, source.blocks.tonnes[in_ultimate_pit])
        pit_size += f", {source.spec.units.format_tonnes(pit_tonnes)}"
    facts["Ultimate pit"] = (
        f"{pit_size}, worth {money(problem.worth[in_ultimate_pit].sum())} undiscounted"
    )
    if not in_ultimate_pit.any():
        warnings.append("No block pays for its mining: check prices, units and costs.")
    return Check(facts, mine.source.notes, tuple(dict.fromkeys(warnings)), tuple(worked))


def _expected_total(case: Case, amount: Floats) -> float:
    """The sum of an amount [N, S] over its blocks, averaged by the realisations' probabilities."""
    return float(amount.sum(axis=0) @ case.probability)


def _grid_facts(case: Case) -> Iterator[tuple[str, str]]:
    """Labelled lines on each pit's grid: its cells, its rotation and the range of its centres."""
    for index, (name, pit) in enumerate(case.spec.pits.items()):
        in_this_pit = case.pit_of == index
        keys = pit.blocks
        counts = " x ".join(map(str, case.blocks.cells[in_this_pit].max(axis=0) + 1))
        size = " x ".join(f"{length:.10g}" for length in keys.size)
        turned = f", turned {keys.rotation:.10g} degrees clockwise" if keys.rotation else ""
        yield f"Grid {name}".strip(), f"{counts} cells of {size} {case.spec.units.length}{turned}"
        by_axis = zip("xyz", case.blocks.xyz[in_this_pit].T, strict=True)
        centres = ", ".join(
            f"{axis} {coordinates.min():.10g} to {coordinates.max():.10g}"
            for axis, coordinates in by_axis
        )
        yield f"Centres {name}".strip(), centres


def _rock_facts(case: Case) -> Iterator[tuple[str, str]]:
    """Labelled lines on the whole block model: its tonnes, grades, given values and materials."""
    blocks = case.blocks
    tonnes = _expected_total(case, blocks.tonnes)
    units = case.spec.units
    metric_tonnes = f"{tonnes:,.0f}"
    yield (
        "Tonnes",
        metric_tonnes
        if units.tonnage_unit == "t"
        else f"{units.format_tonnes(tonnes)} ({metric_tonnes} t)",
    )
    for name, metal in case.spec.metals.items():
        grade = blocks.grades[name]
        mean = _expected_total(case, grade * blocks.tonnes) / tonnes
        contained = _expected_total(case, economics.contained_metal(case, name))
        spread = f"mean {mean:.4g} {metal.unit}, from {grade.min():.4g} to {grade.max():.4g}"
        yield f"Grade of {name}", f"{spread}; {figure(contained)} {metal.per}"
    for name, value in blocks.values.items():
        yield f"Value at {name}", f"from {figure(value.min())} to {figure(value.max())} a block"
    if blocks.materials:
        more = ", ..." if len(blocks.materials) > MATERIALS_SHOWN else ""
        yield "Materials", ", ".join(blocks.materials[:MATERIALS_SHOWN]) + more


def _ore_facts(model: CaseModel, in_ultimate_pit: Bools) -> Iterator[tuple[str, str]]:
    """A labelled line for each destination, with the tonnes that could feed it.

    The model says which blocks count: those for which the destination is the best, or those that it
    accepts. The label says so too, as "Ore for" or "Accepted by".
    """
    case = model.source
    for name, (is_feed, label) in model.blocks_by_destination().items():
        received = as_received(case, name).blocks.tonnes
        feed = is_feed * received
        tonnes, tonnes_in_pit = (
            case.spec.units.format_tonnes(_expected_total(case, f))
            for f in (feed, feed[in_ultimate_pit])
        )
        if (received != case.blocks.tonnes).any():
            tonnes += " after dilution and ore loss"
        yield f"{label} {name}", f"{tonnes}, of which {tonnes_in_pit} in the ultimate pit"
