"""The figures by which a design of phases is judged, for each phase and for the whole design.

A design divides a pit into phases (pushbacks), each of which is mined bench by bench from the top.
The command `phases` makes designs, schedules each, and reports these figures.

A phase's shape has three measures. `workable` is the share of its tonnes that meets the minimum
mining width. `pieces` is the number of its face-connected parts. `in_slivers` is the share of its
tonnes in pieces that are too small, or beyond the allowed number.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.kernels.arrays import Ints
from pitwise.data.schema.spec import CaseSpec
from pitwise.heuristics.phases.shapes import MIN_OUTSIDE_SLIVERS, MIN_WORKABLE, phase_shapes
from pitwise.models.base.model import Model
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem
from pitwise.models.network.score import Score
from pitwise.models.shells.revenue_shells import RevenueShells
from pitwise.reports.pits.contents import contents, with_strip_ratio
from pitwise.reports.risk import percentiles_and_mean
from pitwise.reports.wording import format_count


def phase_table(model: Model, phase_of: Ints, plan: Plan | None) -> pd.DataFrame:
    """A row for each phase, with its contents, its shape, and its first and last periods.

    `phase_of` has each block's phase from 1, or 0 for a block outside the pit. A block is ore if
    its best destination at the case's prices is a plant. The periods count from 1, and are missing
    if `plan` is None or never mines the phase.
    """
    case = model.source
    problem = model.problem
    n_phases = phase_of.max()
    assert isinstance(case, Case)
    assert problem.benches is not None
    in_pit = np.flatnonzero(phase_of)
    _, is_ore = RevenueShells(case).at_own_prices(in_pit)
    table = with_strip_ratio(contents(case.subset(in_pit), phase_of[in_pit] - 1, n_phases, is_ore))
    table.insert(0, "phase", np.arange(1, n_phases + 1))
    shape_by_phase = phase_shapes(
        problem.benches, phase_of - 1, n_phases, problem.tonnes, len(case.spec.pits)
    )
    table["workable"] = [shape.workable for shape in shape_by_phase]
    table["pieces"] = [shape.pieces for shape in shape_by_phase]
    table["in_slivers"] = [round(1 - shape.outside_slivers, 9) for shape in shape_by_phase]

    period = pd.Series((plan or problem.empty_plan()).period_of + 1)
    periods_by_phase = period.where((period <= problem.periods) & (plan is not None)).groupby(
        phase_of
    )
    for name, period_by_phase in (
        ("first_period", periods_by_phase.min()),
        ("last_period", periods_by_phase.max()),
    ):
        table[name] = table["phase"].map(period_by_phase).astype("Int64")
    return table


def design_figures(
    problem: Problem, phases: pd.DataFrame, score: Score | None, bound: float | None
) -> dict[str, float]:
    """The figures of a whole design, each of which is NaN if it is not known.

    `phases` is the design's `phase_table`, and `score` is the value of a schedule that follows the
    design. `bound` is an upper bound on the objective of the same case without phases. `cost` is
    (bound - objective) / |bound|, so the phases lose at most this share of the bound.
    """
    figures = dict.fromkeys(["objective", "npv", "npv_p10", "npv_p90"], np.nan)
    if score:
        npv = percentiles_and_mean(score.npvs, problem.probability)
        figures = dict(
            zip(figures, (score.objective, score.npv, npv["p10"], npv["p90"]), strict=True)
        )
    return figures | {
        "bound_without_phases": np.nan if bound is None else bound,
        "cost": (bound - figures["objective"]) / abs(bound) if bound else np.nan,
        "least_workable": phases["workable"].min(),
        "most_pieces": phases["pieces"].max(),
    }


def shape_warnings(phases: pd.DataFrame, spec: CaseSpec, count: int) -> Iterator[str]:
    """Warn if a design's `phase_table` has fewer than `count` phases, or any of a bad shape."""
    if len(phases) < count:
        given = format_count(len(phases), "phase")
        yield f"The pit gives only {given} of a good shape, not {count}."
    for row in phases.itertuples():
        if spec.geometry.min_width and row.workable < MIN_WORKABLE:
            yield f"Only {row.workable:.0%} of phase {row.phase} is workable at min_width."
        if row.in_slivers > 1 - MIN_OUTSIDE_SLIVERS:
            yield f"Phase {row.phase} has {row.in_slivers:.0%} of its tonnes in slivers."
