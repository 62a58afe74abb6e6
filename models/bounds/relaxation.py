"""The result of solving a mine schedule's LP relaxation: a bound, a schedule and dual prices.

Searches use the fractional schedule and the dual prices as guidance, and other LPs use them as a
warm start. Shapes use N blocks, T periods and K limit columns, where a column is one limit on a
period's total in one realisation of the orebody.
"""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.models.core.problem import Problem


@dataclass(frozen=True)
class Relaxation:
    """What was known of the LP when its solver stopped, which may be before the optimum."""

    bound: float
    """An upper bound on the objective of every feasible schedule."""
    mined_by: Floats
    """[T, N] The best fractional schedule found: each block's share mined by each period's end."""
    dual_prices: Floats
    """[T, K] The limits' dual prices at which the bound was found.

    A positive dual price is on a limit's maximum, and a negative one is on its minimum.
    """
    converged: bool
    """Whether the bound is the LP's optimum, within the tolerance that was asked for."""
    attained: float = -np.inf
    """The fractional schedule's objective, or minus infinity if that is not known.

    The LP's optimum lies between this value and the bound.
    """

    @classmethod
    def unknown(cls, dual_price_shape: tuple[int, ...], n_blocks: int) -> "Relaxation":
        """Return a placeholder with an infinite bound, for a search that does not wait for the LP.

        `dual_price_shape` is (T, K).
        """
        periods = dual_price_shape[0]
        return cls(
            np.inf, np.zeros((periods, n_blocks)), np.zeros(dual_price_shape), converged=False
        )

    def fits(self, problem: Problem) -> bool:
        """Whether the arrays match the problem's numbers of blocks, periods and limit columns."""
        shapes = (problem.periods, problem.n_blocks), problem.all_limits.lower.shape
        return (self.mined_by.shape, self.dual_prices.shape) == shapes

    def subset(self, blocks: Ints) -> "Relaxation":
        """Return the same result, with the fractional schedule of these blocks only."""
        return replace(self, mined_by=self.mined_by[:, blocks])

    def on_all_blocks(self, blocks: Ints, n_blocks: int) -> "Relaxation":
        """Undo `subset` for a problem of `n_blocks`, whose other blocks stay in the ground."""
        mined_by = np.zeros((len(self.mined_by), n_blocks))
        mined_by[:, blocks] = self.mined_by
        return replace(self, mined_by=mined_by)

    def to_arrays(self) -> dict[str, Any]:
        """Return the fields, under the names that checkpoints and saved bounds give them."""
        return {
            "bound": self.bound,
            "mined_by": self.mined_by,
            "prices": self.dual_prices,
            "converged": self.converged,
            "attained": self.attained,
        }

    def to_bytes(self) -> bytes:
        """Return the fields as the content of a compressed NumPy archive."""
        file = io.BytesIO()
        np.savez_compressed(file, **self.to_arrays())
        return file.getvalue()

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "Relaxation":
        """Read what `to_arrays` gave. The first release did not save `attained`."""
        return cls(
            float(arrays["bound"]),
            arrays["mined_by"],
            arrays["prices"],
            bool(arrays["converged"]),
            float(arrays.get("attained", -np.inf)),
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> "Relaxation":
        """Read what `to_bytes` wrote."""
        with np.load(io.BytesIO(data)) as arrays:
            return cls.from_arrays(arrays)
