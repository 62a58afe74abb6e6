"""The steps that all models share in compiling a case's network into a problem's arrays.

The network states money and limits in terms of accounts. An account is one amount, such as tonnes
or metal, in one flow at one place, such as the feed of a plant. A cash line is an account times a
rate, and a `AccountLimit` is a limit on a weighted sum of accounts. A `Problem` needs the same
facts block by block, so these functions work out what one block adds to each account.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pitwise.data.case import Case
from pitwise.data.network.accounts import TONNES, Account, BlockAmount, Flow, as_mined
from pitwise.data.network.block_values import first_period_value, mining_rates
from pitwise.data.network.cash_lines import Heading
from pitwise.models.core.benches import DEFAULT_SPAN, Benches
from pitwise.models.core.problem import Problem
from pitwise.models.core.resources import Resource
from pitwise.models.network.network import AccountLimit, Network
from pitwise.models.network.totals import weighted_sum
from pitwise.models.order.phase_rules import PhaseRules

Terms = list[tuple[float, BlockAmount]]
"""A weighted sum of a block's amounts, as pairs of a coefficient and an amount."""


def compile_mining(case: Case, network: Network) -> Problem:
    """Build the problem of the cash and the limits that do not depend on where blocks go.

    Its cash is at the rates of the first period, and the caller adds how those rates change. With a
    tax, the cash weights are at first those of a mine that pays tax in every period.
    """
    spec = case.spec
    resources = (
        Resource.of(
            limit,
            weighted_sum([(factor, as_mined(case, account).of(case)) for factor, account in terms]),
        )
        for limit, terms, _ in filter(is_on_mining, network.account_limits)
    )
    fixed_cost, capital = np.zeros((2, spec.periods))
    for line in network.lines:
        if line.account.flow == Flow.TIME:
            paid = capital if line.heading == Heading.CAPITAL else fixed_cost
            paid -= line.rate.reshape(spec.periods)
    return Problem(
        case.precedence_with_phases(),
        first_period_value(case, mining_rates(case, network.lines)),
        tuple(resources),
        case.blocks.tonnes.mean(axis=1),
        probability=case.probability,
        discount=spec.timeline.discount(spec.discount_rate),
        risk_discount=spec.timeline.discount(spec.risk_discount_rate),
        benches=_benches(case),
        phase_rules=None if case.phase_of is None else PhaseRules.of(case),
        fixed_cost=fixed_cost,
        capital=np.append(network.initial_outlay, capital),
        cash_weight=1 - network.tax.rate if network.tax else 1.0,
        tax=network.tax,
        purchases=network.purchases,
    )


def is_on_mining(measure: AccountLimit) -> bool:
    """Whether a limit counts what is mined, wherever that goes."""
    return all(account.flow == Flow.MINED and account.to is None for _, account in measure.terms)


def limits_at_places(network: Network) -> Iterator[tuple[AccountLimit, dict[str, Terms]]]:
    """Yield each limit that depends on where blocks go, with what a block adds at each place."""
    for measure in network.account_limits:
        if not is_on_mining(measure):
            counted: dict[str, Terms] = defaultdict(list)
            for factor, account in measure.terms:
                place, share, amount = block_contribution(network, account)
                counted[place].append((factor * share, amount))
            yield measure, counted


def block_contribution(network: Network, account: Account) -> tuple[str, float, BlockAmount]:
    """Say what one block adds to an account, if it is sent to the account's place.

    The result is that place, a share, and the block's amount of which that share is counted. The
    share is 1, except in a plant's product, where it is the recovery. The plant's recoveries must
    be constants, and not curves.
    """
    place = account.to if account.flow == Flow.MINED else account.place
    assert place is not None
    if account.flow != Flow.PRODUCT:
        return place, 1.0, account.amount
    if (recovery := network.places[place].recoveries.get(account.amount)) is None:
        return place, 0.0, TONNES
    (share,) = recovery.shares
    return place, share, recovery.source


def _benches(case: Case) -> Benches:
    """The blocks' grid positions, with the case's minimum working width in whole blocks."""
    cells, geometry = case.stacked_cells(), case.spec.geometry
    span = np.full((cells[:, 2].max() + 1, 2), DEFAULT_SPAN)
    if geometry.min_width is None:
        return Benches(cells, span)
    sizes = np.array([pit.blocks.size[:2] for pit in case.spec.pits.values()])
    spans = np.clip(
        np.ceil(geometry.min_width / sizes - 1e-9), 1, 2 * np.ptp(cells[:, :2], axis=0) + 1
    )
    span[:] = 1  # This remains only on benches without blocks.
    span[cells[:, 2]] = spans[case.pit_of]
    return Benches(cells, span, geometry.width_weight)
