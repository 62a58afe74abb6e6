"""Using both cores. Kernels and HiGHS release the GIL, so threads are enough."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

WORKERS = 2
"""Fixed, so that a seed gives the same schedule on any machine."""

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Other = TypeVar("Other")


def in_parallel(work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    items = list(items)
    if len(items) == 1:
        return [work(items[0])]
    with ThreadPoolExecutor(WORKERS) as pool:
        return list(pool.map(work, items))


def both(first: Callable[[], Answer], second: Callable[[], Other]) -> tuple[Answer, Other]:
    with ThreadPoolExecutor(1) as pool:
        pending, other = pool.submit(first), second()
        return pending.result(), other
