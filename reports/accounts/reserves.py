"""The reserves table: the ore that a plan mines, by class of reserve, mine and phase.

Ore is what the plan sends to a plant or a stockpile, after dilution and ore loss. Its class follows
from its resource category. Each figure has a main value, and its 10th and 90th percentiles over the
S realisations (simulations of the orebody).

The main value is the expected value over the realisations, unless the case names the grades of the
site's estimated model. It is then that model's, for the blocks that are ore with a probability of
at least a half.

Stockpiles have rows of their own, which give their opening stock and what is left in them at the
end. So the ore that is mined, plus the first and less the second, is what the plan processes.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pitwise.data import economics
from pitwise.data.case import Case
from pitwise.data.dilution import as_ore, dilute
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.network.accounts import TONNES, Account, Flow, metal
from pitwise.data.reserves import NO_RESERVE, reserve_class
from pitwise.data.schema.study import estimate_column
from pitwise.data.units import TONNAGE_UNITS
from pitwise.models.network.hereditary import IDLE_TONNES
from pitwise.models.network.ledger import Ledger
from pitwise.models.network.network import Routes
from pitwise.reports.production import ratio
from pitwise.reports.risk import percentiles_and_mean

LABELS = ["class", "mine", "phase", "stockpile"]
"""The columns that name a row. An empty mine or phase stands for all of them."""
TOTAL = "proven and probable"
OPENING_STOCK = "opening stock"
CLOSING_STOCK = "stock left at closure"
NO_CODE = "This table claims no compliance with any reporting code."


class _Contents(NamedTuple):
    """Some ore, as an array with a row for the tonnes and then a row for each metal."""

    simulated: Floats
    """[1 + metals, S] The contents in each realisation."""
    main: Floats
    """[1 + metals] The contents that the table gives as its main figures."""


def reserves_table(case: Case, period_of: Ints, routes: Routes, ledger: Ledger) -> pd.DataFrame:
    """A row for each class, mine and phase that has ore, then totals, and then the stockpiles.

    The table has no columns if the case has no `[reserves]`. `period_of` [N] is each block's period
    from 0, or the life if the block is not mined.
    """
    if case.spec.reserves is None:
        return pd.DataFrame()
    ore = _MinedOre(case, period_of, routes)
    rows = [*ore.rows(), *_stockpile_rows(case, ledger)]
    return pd.DataFrame(rows).assign(basis=_basis(case))


class _MinedOre:
    """The blocks that a plan sends to plants and stockpiles."""

    def __init__(self, case: Case, period_of: Ints, routes: Routes) -> None:
        assert case.spec.reserves is not None
        self._case, self._reserves = case, case.spec.reserves
        takes_ore = np.array([not case.spec.is_dump(name) for name in routes.names])
        self._is_ore = takes_ore[routes.sent_to] & (period_of < case.spec.periods)[:, None]
        """[N, S] Whether each block is ore in each realisation."""
        self._class_of = reserve_class(case)
        self._diluted = as_ore(case).blocks
        self._estimates = {
            name: dilute(case, np.fmax(case.blocks.columns[estimate_column(name)], 0), name)
            for name in self._reserves.grades
        }

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the rows of each class, by mine and phase and then in all, and the grand total."""
        case = self._case
        phase_of = np.zeros_like(case.pit_of) if case.phase_of is None else case.phase_of
        parts = np.unique(
            np.column_stack([case.pit_of, phase_of])[self._is_ore.any(axis=1)], axis=0
        )
        for index, name in enumerate(self._reserves.classes):
            in_class = self._class_of == index
            for pit, phase in (
                parts.tolist() if case.spec.mines or case.phase_of is not None else ()
            ):
                in_part = in_class & ((case.pit_of == pit) & (phase_of == phase))[:, None]
                if (in_part & self._is_ore).any():
                    labels = name, list(case.spec.pits)[pit], str(phase or ""), ""
                    yield self._row(labels, in_part)
            yield self._row((name, "", "", ""), in_class)
        yield self._row((TOTAL, "", "", ""), self._class_of != NO_RESERVE)

    def _row(self, labels: tuple[str, ...], is_counted: Bools) -> dict[str, Any]:
        case, is_ore, grades = self._case, self._is_ore & is_counted, self._diluted.grades
        simulated = self._contents(is_ore, grades)
        main = simulated
        if self._estimates:
            is_ore = np.broadcast_to(is_ore @ case.probability[:, None] >= 0.5 - 1e-9, is_ore.shape)
            grades = self._estimates
            main = self._contents(is_ore, grades)
        row = _row(case, labels, _Contents(simulated, main @ case.probability))
        for name, grade in grades.items():
            lowest = np.where(is_ore, grade, np.inf).min(axis=0)
            lowest = np.where(np.isinf(lowest), np.nan, lowest)
            row[f"{name}_cut_off"] = percentiles_and_mean(lowest, case.probability)["p50"]
        return row

    def _contents(self, is_ore: Bools, grades: Mapping[str, Floats]) -> Floats:
        """[1 + metals, S] The diluted tonnes of these blocks, and their metal at these grades."""
        case, tonnes = self._case, self._diluted.tonnes * is_ore
        metals = (
            tonnes * grades[name] * economics.metal_in_a_tonne(case, name)
            for name in case.spec.metals
        )
        return np.array([amount.sum(axis=0) for amount in (tonnes, *metals)])


