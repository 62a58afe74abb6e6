"""The score rules, against numbers worked by hand."""

import numpy as np
import pytest

from pitwise.heuristics.hyper import selection as hh
from pitwise.heuristics.hyper.parameters import (
    AdaptiveParameters,
    ChoiceParameters,
    TabuRankParameters,
)


def new(kind, parameters, count=2, **settings):
    return kind(count, parameters(**settings), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        (hh.TabuRank, TabuRankParameters),
        (hh.ChoiceFunction, ChoiceParameters),
        (hh.AdaptiveRoulette, AdaptiveParameters),
    ],
)
def test_the_first_stage_tries_each_heuristic_once(kind, parameters):
    selector, tried = new(kind, parameters, 24), []
    for _ in range(24):
        tried.append(selector.choose())
        selector.learn(tried[-1], 1.0, 1.0, False)
    assert sorted(tried) == list(range(24))


def test_hh1_ranks_stay_in_range_and_a_failure_is_tabu_for_its_tenure():
    selector = new(hh.TabuRank, TabuRankParameters, 3, tenure_min=2 / 3, tenure_max=2 / 3)
    for heuristic, change in [(2, -1), (0, 5), (0, 5), (0, 5), (0, 5), (1, 1), (0, 0)]:
        selector.learn(heuristic, change, 1.0, False)
    assert selector.scores.tolist() == [2, 1, 0]
    chosen = []
    for _ in range(3):
        chosen.append(selector.choose())
        selector.learn(2, 0, 1.0, False)
    assert chosen == [1, 1, 0]


def test_hh2_reproduces_the_papers_example():
    selector = new(hh.ChoiceFunction, ChoiceParameters)
    selector.learn(0, -20, 10, False)
    selector.learn(1, -1, 1, False)
    assert (selector.phi, selector.delta) == pytest.approx((0.7, 0.3))
    assert selector.measures().tolist() == [[-2, -1], [0, -1], [1, 0]]
    assert selector.choose() == 0
    assert selector.scores == pytest.approx([11 * 0.7 + 10 * 0.3, 11 * 0.7 + 0.3])


def test_hh2_weighs_its_history_by_the_current_phi():
    selector = new(hh.ChoiceFunction, ChoiceParameters)
    for change, time in [(8, 2), (6, 1), (-3, 3)]:
        selector.learn(0, change, time, False)
    assert selector.measures()[0][0] == pytest.approx(-1 + 0.8 * 6 + 0.8**2 * 4)


def test_hh3_follows_equations_5_and_6():
    selector = new(hh.AdaptiveRoulette, AdaptiveParameters, 3, segment=3)
    for step in [(0, 10, 2, False), (1, -4, 0.5, False), (2, 0, 1, False)]:
        selector.learn(*step)
    assert selector.scores.tolist() == [5, 0.5, 0]
    for step in [(0, 6, 2, False), (0, -2, 1, False), (2, 0, 1, False)]:
        selector.learn(*step)
    first = 0.3 * 5 + 0.7 * (0.4 * 3 + 0.6 * 0.5) / 2
    assert selector.scores == pytest.approx([first, 0.5, 0])
    for step in [(1, 9, 1, True), (1, -1, 1, False), (1, 0, 1, False)]:
        selector.learn(*step)
    assert selector.scores == pytest.approx([first, 0.3 * 0.5 + 0.7 * 9 / 3, 0])


def test_hh3_draws_in_proportion_to_score_among_those_not_tabu():
    selector = new(hh.AdaptiveRoulette, AdaptiveParameters, 3)
    for step in [(0, 1, 1, False), (1, 3, 1, False), (2, 50, 1, False), (2, 0, 1, False)]:
        selector.learn(*step)
    shares = np.bincount([selector.choose() for _ in range(4000)], minlength=3) / 4000
    assert shares == pytest.approx([0.25, 0.75, 0], abs=0.03)


def test_hh3_tries_an_idle_heuristic_again_but_not_one_that_lost():
    selector = new(hh.AdaptiveRoulette, AdaptiveParameters, 3, floor=0.25)
    for step in [(0, 8, 1, False), (1, 0, 1, False), (2, -1e9, 1, False)]:
        selector.learn(*step)
    shares = np.bincount([selector.choose() for _ in range(4000)], minlength=3) / 4000
    assert shares == pytest.approx([0.8, 0.2, 0], abs=0.03)


def test_unrefined_hh1_has_no_first_stage_and_a_loss_empties_its_tabu_list():
    selector = new(hh.TabuRank, TabuRankParameters, 4, refined=False)
    selector.learn(2, 5, 1.0, False)
    assert selector.choose() == 2
    for heuristic in (2, 0, 1):
        selector.learn(heuristic, 0, 1.0, False)
    assert selector.choose() == 3
    selector.learn(3, 0, 1.0, False)
    assert (
        selector.choose() == 2
    )  # It was the first to become tabu, so it is the first to be freed.
    selector.learn(2, -1, 1.0, False)
    assert selector.tabu.allowed(selector.iteration).tolist() == [0, 1, 3]


def test_unrefined_hh2_has_no_first_stage_and_adds_its_measures_as_they_are():
    selector = new(hh.ChoiceFunction, ChoiceParameters, 3, refined=False)
    selector.learn(0, -20, 10, False)
    selector.learn(1, 6, 2, False)
    assert selector.choose() == 1
    assert selector.scores == pytest.approx([0.9 * -2 + 0.1 * 2, 0.9 * (3 + 3), 0.1 * 12])
