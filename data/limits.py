"""The largest case that is read, and whether one fits in this machine's memory."""

from pathlib import Path

import psutil

from pitwise.data.errors import InputError

MOST_BLOCKS = 5_000_000
MOST_REALISATIONS = 1_000
CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def check_size(source: object, blocks: int, realisations: int) -> None:
    if blocks > MOST_BLOCKS:
        raise InputError(
            f"{source}: {blocks:,} blocks are above the limit of {MOST_BLOCKS:,}; "
            "crop the model to the pit's surroundings, or use larger blocks"
        )
    if realisations > MOST_REALISATIONS:
        raise InputError(
            f"{source}: {realisations:,} realisations are above the limit of {MOST_REALISATIONS:,}"
        )


def check_memory(source: object, needed: float) -> None:
    """Refuse work that needs more bytes than are free."""
    if needed > (free := free_memory()):
        raise InputError(
            f"{source}: needs about {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is "
            "free; use fewer blocks or realisations"
        )


def free_memory() -> int:
    free: int = psutil.virtual_memory().available
    try:
        return min(free, int(CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):  # Not in a container, or one without a limit.
        return free
