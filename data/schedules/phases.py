"""Giving a case its phases: from a table or a column, checked against the slopes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.figures import point
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.order.phases import OUTSIDE, advanced, delayed, phase_numbers
from pitwise.data.order.precedence import NONE
from pitwise.data.schedules.matching import BlockFinder
from pitwise.data.tables import names
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.ordinals import PHASES
from pitwise.data.tables.source import Source

PHASE = "phase"
REPAIRS = (
    'Set phases.repair = "advance" to bring each such block into the first phase that needs it, '
    'or "delay" to hold each block back until all that it needs is mined'
)


def with_stated_phases(case: Case) -> Case:
    """The case with the phases that its `[phases]` names, if it has that table."""
    keys = case.spec.phases
    if keys is None:
        return case
    if keys.column:
        return _checked(case, case.blocks.attributes.phase, f"{case.path}: phases.column")
    if keys.file is None:
        raise InputError(f"{case.path}: phases: needs a file, or a column of the block file")
    path = case.path.parent / keys.file.replace("\\", "/")
    if not path.is_file():
        raise InputError(
            f"{case.path}: phases.file: there is no file {path}; pitwise phases writes one"
        )
    return with_phases_from(case, path)


def with_phases_from(case: Case, table: Source | Path) -> Case:
    """A table has `phase`, and `x`, `y` and `z` or else `block`. A block without a row has 0."""
    source = open_table(table) if isinstance(table, Path) else table
    finder, column = BlockFinder.of(case), source.column_for(PHASE, names.PHASES)
    keys = finder.columns_in(source)
    rows = source.table([column, *keys.names], keys.mine).numbered(column, PHASES)
    phase = phase_numbers(rows, column, rows.numbers(column, allow_missing=True))
    block, warnings = finder.find(rows, keys, needed=phase != OUTSIDE)
    found = block >= 0
    phase_of = np.full(case.blocks.n_blocks, NONE, np.int32)
    phase_of[block[found]] = phase[found]
    cause = "differs from that of another part of the same block, which has one phase"
    rows.refuse(found & (phase_of[block] != phase), column, cause)

    is_absent = (phase_of == NONE) & (case.blocks.lines[:, 0] > 0)  # Filled waste has no line.
    if is_absent.any() and not phase.all():
        warnings.append(
            f"{source.name} has no row for {is_absent.sum():,} of the {len(phase_of):,} blocks, "
            "which are taken as outside the pit. It does list others as outside: is it cut short?"
        )
    phase_of[is_absent] = OUTSIDE
    notes = (*case.notes, *source.named_notes)
    case = replace(case, notes=notes, warnings=(*case.warnings, *warnings))
    return _checked(case, phase_of, source.name)


def _checked(case: Case, phase_of: Ints, source: str) -> Case:
    """Filled waste, whose phase is NONE, joins the first phase that needs it."""
    if not (phase_of > OUTSIDE).any():
        raise InputError(f"{source}: puts no block in any phase; phases count from 1")
    rules, repair = case.precedence, case.spec.phases and case.spec.phases.repair
    top_down = np.argsort(-case.blocks.cells[:, 2], kind="stable")
    is_stated, stated = phase_of != NONE, np.where(phase_of > OUTSIDE, phase_of, np.inf)
    turn = stated
    if repair == "delay":
        turn = np.where(is_stated, delayed(rules, np.where(is_stated, stated, 0), top_down), np.inf)
    soonest = advanced(rules, turn, top_down)
    turn = soonest if repair else np.where(is_stated, turn, soonest)
    _refuse_contradictions(case, turn, is_stated, source)
    refuse_upward_slopes(case, np.isfinite(turn), source)

    notes = []
    if moved := np.count_nonzero(is_stated & (turn != stated)):
        verb = "Advanced" if repair == "advance" else "Delayed"
        notes.append(f"{verb} {moved:,} block(s) to another phase, so that the slopes hold.")
    phase_of = np.where(np.isfinite(turn), turn, OUTSIDE).astype(np.int32)
    return replace(case, phase_of=phase_of, notes=(*case.notes, *notes))


def _refuse_contradictions(case: Case, turn: Floats, is_stated: Bools, source: str) -> None:
    """`turn` [N] is each block's phase, or infinity outside the pit."""
    block, needs = case.precedence.arcs()
    wrong = np.flatnonzero(turn[block] < turn[needs])
    if not len(wrong):
        return

    def placed(one: int) -> str:
        where = f"in phase {turn[one]:.0f}" if np.isfinite(turn[one]) else "outside the pit"
        return f"{_named(case, one)}, which is {where}"

    first = wrong[is_stated[block[wrong]].argmax()]
    raise InputError(
        f"{source}: the phases contradict the slopes: {placed(block[first])}, needs "
        f"{placed(needs[first])} ({len(wrong):,} such pairs in all). {REPAIRS}"
    )


def refuse_upward_slopes(case: Case, is_inside: Bools, source: object) -> None:
    """Only a precedence file can make a block need a lower one."""
    if not any(pit.slopes.file for pit in case.spec.pits.values()):
        return
    (block, needs), bench = case.precedence.arcs(), case.blocks.cells[:, 2]
    if (wrong := is_inside[block] & (bench[needs] < bench[block])).any():
        upper, lower = (_named(case, end[wrong.argmax()]) for end in (block, needs))
        raise InputError(
            f"{source}: phases are mined from the top down, but slopes.file makes {upper} need "
            f"{lower}, on a lower bench"
        )


def _named(case: Case, block: int) -> str:
    return f"block {case.ids[block]} at {point(case.xyz[block])}"
