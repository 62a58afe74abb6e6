"""Input warnings: signs that a case file does not say what its author meant.

These checks run once the blocks have been read, and none of them stops a run. A `Deposit` holds the
block model (`blocks`) and the checked keys of the case file (`spec`). Each check yields whole
sentences for the user.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind, Quantity, amount_of
from pitwise.data.blocks.model import Deposit, without_broadcast
from pitwise.data.files.text import read_text, suggestion
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.formulas.on_blocks import evaluate_checked
from pitwise.data.formulas.parsing import Name
from pitwise.data.plausibility.revenue import revenue_warnings
from pitwise.data.schema.formulas import equalities, quoted_text, terms_of_formulas
from pitwise.data.schema.network import places_fed_by_stockpile
from pitwise.data.schema.sections import LimitKeys
from pitwise.data.schema.spec import CaseSpec

FILL_IN = "FILL IN"
"""`pitwise init` drafts a case file, and puts this mark on each line whose value is a guess."""
LONG_HORIZON = 30
"""A horizon gets a warning if it exceeds three times the mine's life by over this many periods."""


def case_warnings(deposit: Deposit) -> Iterator[str]:
    """Yield every warning about the case's materials, costs, horizon and revenue."""
    accepted = {
        material for node in deposit.spec.places.values() for material in node.accepts or ()
    }
    if absent := sorted(accepted - set(deposit.blocks.materials)):
        yield f"No block has the accepted material(s) {', '.join(absent)}."
    yield from _words_that_no_block_has(deposit)
    yield from _negative_costs(deposit)
    yield from _materials_never_stocked(deposit.spec)
    yield from _ignored_negative_values(deposit)
    yield from _long_horizon(deposit)
    yield from revenue_warnings(deposit)


def fill_in_warnings(path: Path) -> Iterator[str]:
    """Warn if the case file still has lines that are marked as guesses."""
    if n_marked_lines := sum(FILL_IN in line for line in read_text(path).splitlines()):
        yield f"{n_marked_lines} line(s) of the case file are still marked {FILL_IN}."


def _words_that_no_block_has(deposit: Deposit) -> Iterator[str]:
    """Warn of a word that a formula or a stockpile's opening stock names, and that no block has.

    In a test such as `rock == 'oxdie'`, the misspelt word is equal to nothing. The formula then
    gives a wrong number and no error. A word that both a formula and an opening stock name is taken
    as meant.
    """
    spec, blocks = deposit.spec, deposit.blocks
    words_in = {
        name: set(without_broadcast(column).ravel())
        for name, column in blocks.columns.items()
        if is_text(column)
    }
    words_in["material"] = set(blocks.materials)
    openings = {name: pile.opening or {} for name, pile in spec.stockpiles.items()}
    compared = set()
    meanings = terms_of_formulas(spec.formulas)
    for key, formula in deposit.formulas.items():
        for side, other_side in dict.fromkeys(equalities(formula, meanings)):
            if (
                isinstance(side, Name)
                and side.name in words_in
                and (word := quoted_text(other_side))
            ):
                name = side.name
                compared.add((name, word))
                if word not in words_in[name] | {
                    opening.get(name) for opening in openings.values()
                }:
                    hint = suggestion(word, sorted(words_in[name]))
                    yield f"{key} compares {name} with {word!r}, which no block has; {hint}"
    for pile, opening in openings.items():
        for name in sorted(opening.keys() & {name for name, _ in compared}):
            if (word_in_stock := opening[name]) not in words_in[name] and (
                name,
                word_in_stock,
            ) not in compared:
                hint = suggestion(str(word_in_stock), sorted(words_in[name]))
                yield (
                    f"stockpiles.{pile}.opening.{name} is {word_in_stock!r}, "
                    f"which no block has; {hint}"
                )