def _stockpile_rows(case: Case, ledger: Ledger) -> Iterator[dict[str, Any]]:
    """Yield a row for each opening stock, and then for each stock that is left at the end."""
    amounts = (TONNES, *map(metal, case.spec.metals))
    in_opening_stock = ledger.network.rock.in_opening_stock
    for label, stock_of in (
        (OPENING_STOCK, in_opening_stock),
        (
            CLOSING_STOCK,
            lambda pile, amount: ledger.total(Account(amount, Flow.CLOSING_STOCK, pile))[-1],
        ),
    ):
        for pile in case.spec.stockpiles:
            stock = np.array([stock_of(pile, amount) + 0 * case.probability for amount in amounts])
            if stock[0].max() > IDLE_TONNES:
                yield _row(case, (label, "", "", pile), _Contents(stock, stock @ case.probability))


def _row(case: Case, labels: tuple[str, ...], contents: _Contents) -> dict[str, Any]:
    """The table's row for some ore, without its cut-offs."""
    row: dict[str, Any] = dict(zip(LABELS, labels, strict=True))

    def add(name: str, figure_of: Callable[[Floats], Floats]) -> None:
        spread = percentiles_and_mean(figure_of(contents.simulated), case.probability)
        row[name] = float(figure_of(contents.main[:, None])[0])
        row.update({f"{name}_{level}": spread[level] for level in ("p10", "p90")})

    unit = case.spec.units.tonnage_unit
    add("tonnes", lambda held: held[0] / TONNAGE_UNITS[unit])
    row["tonnes_unit"] = unit
    for m, (name, keys) in enumerate(case.spec.metals.items(), 1):
        add(f"{name}_grade", partial(_grade, m, economics.metal_in_a_tonne(case, name)))
        add(f"{name}_contained", itemgetter(m))
        prices = economics.price(case, name) + 0 * case.probability
        row[f"{name}_cut_off"] = np.nan
        row[f"{name}_price"] = float(prices.mean(axis=0) @ case.probability)
        row[f"{name}_grade_unit"], row[f"{name}_unit"] = keys.unit, keys.per
    return row


def _grade(m: int, metal_in_a_tonne: float, held: Floats) -> Floats:
    return ratio(held[m], held[0]) / metal_in_a_tonne


def _basis(case: Case) -> str:
    """Sentences on what the table's figures are."""
    assert case.spec.reserves is not None
    main = (
        "Main figures are from the estimated model, for the blocks that are most likely ore."
        if case.spec.reserves.grades
        else "Main figures are expected values over the realisations."
    )
    return (
        f"Tonnes and grades are after dilution and ore loss. {main} A cut-off is the lowest grade "
        "that counts as ore, and the plan may dump richer rock. A price is the mean over the life, "
        f"in {case.spec.currency}. {NO_CODE}"
    )
