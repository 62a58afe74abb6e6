"""How deep each block lies in the precedence graph."""

import numpy as np

from pitwise.data.kernels.arrays import Ints
from pitwise.data.kernels.compiled import kernel
from pitwise.data.order.precedence import Precedence


def depths(precedence: Precedence) -> Ints:
    """[N] The longest chain of blocks above each block."""
    graph = precedence.with_gates()
    depth = np.zeros(graph.n_blocks, np.int32)
    _deepen(graph, np.diff(graph.above_start), np.empty_like(depth), depth)
    return depth[: precedence.n_blocks]


@kernel
def _deepen(precedence: Precedence, waiting: Ints, queue: Ints, depth: Ints) -> None:
    count = 0
    for block in range(len(depth)):
        if waiting[block] == 0:
            queue[count] = block
            count += 1
    for i in range(len(depth)):
        block = queue[i]
        for other in precedence.below[
            precedence.below_start[block] : precedence.below_start[block + 1]
        ]:
            depth[other] = max(depth[other], depth[block] + 1)
            waiting[other] -= 1
            if waiting[other] == 0:
                queue[count] = other
                count += 1