def _negative_costs(deposit: Deposit) -> Iterator[str]:
    """Warn of a formula of cost that is negative for some block to which it can apply.

    A negative number is refused as a cost, but a formula may be meant as a credit.
    """
    spec, blocks = deposit.spec, deposit.blocks
    destination_of_key = {"mining.cost": None} | {
        f"destinations.{d}.cost": d for d in spec.destinations
    }
    for key, cost in deposit.formulas.items():
        if key in destination_of_key:
            counted = blocks.tonnes > 0
            if (destination := destination_of_key[key]) is not None:
                counted &= economics.can_reach(deposit, destination)
            if (is_negative := counted & (evaluate_checked(deposit, key, cost, counted) < 0)).any():
                first_block = blocks.describe(
                    *divmod(int(is_negative.argmax()), blocks.n_realisations)
                )
                yield f"{key} is below zero, so it earns money, first for {first_block}."


def _materials_never_stocked(spec: CaseSpec) -> Iterator[str]:
    """Warn of a material that a stockpile lists, but that a place which it feeds does not accept.

    A stockpile takes only what all of those places accept, so that material is never stocked.
    """
    for name, pile in spec.stockpiles.items():
        for target in places_fed_by_stockpile(spec.places, name):
            target_accepts = spec.places[target].accepts
            if target_accepts and (
                refused := sorted(set(pile.accepts or ()) - set(target_accepts))
            ):
                yield (
                    f"stockpiles.{name} takes no {', '.join(refused)}, though it lists that: "
                    f"it feeds {target}, which does not accept it."
                )


def _ignored_negative_values(deposit: Deposit) -> Iterator[str]:
    """Warn if the negative values of blocks have no effect, so that waste is mined for nothing.

    In the models with fixed routing, a block that would lose money is sent to waste, and pays only
    the mining cost. A user whose block values include mining may have set that cost to 0.
    """
    spec, blocks = deposit.spec, deposit.blocks
    if not spec.preset_routing.is_fixed or not spec.mining or spec.mining.cost:
        return
    has_losses = any((value < 0).any() for value in blocks.values.values())
    if has_losses and not blocks.attributes.extra_cost.any():
        yield (
            f"Negative block values do not count: the {spec.model} model sends those blocks to "
            'waste, and mining.cost is 0. If they include the mining, set model = "destinations".'
        )


def _long_horizon(deposit: Deposit) -> Iterator[str]:
    """Warn if the case has far more periods than the mine could need."""
    periods = deposit.spec.periods
    if periods > LONG_HORIZON and periods > LONG_HORIZON + 3 * (
        periods_needed := _longest_life(deposit)
    ):
        yield (
            f"periods = {periods:,}, but the limits let every block be mined and processed in "
            f"{periods_needed:,}. The rest only cost time and memory: lower periods."
        )


def _longest_life(deposit: Deposit) -> int:
    """Estimate the mine's life generously, in periods.

    It is the time that the slowest limit would need if the whole deposit had to pass it, or that
    the limit on benches a period would need. The longest wait for a time window to open is added.
    """
    spec, blocks = deposit.spec, deposit.blocks

    def life(limit: LimitKeys, amount: np.ndarray) -> int:
        """Count the periods until a limit's maxima cover the amount [blocks, realisations].

        The realisation with the largest total counts. A limit that is always 0 is ignored.
        """
        cumulative_capacity = spec.flow_bounds(limit)[1].cumsum()
        return (
            int(np.searchsorted(cumulative_capacity, amount.sum(axis=0).max())) + 1
            if cumulative_capacity[-1]
            else 1
        )

    lives = [life(pit.mining.tonnes, blocks.tonnes) for pit in spec.pits.values()]
    for node in spec.destinations.values():
        lives.append(life(node.tonnes, blocks.tonnes))
        lives += [
            life(limit, economics.contained_metal(deposit, metal))
            for metal, limit in node.metal.items()
        ]
    for name, limit in spec.limits.items():
        lives.append(life(limit, np.maximum(amount_of(deposit, Quantity(name, Kind.NAMED)), 0)))
    if benches := spec.geometry.max_benches_per_period:
        lives.append(int(blocks.cells[:, 2].max()) // benches + 1)
    earliest = blocks.attributes.earliest
    return int(max(lives) + earliest[earliest < spec.periods].max(initial=0))
