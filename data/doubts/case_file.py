"""Signs that a case file does not say what its author meant."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pitwise.data import economics
from pitwise.data.blocks.model import Deposit
from pitwise.data.files.text import read_text
from pitwise.data.schema.sections import LimitKeys

FILL_IN = "FILL IN"
"""Marks a line of a drafted case whose value is a guess."""
LONG_HORIZON = 30  # Periods. A shorter one is never doubted.


def case_warnings(path: Path, deposit: Deposit) -> Iterator[str]:
    named = {material for node in deposit.spec.nodes.values() for material in node.accepts or ()}
    if absent := sorted(named - set(deposit.blocks.materials)):
        yield f"No block has the accepted material(s) {', '.join(absent)}."
    yield from _free_waste(deposit)
    yield from _long_horizon(deposit)
    if marks := sum(FILL_IN in line for line in read_text(path).splitlines()):
        yield f"{marks} line(s) of the case file are still marked {FILL_IN}."


def _free_waste(deposit: Deposit) -> Iterator[str]:
    spec, blocks = deposit.spec, deposit.blocks
    if spec.model == "destinations" or not spec.mining or spec.mining.cost:
        return
    has_losses = any((value < 0).any() for value in blocks.values.values())
    if has_losses and not blocks.attributes.extra_cost.any():
        yield (
            f"Negative block values do not count: the {spec.model} model sends those blocks to "
            'waste, and mining.cost is 0. If they include the mining, set model = "destinations".'
        )


def _long_horizon(deposit: Deposit) -> Iterator[str]:
    periods = deposit.spec.periods
    if periods > LONG_HORIZON and periods > LONG_HORIZON + 3 * (need := _longest_life(deposit)):
        yield (
            f"periods = {periods:,}, but the limits let every block be mined and processed in "
            f"{need:,}. The rest only cost time and memory: lower periods."
        )


def _longest_life(deposit: Deposit) -> int:
    """The periods that the slowest limit would need, if the whole deposit had to pass it."""
    spec, blocks = deposit.spec, deposit.blocks

    def life(limit: LimitKeys, amount: np.ndarray) -> int:
        room = limit.bounds(spec.periods)[1].cumsum()
        return int(np.searchsorted(room, amount.sum(axis=0).max())) + 1 if room[-1] else 1

    lives = [life(pit.mining.tonnes, blocks.tonnes) for pit in spec.pits.values()]
    for node in spec.destinations.values():
        lives.append(life(node.tonnes, blocks.tonnes))
        lives += [life(cap, economics.contained_metal(deposit, m)) for m, cap in node.metal.items()]
    if benches := spec.geometry.max_benches_per_period:
        lives.append(blocks.cells[:, 2].max() // benches + 1)
    earliest = blocks.attributes.earliest
    return int(max(lives) + earliest[earliest < spec.periods].max(initial=0))
