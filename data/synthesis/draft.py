"""What every synthetic case is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pitwise.data.synthesis.deposit import BLOCK_SIZE

Settings = dict[str, Any]
"""The keys of a case file."""


@dataclass(frozen=True)
class Size:
    blocks: int
    periods: int
    realisations: int


@dataclass(frozen=True)
class SyntheticCase:
    """A case that is not on disk yet."""

    settings: Settings
    tables: dict[str, pd.DataFrame]
    """By file name."""


def common_settings(
    model: str, size: Size, block_size: Sequence[float] = BLOCK_SIZE, **blocks: str
) -> Settings:
    return {
        "model": model,
        "periods": size.periods,
        "discount_rate": 0.10,
        "blocks": {"file": "blocks.csv", "size": block_size, "tonnes": "tonnes", **blocks},
        "slopes": {"angle": 45, "benches": 5},
    }
