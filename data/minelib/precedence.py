"""MineLib's `.prec` files: rows of a block, a count, and the blocks that it needs."""

from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pitwise.data.errors import InputError
from pitwise.data.minelib.rows import Rows
from pitwise.data.order.precedence import Precedence


def read_precedence(path: Path, n_blocks: int) -> Precedence:
    """The file's arcs, which must not form a cycle."""
    rows = Rows.read(path)
    numbers, widths = rows.ragged()
    rows.refuse(widths < 2, "expected a block, a count and that many predecessors")
    starts = np.cumsum(widths) - widths
    rows.refuse(numbers[starts + 1] != widths - 2, "the count does not match the predecessors")
    blocks = rows.each_block(numbers[starts], n_blocks)
    row_of = np.repeat(np.arange(n_blocks, dtype=np.int32), widths - 2)
    needs = rows.ids(np.delete(numbers, np.r_[starts, starts + 1]), "block", n_blocks, row_of)

    precedence = Precedence.from_arcs(n_blocks, blocks[row_of], needs)
    if cycle := _find_cycle(precedence):
        shown = cycle if len(cycle) <= 12 else [*cycle[:10], "...", cycle[-1]]
        line = rows.lines[int(np.argmax(blocks == cycle[0]))]
        chain = " needs ".join(map(str, shown))
        raise InputError(f"{path}, line {line}: precedence cycle: block {chain}")
    return precedence


def _find_cycle(precedence: Precedence) -> list[int]:
    """Blocks that each need the next, ending where they began; empty if there is no cycle."""
    block, needs = precedence.arcs()
    shape = precedence.n_blocks, precedence.n_blocks
    graph = sparse.csr_array((np.ones(len(needs), bool), needs, precedence.above_start), shape)
    _, component = connected_components(graph, connection="strong")
    on_cycle = component[block] == component[needs]
    onward = dict(zip(block[on_cycle].tolist(), needs[on_cycle].tolist(), strict=True))
    if not onward:
        return []
    position: dict[int, int] = {}
    here = min(onward)
    while here not in position:
        position[here] = len(position)
        here = onward[here]
    return [*list(position)[position[here] :], here]
