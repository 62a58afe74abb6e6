"""The largest case that is read, and whether one fits in this machine's memory."""

from pitwise.data.errors import InputError
from pitwise.data.files.memory import free_memory

MOST_BLOCKS = 5_000_000
MOST_REALISATIONS = 1_000
MOST_PERIODS = 1_000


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


def check_memory(
    source: object, needed: float, advice: str = "use fewer blocks or realisations"
) -> None:
    """Refuse work that needs more bytes than are free."""
    if needed > (free := free_memory()):
        raise InputError(
            f"{source}: needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:.1f} GB is "
            f"free; {advice}"
        )
