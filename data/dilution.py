"""Dilution and ore loss: what a plant or a stockpile receives when a block is sent there.

A digger leaves some of the ore behind, and takes some of the surrounding rock with the rest. With
the block's shares `loss` and `dilution`, and the grade `diluent` of that surrounding rock,

    tonnes received = tonnes * (1 - loss) * (1 + dilution)
    grade received  = (grade + dilution * diluent) / (1 + dilution)

A `Deposit` is a set of blocks with the case file's settings. `as_ore` gives a second deposit with
these figures, so every formula and amount can be worked out on either. The blocks in situ are what
mining costs, mining limits and dumps see. An opening stock has been dug already, and is never
diluted again. Shapes use N blocks and S realisations (simulations of the deposit).
"""

from dataclasses import replace
from weakref import ReferenceType, WeakKeyDictionary, ref

import numpy as np

from pitwise.data.blocks.model import BlockModel, Deposit
from pitwise.data.formulas.on_blocks import evaluate_checked
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.sections import Pit
from pitwise.data.schema.spec import CaseSpec
from pitwise.data.tables import names

_ore_of: WeakKeyDictionary[Deposit, Deposit] = WeakKeyDictionary()
"""The diluted version of each deposit that has been asked for. An entry dies with its deposit."""
_in_situ_of: WeakKeyDictionary[Deposit, ReferenceType[Deposit]] = WeakKeyDictionary()
"""For each of those diluted versions, the deposit that it was made from."""


def as_received(deposit: Deposit, place: str) -> Deposit:
    """The blocks as the named place would receive them. `deposit` may be diluted already."""
    return in_situ(deposit) if deposit.spec.is_dump(place) else as_ore(deposit)


def in_situ(deposit: Deposit) -> Deposit:
    """The blocks before any dilution. This undoes `as_ore`."""
    original = _in_situ_of.get(deposit)
    return (original and original()) or deposit


def as_ore(deposit: Deposit) -> Deposit:
    """The blocks after dilution and ore loss. `deposit` may be diluted already."""
    is_diluted = deposit in _in_situ_of or deposit.opening_stock_places is not None
    if is_diluted or not deposit.spec.has_dilution:
        return deposit
    if deposit not in _ore_of:
        ore = replace(deposit, blocks=_diluted_blocks(deposit))
        _in_situ_of[ore] = ref(deposit)
        _ore_of[deposit] = ore
    return _ore_of[deposit]


def listed_as_diluted(spec: CaseSpec, pit: Pit, name: str) -> str | None:
    """The entry of a mine's `blocks.diluted` that means this column, or None if there is none.

    `name` is the column as a formula or a destination's `value` calls it. An entry may also be the
    header for which `[columns]` gives that name.
    """
    spellings = names.plain(name), names.plain(spec.columns.get(name, name))
    return next((entry for entry in pit.blocks.diluted if names.plain(entry) in spellings), None)


def dilute(deposit: Deposit, grade: Floats, name: str) -> Floats:
    """[N, S] Grades of the named metal or column, after each mine's dilution.

    A column stays as it is in a mine whose `blocks.diluted` does not list it.
    """
    dilution = _share(deposit, "dilution")
    diluted = grade
    for index, pit in enumerate(deposit.spec.pits.values()):
        entry = name if name in deposit.spec.metals else listed_as_diluted(deposit.spec, pit, name)
        if entry:
            mixed = (grade + dilution * pit.mining.diluent.get(entry, 0.0)) / (1 + dilution)
            diluted = np.where(deposit.in_pit(index), mixed, diluted)
    return diluted


def _diluted_blocks(deposit: Deposit) -> BlockModel:
    blocks, spec = deposit.blocks, deposit.spec
    yield_of_tonnes = (1 - _share(deposit, "ore_loss")) * (1 + _share(deposit, "dilution"))

    def whole_block_value(destination: str, value: Floats) -> Floats:
        """A block's value changes like its metal, which is its tonnes times its grade."""
        column = str(spec.destination_values[destination])
        for index, pit in enumerate(spec.pits.values()):
            if listed_as_diluted(spec, pit, column):
                kept = value * (1 - _share(deposit, "ore_loss"))
                value = np.where(deposit.in_pit(index), kept, value)
        return value

    return replace(
        blocks,
        tonnes=blocks.tonnes * yield_of_tonnes,
        grades={name: dilute(deposit, grade, name) for name, grade in blocks.grades.items()},
        columns={name: dilute(deposit, column, name) for name, column in blocks.columns.items()},
        values={name: whole_block_value(name, value) for name, value in blocks.values.items()},
    )


def _share(deposit: Deposit, key: str) -> Floats:
    """Each block's "dilution" or "ore_loss", as an array that broadcasts to [N, S]."""
    shares = np.zeros(1)
    for index, (prefix, pit) in enumerate(deposit.spec.pits_with_prefixes()):
        share, in_pit = getattr(pit.mining, key), deposit.in_pit(index)
        if isinstance(share, str):
            dotted_key = f"{prefix}mining.{key}"
            share = evaluate_checked(deposit, dotted_key, share, in_pit, is_share=True)
        shares = np.where(in_pit, share, shares)
    return shares
