"""The value of one typical block, worked out step by step in figures that a calculator can repeat.

`pitwise check` prints this example, so that a planner can confirm the case's units, formulas and
costs. It shows the block's data, its mining cost, and what it earns at each destination, in the
first period and without discounting.

The solver takes its money from cash lines, each a rate times an amount under some heading
(`data/network/cash_lines.py`). The steps here restate the standard headings from the case file's
own keys, and in its own units. A line under any other heading is shown as a single sum.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind, Quantity, amount_of, as_counted, blocks_counted_by
from pitwise.data.case import Case
from pitwise.data.describing.terms import one_line
from pitwise.data.dilution import as_received, in_situ
from pitwise.data.figures import full_figure
from pitwise.data.formulas.named import each_value
from pitwise.data.formulas.on_blocks import evaluate_unchecked
from pitwise.data.formulas.parsing import names_in
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.network.block_values import (
    block_value,
    delivered_value,
    first_period_value,
    mining_cost,
    mining_rates,
)
from pitwise.data.network.cash_lines import CashLine, Heading, cash_lines
from pitwise.data.units import TONS

Step = tuple[str, float]
"""The text of one calculation, and the money that it adds to the block's value."""

STANDARD_HEADINGS = set(Heading)
"""The headings of cash lines that the steps restate from the case's own keys."""


def worked_block(case: Case, preferred: Bools) -> list[str]:
    """Return the lines of the worked example.

    `preferred` has a flag for each block, such as whether it lies in the ultimate pit. A flagged
    block is chosen, unless only other blocks earn money.
    """
    block, realisation = _typical_block(case, preferred)
    single = case.with_realisations(slice(realisation, realisation + 1))
    single = replace(
        single,
        blocks=single.blocks.subset(slice(block, block + 1)),
        pit_of=single.pit_of[block : block + 1],
    )
    heading = (
        f"Worked value of {case.blocks.describe(block, realisation)}, in period 1, undiscounted:"
    )
    return [heading, *(f"  {line}" for line in _WorkedExample(single).lines())]


