"""Running work on several cores at once.

The heavy work is done by Numba's compiled kernels and by the solver HiGHS. Both release Python's
global interpreter lock, so threads are enough.

The number of cores decides how much runs at once, and never what is run. So a seeded run with a
fixed number of iterations gives the same plan on any machine.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, wraps
from numbers import Integral
from typing import ParamSpec, TypeVar, cast

from pitwise.data.errors import InputError
from pitwise.models.solver.deadline import Deadline

PARTS = 2
"""Work is divided into this many parts wherever the division could change the result.

It is a constant, and not the number of cores, so that results do not depend on the machine.
"""

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Answer = TypeVar("Answer")
Other = TypeVar("Other")


_chosen_cores: list[int] = []
"""The numbers of cores that the calls under way have asked for. The latest is in force."""


def cores() -> int:
    """Return the number of cores to use: that of `using_cores`, or else all that there are."""
    return next(reversed(_chosen_cores), 0) or _available_cores()


@contextmanager
def using_cores(count: int | None) -> Iterator[None]:
    """Make the whole process use this many cores for a while. None changes nothing."""
    if count is None:
        yield
        return
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise InputError(f"workers is a whole number of cores from 1, not {count!r}")
    _chosen_cores.append(int(count))
    try:
        yield
    finally:
        _chosen_cores.remove(count)


@cache
def _available_cores() -> int:
    """The number of cores that this process may use, within any limit of its container."""
    from loky import cpu_count

    return int(cpu_count())


def honours_workers(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Make a function run on as many cores as its keyword argument `workers` says."""

    @wraps(function)
    def on_those_cores(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        with using_cores(cast(int | None, kwargs.get("workers"))):
            return function(*args, **kwargs)

    return on_those_cores


def in_parallel(work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Call `work` on each item, with a thread for each core, and return the results in order."""
    items = list(items)
    if len(items) == 1 or cores() == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(work, items))


def in_parallel_sharing_time(
    work: Callable[[Item, Deadline], Answer], items: Sequence[Item], deadline: Deadline
) -> list[Answer]:
    """Do as `in_parallel` does, for work that would use all the time that it is given.

    Each call of `work` gets its own deadline. If there are more items than cores, they run in
    batches, which share the time equally.
    """
    batches = math.ceil(len(items) / cores())

    def work_within_share(index: int) -> Answer:
        batches_left = batches - index // cores()
        return work(items[index], deadline.share(1 / batches_left))

    return in_parallel(work_within_share, range(len(items)))


def run_both(first: Callable[[], Answer], second: Callable[[], Other]) -> tuple[Answer, Other]:
    """Call `first` in a new thread while `second` runs in this one, and return both results.

    With one core, `first` ends before `second` begins.
    """
    if cores() == 1:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(first)
        other = second()
        return pending.result(), other
