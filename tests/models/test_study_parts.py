"""The parts of a study's bound, against direct calculation."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize
from study_oracle import RandomStudy

import pitwise
from pitwise.data.schema.study import TaxKeys
from pitwise.data.timeline import Timeline
from pitwise.mine import build_case
from pitwise.models.network.tax import Tax, nearest_tax_factors
from pitwise.models.solver.deadline import Deadline
from pitwise.models.study.order_ranges import OrderRanges
from pitwise.running.strategies import strategy_tree

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")


def test_tax_by_hand():
    """Capital of 300 is written off over three years, and the first year's loss is carried."""
    keys = TaxKeys(rate=0.25, depreciation_years=3, opening_loss=20)
    tax = Tax.of(keys, Timeline(np.ones(4)), np.array([300.0, 0, 0, 0, 0]), np.zeros(4))
    cash = np.array([[60.0], [260], [40], [100]])
    assert tax.depreciation == pytest.approx([100, 100, 100, 0])
    assert tax.losses_carried(cash)[:, 0] == pytest.approx([60, 0, 60, 0])
    assert tax.paid(cash)[:, 0] == pytest.approx([0, 25, 0, 10])


@pytest.mark.parametrize("seed", range(20))
def test_any_tax_factors_understate_the_tax_and_the_marginal_ones_are_exact(seed):
    rng = np.random.default_rng(seed)
    timeline = Timeline(rng.choice([0.5, 1, 2], 6), is_mid_period=bool(seed % 2))
    keys = TaxKeys(rate=0.3, depreciation_years=seed % 4, opening_loss=seed % 3 * 30)
    tax = Tax.of(keys, timeline, rng.uniform(0, 50, 7), rng.normal(0, 10, 6))
    discount, cash = timeline.discount(0.12), rng.normal(40, 80, (6, 50))
    present_value = discount @ tax.paid(cash)

    def linear(factors):
        return discount @ ((1 - tax.cash_weight(factors, discount)) * (cash.T + tax.adjustment).T)

    assert (linear(rng.normal(0.6, 0.4, cash.shape)) <= present_value + 1e-9).all()
    assert linear(tax.marginal_factors(cash, discount)) == pytest.approx(present_value)


@pytest.mark.parametrize("seed", range(20))
def test_the_nearest_tax_factors_are_those_of_a_general_solver(seed):
    wanted, discount = np.random.default_rng(seed).normal(0.5, 0.5, 6), 0.85 ** np.arange(1, 7)
    nearest = minimize(
        lambda factors: np.square(factors - wanted).sum(),
        np.zeros(6),
        bounds=[(0, most) for most in discount],
        constraints=LinearConstraint(np.diff(np.eye(6), axis=0), ub=0),
        tol=1e-12,
    )
    assert nearest_tax_factors(wanted, discount) == pytest.approx(nearest.x, abs=1e-5)


def ways_to_buy(ranges):
    every = itertools.product(range(3), repeat=ranges.most.size)
    return {units for units in every if ranges.holds(np.array(units, float))}


@pytest.mark.parametrize("seed", range(5))
def test_a_split_keeps_every_way_to_buy_and_each_half_knows_its_best(seed):
    rng = np.random.default_rng(seed)
    ranges = OrderRanges(np.zeros((2, 3), int), np.array([[2, 2, 2], [0, 1, 1]]))
    ways = ways_to_buy(ranges)
    while not ranges.is_single:
        gains = rng.normal(size=(4, 6))
        assert ranges.highest(gains) == pytest.approx((gains @ np.array([*ways]).T).max(axis=1))
        halves = ranges.split(ranges.nearest_to(rng.random(6)), np.ones(2))
        first, second = parts = [ways_to_buy(half) for half in halves]
        assert first
        assert second
        assert (first | second, first & second) == (ways, set())
        side = rng.integers(2)
        ranges, ways = halves[side], parts[side]


@pytest.mark.parametrize("seed", range(6))
def test_no_strategy_is_worth_more_than_its_bound_or_that_of_the_tree(seed):
    study = RandomStudy(seed)
    bounds = []
    tree = strategy_tree(build_case(pitwise.read(study.spec, study.table)), on_bound=bounds.append)
    for _ in range(6):
        if (candidate := tree.next_candidate(Deadline())) is None:
            break
        candidate.is_searched = True
        assert candidate.bound >= study.best_with(*candidate.strategy) - 1e-6
    assert min(bounds) >= study.best() - 1e-6
