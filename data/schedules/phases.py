"""Reading the phases of a pit from a table or a column, and checking them against the slopes.

A phase, or pushback, is one of the stages in which a pit is dug. `phase_of` [N] gives the phase of
each of the N blocks of a case, which is the user's description of a mine. Phases count from 1, and
OUTSIDE, which is 0, marks a block that is never mined.

The slopes make each block need some others, which must be mined no later. So phases must satisfy

    phase[a] <= phase[b]    whenever block b needs block a,

where a block outside the pit counts as being in an infinitely late phase. Phases that break this
rule are refused, unless the case's key `phases.repair` says how to mend them.

Filled waste is rock that pitwise added in cells that the block file leaves out. The user need not
give it a phase, and it has the phase NONE until one is derived for it.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.figures import point
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.order.phases import (
    OUTSIDE,
    max_over_predecessors,
    min_over_successors,
    phase_numbers,
)
from pitwise.data.order.precedence import NONE
from pitwise.data.schedules.matching import BlockFinder
from pitwise.data.tables import names
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.ordinals import PHASES
from pitwise.data.tables.source import Source

PHASE = "phase"
ADVICE_TO_REPAIR = (
    'Set phases.repair = "advance" to bring each such block into the first phase that needs it, '
    'or "delay" to hold each block back until all that it needs is mined'
)


def with_stated_phases(case: Case) -> Case:
    """Return the case with the phases that the section `[phases]` of its file points to, if any."""
    keys = case.spec.phases
    if keys is None or keys.count:
        return case
    if keys.column:
        return _with_checked_phases(
            case, case.blocks.attributes.phase, f"{case.path}: phases.column"
        )
    if keys.file is None:
        raise InputError(
            f"{case.path}: phases: needs a file, or a column of the block file, or else a count of "
            "phases to design, as solve --phases gives"
        )
    path = case.path.parent / keys.file.replace("\\", "/")
    if not path.is_file():
        raise InputError(
            f"{case.path}: phases.file: there is no file {path}; pitwise phases writes one"
        )
    return with_phases_from(case, path)


def with_phases_from(case: Case, table: Source | Path) -> Case:
    """Return the case with the phases in a table, which is an opened source or the path of a file.

    The table has a column `phase`, and either `x`, `y` and `z` or else `block`. A block without a
    row is outside the pit, unless it is filled waste.
    """
    source = open_table(table) if isinstance(table, Path) else table
    finder = BlockFinder.of(case)
    column = source.column_for(PHASE, names.PHASES)
    keys = finder.columns_in(source)
    rows = source.table([column, *keys.names], keys.mine).with_labels_as_numbers(column, PHASES)
    phase = phase_numbers(rows, column, rows.numbers(column, allow_missing=True))
    block, warnings = finder.find(rows, keys, needed=phase != OUTSIDE)
    is_matched = block >= 0
    phase_of = np.full(case.blocks.n_blocks, NONE, np.int32)
    phase_of[block[is_matched]] = phase[is_matched]
    cause = "differs from that of another part of the same block, which has one phase"
    rows.refuse(is_matched & (phase_of[block] != phase), column, cause)

    is_absent = (phase_of == NONE) & (case.blocks.lines[:, 0] > 0)  # Filled waste has no line.
    if is_absent.any() and not phase.all():
        warnings.append(
            f"{source.name} has no row for {is_absent.sum():,} of the {len(phase_of):,} blocks, "
            "which are taken as outside the pit. It does list others as outside: is it cut short?"
        )
    phase_of[is_absent] = OUTSIDE
    notes = (*case.notes, *source.named_notes)
    case = replace(case, notes=notes, warnings=(*case.warnings, *warnings))
    return _with_checked_phases(case, phase_of, source.name)


def _with_checked_phases(case: Case, phase_of: Ints, source: str) -> Case:
    """Return the case with these phases, once they are completed, repaired and checked.

    Filled waste, whose phase is NONE, joins the first phase that needs it. The repair "advance"
    moves each block into the earliest phase of any block that needs it, if that is earlier than its
    own. The repair "delay" moves each block into the latest phase of any block that it needs, if
    that is later. `source` is what messages call the origin of the phases.
    """
    if not (phase_of > OUTSIDE).any():
        raise InputError(f"{source}: puts no block in any phase; phases count from 1")
    precedence = case.precedence
    repair = case.spec.phases and case.spec.phases.repair
    top_down = np.argsort(-case.blocks.cells[:, 2], kind="stable")
    is_stated = phase_of != NONE
    # Phases are compared as floats, in which infinity stands for outside the pit.
    stated = np.where(phase_of > OUTSIDE, phase_of, np.inf)
    phase = stated
    if repair == "delay":
        phase = np.where(
            is_stated,
            max_over_predecessors(precedence, np.where(is_stated, stated, 0), top_down),
            np.inf,
        )
    earliest_needed = min_over_successors(precedence, phase, top_down)
    phase = earliest_needed if repair else np.where(is_stated, phase, earliest_needed)
    _refuse_contradictions(case, phase, is_stated, source)
    refuse_upward_slopes(case, np.isfinite(phase), source)

    notes = []
    if n_moved := np.count_nonzero(is_stated & (phase != stated)):
        verb = "Advanced" if repair == "advance" else "Delayed"
        notes.append(f"{verb} {n_moved:,} block(s) to another phase, so that the slopes hold.")
    phase_of = np.where(np.isfinite(phase), phase, OUTSIDE).astype(np.int32)
    return replace(case, phase_of=phase_of, notes=(*case.notes, *notes))


def _refuse_contradictions(case: Case, phase: Floats, is_stated: Bools, source: str) -> None:
    """Refuse phases in which a block comes before a block that it needs.

    `phase` [N] is each block's phase, or infinity outside the pit. `is_stated` [N] marks the blocks
    whose phase the user gave.
    """
    block, predecessor = case.precedence.arcs()
    broken_arcs = np.flatnonzero(phase[block] < phase[predecessor])
    if not len(broken_arcs):
        return

    def with_its_phase(index: int) -> str:
        where = f"in phase {phase[index]:.0f}" if np.isfinite(phase[index]) else "outside the pit"
        return f"{_describe_block(case, index)}, which is {where}"

    # The example in the message is a block that the user placed, if there is such a block.
    example = broken_arcs[is_stated[block[broken_arcs]].argmax()]
    raise InputError(
        f"{source}: the phases contradict the slopes: {with_its_phase(block[example])}, needs "
        f"{with_its_phase(predecessor[example])} ({len(broken_arcs):,} such pairs in all). "
        f"{ADVICE_TO_REPAIR}"
    )


def refuse_upward_slopes(case: Case, is_inside: Bools, source: object) -> None:
    """Refuse a case in which a block inside the pit needs a block on a lower bench.

    A phase is mined bench by bench from the top down, which such an arc would contradict. Only a
    precedence file (`slopes.file`) can give one. `is_inside` [N] marks the blocks in any phase, and
    `source` is what the message calls the origin of the phases.
    """
    if not any(pit.slopes.file for pit in case.spec.pits.values()):
        return
    block, predecessor = case.precedence.arcs()
    bench = case.blocks.cells[:, 2]  # Benches count upward.
    if (needs_lower_bench := is_inside[block] & (bench[predecessor] < bench[block])).any():
        upper, lower = (
            _describe_block(case, end[needs_lower_bench.argmax()]) for end in (block, predecessor)
        )
        raise InputError(
            f"{source}: phases are mined from the top down, but slopes.file makes {upper} need "
            f"{lower}, on a lower bench"
        )


def _describe_block(case: Case, block: int) -> str:
    return f"block {case.ids[block]} at {point(case.xyz[block])}"
