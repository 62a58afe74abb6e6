"""Compile a case's network into the arrays of a mining complex, which routes blocks by cluster.

The network states its money and limits by name. An amount is something that adds up in a mix, such
as tonnes or metal. An account is an amount counted at one point, such as a mill's feed, and a cash
line is an account times a rate. This file numbers the places (stockpiles, plants and dumps), the
streams between them and the amounts. It then files each cash line in one of three parts of the
problem:

- `cash` has what mining a block costs at the first period's rates, wherever the block goes;
- `haulage` has the other costs on the tonnes that leave a pit;
- the `Flowsheet` has the rest of the rates on amounts.

Fixed costs, capital and the prices of hereditary attributes (formulas of a place's totals) are kept
apart. Shapes use N blocks, S realisations, T periods, V places, E streams and A amounts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind
from pitwise.data.blocks.model import Deposit
from pitwise.data.case import Case
from pitwise.data.dilution import as_ore
from pitwise.data.kernels.arrays import Floats
from pitwise.data.network import accounts
from pitwise.data.network.accounts import Account, BlockAmount, Flow, as_mined, undiluted
from pitwise.data.network.cash_lines import CashLine, lines_at
from pitwise.data.opening_stock import opening_stock
from pitwise.data.schema.network import flow_order
from pitwise.models.base.compiling import compile_mining, is_on_mining
from pitwise.models.complex.flowsheet import DELIVERED, ENTERING, MADE, Flowsheet
from pitwise.models.complex.hereditary.attribute import PricedAttribute
from pitwise.models.complex.hereditary.build import compile_attributes
from pitwise.models.complex.kinds import BlockKinds
from pitwise.models.complex.mining_complex import PlaceLimit
from pitwise.models.complex.policy import Clusters
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.network.limits import Limit
from pitwise.models.network.network import AccountLimit, Network, Place


def compile_by_cluster(case: Case, network: Network) -> ComplexProblem:
    """The case as a `ComplexProblem`, with clusters fitted to its blocks.

    A case in which some block is accepted by no place is refused.
    """
    spec = case.spec
    network = _with_undiluted_accounts(case, network)
    ore = as_ore(case)
    tonnes = ore.blocks.tonnes
    kinds = BlockKinds(case)
    names = tuple(flow_order(spec.places))
    lines = list(_downstream_lines(case, network))
    amounts = _carried_amounts(case, network, lines)
    content = _content(ore, amounts)
    accepts = kinds.accepted_by(names)
    kind = kinds.of_blocks()
    economics.refuse_unaccepted_blocks(case, accepts.max(axis=1)[kind])
    # Blocks are clustered by the metals' grades, and by every other amount per tonne.
    others = content[:, 1 + len(spec.metals) :].swapaxes(0, 1) / np.where(tonnes > 0, tonnes, 1)
    grades = np.moveaxis(
        np.array([*ore.blocks.grades.values(), *others]).reshape(-1, *tonnes.shape), 0, 2
    )
    flowsheet = _flowsheet(case, network, names, amounts, lines)
    hereditary = tuple(compile_attributes(case, network, flowsheet, names, content, accepts[kind]))
    return ComplexProblem(
        **compile_mining(case, network).fields(),
        places={name: network.places[name] for name in names},
        pit_names=network.pits,
        carried_amounts=amounts,
        flowsheet=flowsheet,
        place_limits=_place_limits(case, network, names, amounts, hereditary),
        hereditary=hereditary,
        content=content,
        grades=np.ascontiguousarray(grades),
        kind=kind,
        accepts=accepts,
        pit_of_kind=kinds.mine,
        haulage=_haulage(network, names),
        clusters=Clusters.fit(kind, grades, spec.policy.clusters_per_material),
    )


def _with_undiluted_accounts(case: Case, network: Network) -> Network:
    """The same network, in which what pits and dumps count is an amount of its own.

    The complex's arrays hold the blocks as diluted ore. So an amount that is counted before
    dilution must be carried beside them.
    """

    def restated(account: Account) -> Account:
        is_in_situ = account.flow == Flow.MINED or (
            account.flow == Flow.FEED and case.spec.is_dump(str(account.place))
        )
        return account._replace(amount=undiluted(case, account.amount)) if is_in_situ else account

    def restated_place(name: str, place: Place) -> Place:
        recoveries = {
            amount: recovery._replace(source=undiluted(case, recovery.source))
            for amount, recovery in place.recoveries.items()
            if amount != accounts.TONNES and case.spec.is_dump(name)
        }
        return replace(place, recoveries={**place.recoveries, **recoveries})

    return replace(
        network,
        lines=tuple(line._replace(account=restated(line.account)) for line in network.lines),
        account_limits=tuple(
            stated._replace(
                terms=tuple((factor, restated(account)) for factor, account in stated.terms)
            )
            for stated in network.account_limits
        ),
        places={name: restated_place(name, place) for name, place in network.places.items()},
    )


def _is_sum_of_metal_and_tonnes(case: Case, limit: Limit) -> bool:
    """Whether a limit is on a grade of ore. Such a limit needs no amount of its own."""
    if limit.grade is None or limit.quantity is None:
        return False
    return not (case.spec.has_dilution and case.spec.is_dump(limit.quantity.place))


def _is_on_mined_tonnes(line: CashLine) -> bool:
    """Whether a line is a rate on the tonnes that leave a pit, the same in all realisations."""
    is_on_tonnes = line.account.amount == accounts.TONNES and line.rate.shape[1] == 1
    return line.account.flow == Flow.MINED and is_on_tonnes


def _beyond_mining_cash(line: CashLine) -> Floats:
    """The part of a rate on what is mined that the problem's `cash` does not hold.

    That is the change since the first period, or the whole rate if it depends on the destination.
    """
    return line.rate - line.rate[0] if line.account.to is None else line.rate


def _haulage(network: Network, names: Sequence[str]) -> Floats:
    """[T, pits, V] The cost, beyond `cash`, of sending a tonne from each pit to each place."""
    haulage = np.zeros((network.periods, len(network.pits), len(names)))
    for line in filter(_is_on_mined_tonnes, network.lines):
        is_from = [line.account.place in (None, pit) for pit in network.pits]
        is_to = [line.account.to in (None, name) for name in names]
        haulage -= _beyond_mining_cash(line)[:, :, None] * np.outer(is_from, is_to)
    return haulage


def _downstream_lines(case: Case, network: Network) -> Iterator[CashLine]:
    """Yield the cash lines whose rates go into the flowsheet.

    Each amount that the flowsheet carries is one more dimension of the clusters. So where a plant
    has constant rates on amounts that formulas give, these are merged into one amount, which is the
    block's cash at that plant, and whose rate is 1.
    """
    tonnes_and_metals = {accounts.TONNES, *map(accounts.metal, case.spec.metals)}
    for name in case.spec.destinations:
        merged = []
        for line in lines_at(network.lines, Flow.FEED, name):
            if line.account.amount in tonnes_and_metals or np.ptp(line.rate):
                yield line
            else:
                merged.append((float(line.rate[0, 0]), line.account.amount))
        if merged:
            cash = BlockAmount(f"cash at {name}", _cash_at, (name, tuple(merged)))
            yield CashLine("", Account(cash, Flow.FEED, name), np.ones((network.periods, 1)))
    for line in network.lines:
        if line.account.flow in (Flow.PRODUCT, Flow.STOCKED, Flow.RECLAIMED):
            yield line
        elif line.account.flow == Flow.MINED and not _is_on_mined_tonnes(line):
            mined = line.account._replace(amount=as_mined(case, line.account))
            if (rate := _beyond_mining_cash(line)).any():
                yield line._replace(account=mined, rate=rate)


def _cash_at(deposit: Deposit, plant: str, terms: tuple[tuple[float, BlockAmount], ...]) -> Floats:
    """[N, S] Each block's sum of rate x amount over the terms.

    Two amounts are equal if their arguments are. `plant` is an argument only so that no two plants
    share this amount.
    """
    return np.sum([rate * amount.of(deposit) for rate, amount in terms], axis=0)


def _carried_amounts(
    case: Case, network: Network, lines: Sequence[CashLine]
) -> tuple[BlockAmount, ...]:
    """The tonnes, the metals, and every other amount that has a rate, a recovery or a limit.

    The clusters of a saved policy have a coordinate for each amount except the tonnes, so the order
    must not change.
    """
    amounts = [accounts.TONNES, *map(accounts.metal, case.spec.metals)]
    for name in case.spec.destinations:
        amounts += [line.account.amount for line in lines_at(lines, Flow.FEED, name)]
        recoveries = network.places[name].recoveries
        recovered = map(accounts.metal, case.spec.destinations[name].recovery)
        amounts += [recoveries[metal].source for metal in recovered]
    for account_limit in network.account_limits:
        if not (
            is_on_mining(account_limit) or _is_sum_of_metal_and_tonnes(case, account_limit.limit)
        ):
            counted = (account for _, account in account_limit.terms)
            amounts += [account.amount for account in counted if account.flow != Flow.ATTRIBUTE]
    return tuple(dict.fromkeys([*amounts, *(line.account.amount for line in lines)]))


def _content(deposit: Deposit, amounts: Sequence[BlockAmount]) -> Floats:
    """[N, A, S] How much of each amount each block holds. An opening stock counts as one block."""
    return np.ascontiguousarray(np.stack([amount.of(deposit) for amount in amounts], axis=1))


def _flowsheet(
    case: Case,
    network: Network,
    names: tuple[str, ...],
    amounts: tuple[BlockAmount, ...],
    lines: Sequence[CashLine],
) -> Flowsheet:
    """The arrays of the places, in the order of `names`, with the rates of these cash lines."""
    places = [network.places[name] for name in names]
    streams = [(name, target) for name in names for target in network.places[name].feeds]
    opening = np.zeros((len(names), len(amounts), case.blocks.n_realisations))
    made_from = np.tile(np.arange(len(amounts)), (len(names), 1))
    # A curve is a list of (grade, recovery). By default a place recovers nothing.
    curves = [[[(0.0, 0.0)] for _ in amounts] for _ in names]
    for v, place in enumerate(places):
        if place.is_stockpile:
            opening[v] = _content(opening_stock(case, names[v]), amounts)[0]
        for amount, recovery in place.recoveries.items():
            made_from[v, a := amounts.index(amount)] = amounts.index(recovery.source)
            curves[v][a] = list(zip(recovery.grades, recovery.shares, strict=True))
    points = _padded_curves(curves)
    per_tonne = np.ones(len(amounts) - 1)
    for m, metal in enumerate(case.spec.metals):
        per_tonne[m] = economics.metal_in_a_tonne(case, metal)

    rate = np.zeros((network.periods, 3, *opening.shape))
    stream_rates = np.zeros((network.periods, len(streams), *opening.shape[1:]))
    for _, (amount, flow, at, to), line_rate, _ in lines:
        a = amounts.index(amount)
        if flow == Flow.MINED:
            rate[:, DELIVERED, [to in (None, name) for name in names], a] += line_rate[:, None]
        elif flow == Flow.RECLAIMED or to is not None:
            is_along = [at == source and to in (None, target) for source, target in streams]
            stream_rates[:, is_along, a] += line_rate[:, None]
        else:
            stage = MADE if flow == Flow.PRODUCT else ENTERING
            rate[:, stage, names.index(str(at)), a] += line_rate
    return Flowsheet(
        is_stockpile=np.array([place.is_stockpile for place in places]),
        rate=rate,
        has_rate=np.asarray(rate.any(axis=(0, 4))),
        made_from=made_from,
        mass_pull=np.where([place.is_stockpile for place in places], 1.0, points[:, 0, 0, 1]),
        curve_grade=np.ascontiguousarray(points[:, 1:, :, 0]),
        curve_recovery=np.ascontiguousarray(points[:, 1:, :, 1]),
        metal_in_a_tonne=per_tonne,
        opening=opening,
        first_stream=np.cumsum([0, *(len(place.feeds) for place in places)]),
        target=np.array([names.index(target) for _, target in streams], np.int64),
        stream_rate=stream_rates,
        has_stream_rate=np.asarray(stream_rates.any(axis=(0, 3))),
    )


def _padded_curves(curves: list[list[list[tuple[float, float]]]]) -> Floats:
    """[V, A, P, 2] The grade and the recovery at each point, with every curve given P points.

    P is the length of the longest curve. Added points repeat a curve's last recovery at higher
    grades.
    """
    points = max(len(curve) for row in curves for curve in row)
    return np.array(
        [
            [[*c, *((c[-1][0] + i, c[-1][1]) for i in range(1, 1 + points - len(c)))] for c in row]
            for row in curves
        ]
    )


def _place_limits(
    case: Case,
    network: Network,
    names: tuple[str, ...],
    amounts: tuple[BlockAmount, ...],
    hereditary: tuple[PricedAttribute, ...],
) -> tuple[PlaceLimit, ...]:
    """The network's limits, except those on mining, with indices in place of accounts.

    Each place's own limits come first, in the order of `names`. The entries of the case's `limits`
    table follow, and then the limits on hereditary attributes. A checkpoint holds the dual prices
    in this order, so it must not change.
    """

    def with_indices(account_limit: AccountLimit) -> PlaceLimit:
        limit, ((factor, (amount, flow, _, _)), *_), _ = account_limit
        counted_at = (str(account.place) for _, account in account_limit.terms)
        at = tuple(dict.fromkeys(map((*names, *network.pits).index, counted_at)))
        if flow == Flow.ATTRIBUTE:
            h = [(other.place, other.name) for other in hereditary].index((at[0], amount))
            return PlaceLimit(
                replace(limit, scale=hereditary[h].size), at, False, h, 1.0, 0.0, True
            )
        grade = 0.0
        if limit.quantity and _is_sum_of_metal_and_tonnes(case, limit):
            grade = limit.grade or 0.0
            amount = accounts.metal(limit.quantity.metal)
            factor = 1 / economics.metal_in_a_tonne(case, limit.quantity.metal)
        a = amounts.index(amount)
        return PlaceLimit(limit, at, flow == Flow.PRODUCT, a, factor, grade)

    def rank(place_limit: PlaceLimit) -> tuple[int, int]:
        quantity = place_limit.limit.quantity
        is_named = quantity is not None and quantity.kind == Kind.NAMED
        return (1, 0) if is_named else (2 * place_limit.is_hereditary, place_limit.places[0])

    downstream = (stated for stated in network.account_limits if not is_on_mining(stated))
    return tuple(sorted(map(with_indices, downstream), key=rank))