def _typical_block(case: Case, preferred: Bools) -> tuple[int, int]:
    """Choose the block and the realisation of the example.

    The realisation is the first that has any rock. Its blocks are narrowed to those that earn
    money, then to the preferred ones, and then to those that the most destinations accept. A
    criterion that no remaining block meets is skipped. Of the blocks left, the median in value is
    chosen.
    """
    realisation = int(case.blocks.tonnes.any(axis=0).argmax())
    single = case.with_realisations(slice(realisation, realisation + 1))
    accepted = np.hstack([economics.admissible(single, name) for name in case.spec.destinations])
    value = np.hstack([block_value(single, name) for name in case.spec.destinations])
    best_value = np.where(accepted, value, -np.inf).max(axis=1)
    n_accepting = accepted.sum(axis=1)
    candidates = np.flatnonzero(single.blocks.tonnes[:, 0])
    for criterion in (best_value > 0, preferred, n_accepting):
        candidates = candidates[criterion[candidates] == criterion[candidates].max()]
    return int(
        candidates[np.argsort(best_value[candidates], kind="stable")[len(candidates) // 2]]
    ), realisation


class _WorkedExample:
    """The steps of the example, for a case that is cut down to one block and one realisation."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.spec = case.spec
        self.formulas = case.formulas
        self.names = [name for text in self.formulas.values() for name in sorted(names_in(text))]
        """The names that the case's formulas use."""
        wanted = [*self.names, *self.spec.formulas]
        self.values = {name: value.item() for name, value in each_value(case, wanted)}
        """The block's value of each such name, and of each named formula."""
        self.ton = TONS[case.spec.units.mass]
        """The tonnes in the case's own ton, which may be metric, short or long."""
        self.tons = case.blocks.tonnes.item() / self.ton
        """The block's mass in those tons."""
        self.pit_key, self.pit = list(case.spec.pits_with_prefixes())[case.pit_of.item()]

    def lines(self) -> Iterator[str]:
        """Yield the lines on the block's data, formulas, limits, mining cost and destinations."""
        case, spec = self.case, self.spec
        yield self._input_text()
        for name in spec.formula_order:
            yield f"{name} = {one_line(spec.formulas[name])} = {full_figure(self.values[name])}"
        for name, limit in spec.limits.items():
            if np.all(blocks_counted_by(case, name)):
                quantity = Quantity(name, Kind.NAMED)
                amount = amount_of(as_counted(case, quantity), quantity).item()
                yield f"Towards {name}: {one_line(limit.amount)} = {full_figure(amount)}"
        mining = mining_cost(case).item()
        yield "Mining:"
        yield from self._rate_formula(f"{self.pit_key}mining.cost", "cost")
        if extra := case.blocks.attributes.extra_cost.item() * self.ton:
            yield f"  and {full_figure(extra)} more, from column {self.pit.blocks.mining_cost}"
        other_steps = list(self._steps_of_other_headings(self._value_when_mined))
        # The other headings get lines of their own, so their money is taken out of this cost.
        cost = mining + sum(money for _, money in other_steps)
        yield f"  cost: {self._on_tons(cost / self.tons)} = {_format_money(-cost)}"
        yield from (f"  {heading} = {_format_money(money)}" for heading, money in other_steps)
        for name in spec.destinations:
            if economics.admissible(case, name).item():
                yield from _WorkedExample(cast(Case, as_received(case, name))).at_destination(
                    name, mining
                )
            else:
                yield f"At {name}: not accepted from the mine"

    def _input_text(self) -> str:
        return ", ".join(f"{name} = {full_figure(value)}" for name, value in self._inputs().items())

    def _inputs(self) -> dict[str, float | str]:
        """The block's tons, grades and material, and any other data that formulas read."""
        blocks = self.case.blocks
        inputs: dict[str, float | str] = {"tonnes": self.tons}
        inputs |= {name: grade.item() for name, grade in blocks.grades.items()}
        if blocks.material is not None:
            inputs["material"] = blocks.materials[blocks.material.item()]
        return inputs | {
            name: self.values[name] for name in self.names if name not in self.spec.formulas
        }

    def _formula(self, key: str) -> str:
        """The text "FORMULA = VALUE" for the formula at this key of the case file."""
        formula = self.formulas[key]
        value = evaluate_unchecked(self.case, key, formula).item()
        return f"{one_line(formula)} = {full_figure(value)}"

    def _rate_formula(self, key: str, name: str) -> Iterator[str]:
        """Yield a line that evaluates the setting at this key, if that setting is a formula."""
        if key in self.formulas:
            yield f"  {name} = {self._formula(key)}"

    def _on_tons(self, rate: float) -> str:
        """The text "TONS x RATE" for the block's mass."""
        return f"{full_figure(self.tons)} {self.spec.units.mass} x {full_figure(rate)}"

    def at_destination(self, name: str, cost_of_mining: float) -> Iterator[str]:
        """Yield a destination's formulas, its steps, and the block's worth there."""
        destination = self.spec.destinations[name]
        key = f"destinations.{name}"
        yield f"At {name}:"
        if in_situ(self.case) is not self.case:
            yield f"  after dilution and ore loss, {self._input_text()}"
        for part in (
            *(f"recovery.{metal}" for metal in destination.recovery),
            "price",
            "cost",
            "value",
        ):
            yield from self._rate_formula(f"{key}.{part}", part)
        steps = list(self._steps(name))
        yield from (f"  {working} = {_format_money(money)}" for working, money in steps)
        worth = sum(money for _, money in steps)
        onward = (
            f", before its product reaches {', '.join(destination.feeds)}"
            if destination.feeds
            else ""
        )
        after_mining = _format_money(worth - cost_of_mining)
        yield f"  worth {_format_money(worth)}, or {after_mining} after mining{onward}"

    def _steps(self, name: str) -> Iterator[Step]:
        """Yield the block's sales of metal at a destination, and then its other money there."""
        case = self.case
        destination = self.spec.destinations[name]
        for metal in () if destination.feeds else destination.recovery:
            yield self._sale(name, metal)
        haulage = self.pit.mining.transport.get(name, 0.0)
        for part, rate, sign in (("price", destination.price, 1), ("cost", destination.cost, -1)):
            if isinstance(rate, str):
                per_ton = evaluate_unchecked(case, f"destinations.{name}.{part}", rate).item()
            else:
                per_ton = self.spec.by_period(rate)[0] * self.ton
            if per_ton:
                yield f"{part}: {self._on_tons(per_ton)}", sign * self.tons * per_ton
        if haulage:
            tonnes = in_situ(case).blocks.tonnes.item()  # Haulage is a cost of mining.
            tons_text = f"{full_figure(tonnes / self.ton)} {self.spec.units.mass}"
            yield f"transport: {tons_text} x {full_figure(haulage * self.ton)}", -tonnes * haulage
        if name in case.blocks.values:
            yield "value of the block", case.blocks.values[name].item()
        elif isinstance(destination.value, str):
            value = evaluate_unchecked(case, f"destinations.{name}.value", destination.value)
            yield "value of the block", value.item()
        yield from self._steps_of_other_headings(lambda lines: delivered_value(case, lines, name))

    def _value_when_mined(self, lines: list[CashLine]) -> Floats:
        """The money that these cash lines give for mining the block, wherever it is then sent."""
        return first_period_value(self.case, mining_rates(self.case, lines))

    def _steps_of_other_headings(
        self, value_of: Callable[[list[CashLine]], Floats]
    ) -> Iterator[Step]:
        """Yield a step for each heading of the cash lines that is not a standard one.

        `value_of` gives the block's money from a list of lines.
        """
        lines = cash_lines(self.case)
        for heading in dict.fromkeys(
            line.heading for line in lines if line.heading not in STANDARD_HEADINGS
        ):
            heading_lines = [line for line in lines if line.heading == heading]
            if money := value_of(heading_lines).item():
                yield heading, money

    def _sale(self, name: str, metal: str) -> Step:
        """The step for selling one metal that a destination recovers from the block.

            tons x grade x (metal in a ton at a grade of 1) x recovery
                 x (price x (1 - royalty) - selling cost)

        A recovery curve depends on the whole feed, so it is read as if the block were fed alone.
        A recovery that is a hereditary attribute is taken at the most favourable tonnage.
        """
        case = self.case
        destination = self.spec.destinations[name]
        metal_keys = self.spec.metals[metal]
        grade = case.blocks.grades[metal].item()
        stated_recovery = destination.recovery[metal]
        remark = ""
        recovery = np.ravel(economics.recovery(case, name, metal))[0]
        if isinstance(stated_recovery, tuple):
            recovery = np.interp(grade, *np.transpose(stated_recovery))
            remark = " (if fed alone)"
        elif metal in destination.recovery_attributes:
            remark = " (at most)"
        in_a_ton = economics.metal_in_a_tonne(case, metal) * self.ton
        margin = economics.margin(case, metal, destination.selling_cost.get(metal))[0, 0]
        price = economics.price(case, metal)[0, 0]
        net_price_text = full_figure(price) + f" x (1 - {full_figure(metal_keys.royalty)})" * bool(
            metal_keys.royalty
        )
        selling_cost = price * (1 - metal_keys.royalty) - margin
        net_price_text = (
            f"({net_price_text} - {full_figure(selling_cost)})" if selling_cost else net_price_text
        )
        unit = f"{metal_keys.per}/{self.spec.units.mass} for each {metal_keys.unit}"
        working = (
            f"{metal}: {self._on_tons(grade)} x {full_figure(in_a_ton)} ({unit}) "
            f"x {full_figure(recovery)}{remark} x {net_price_text}"
        )
        return working, self.tons * grade * in_a_ton * recovery * margin


def _format_money(money: float) -> str:
    """Format money with two decimals, or with more digits if it is below 10."""
    return f"{money:z,.2f}" if abs(money) >= 10 else full_figure(money)
