"""What the cut-off rule promises: it knows no future, keeps hard maxima, and follows its table."""

import numpy as np
import pandas as pd
import pytest
import site_case
from rule_case import PERIODS, REALISATIONS, blocks, decisions, prices, rule_mine

import pitwise
from pitwise.heuristics.cutoffs.linear_choice import Choice, LinearChoice
from support import ATTRIBUTES, COMPLEX, FEED_AND_PIT_ATTRIBUTES, write_complex

pytestmark = [
    pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning"),
    pytest.mark.usefixtures("on_one_core"),
]

ERRORS = pytest.mark.parametrize("changes", [{}, {"grade_control.error": 0.2}], ids=str)
COMPLEXES = {
    "curves": COMPLEX,
    "attributes": COMPLEX + ATTRIBUTES,
    "recoveries": FEED_AND_PIT_ATTRIBUTES,
}


def with_other_grades(table, is_later, rng, factors=(0.2, 2.5)):
    """The table with new grades in the later blocks, and in all realisations but the second."""
    table = table.copy()
    for column in table.filter(regex=r"^(cu|au|as)_\d"):
        is_changed = is_later if column.endswith("_2") else True
        table[column] *= np.where(is_changed, rng.uniform(*factors, len(table)), 1)
    return table


@ERRORS
@pytest.mark.parametrize("model", ["destinations", "complex"])
@pytest.mark.parametrize("period", range(1, PERIODS))
def test_later_grades_and_prices_and_other_realisations_change_no_decision(
    ruled, model, period, changes
):
    changes = changes | {"model": model}
    is_later = ~ruled.schedule["period"].between(1, period).to_numpy()
    table = with_other_grades(blocks(), is_later, np.random.default_rng(period))
    paths = prices(seed=1)
    paths.loc[: period - 1, "path_2"] = prices()["path_2"][:period]
    before = pitwise.evaluate(rule_mine(changes=changes), ruled, follow=True)
    after = pitwise.evaluate(rule_mine(table, paths, changes), ruled, follow=True)
    assert decisions(after, period, 2) == decisions(before, period, 2)
    assert decisions(after, period + 1, 2) != decisions(before, period + 1, 2)
    assert decisions(after, period, 1) != decisions(before, period, 1)


@pytest.mark.parametrize("name", COMPLEXES)
def test_the_rule_of_a_complex_knows_no_future_and_is_followed_exactly(name, tmp_path):
    case = write_complex(tmp_path, COMPLEXES[name])
    solved = pitwise.solve(case, iterations=30, changes={"routing": "cutoffs"})
    solved.save(tmp_path / "run")
    assert pitwise.evaluate(case, tmp_path / "run", follow=True).objective == solved.objective
    assert solved.objective <= (solved.bound or np.inf)
    for mine, periods in solved.schedule.groupby("mine")["period"]:
        path, rng = tmp_path / f"{mine}.csv", np.random.default_rng(0)
        is_later = ~periods.between(1, 2).to_numpy()
        with_other_grades(pd.read_csv(path), is_later, rng).to_csv(path, index=False)
    after = pitwise.evaluate(case, tmp_path / "run", follow=True)
    assert decisions(after, 2, 2) == decisions(solved, 2, 2)
    assert after.objective != solved.objective


@ERRORS
@pytest.mark.parametrize("factors", [(0.1, 0.5), (0.5, 1.5), (1, 4)])
def test_hard_maxima_hold_in_realisations_that_the_rule_never_saw(ruled, factors, changes):
    table = with_other_grades(blocks(seed=1), True, np.random.default_rng(0), factors)
    followed = pitwise.evaluate(rule_mine(table, changes=changes), ruled, follow=True)
    assert followed.violations == ()
    assert followed.summary["unseen_realisations"] == REALISATIONS


def test_rock_is_diverted_to_a_dump_that_has_a_maximum_of_its_own():
    to_dump_or_mill = np.array([[[0, 1, 0], [5, 0, 1]]] * 4, float)
    choice = LinearChoice(
        to_dump_or_mill, np.ones((4, 2), bool), np.zeros((0, 3)), np.zeros(0, int), None, None
    )
    all_milled = Choice(np.ones(4, int), np.zeros(0), np.zeros(2))
    diverted = choice.diverted(all_milled, 0.5, np.array([False, True]), np.array([True, True]))
    assert sorted(diverted.destination) == [0, 0, 1, 1]


@pytest.mark.parametrize("error", [0, 0.5])
def test_hard_maxima_hold_beyond_a_plant_that_splits_its_product(tmp_path, error):
    text = COMPLEX.replace("max = 1e6, surplus_cost = 1", "max = 4e5")
    text = text.replace("selling_cost = { cu = 0.5 }", "metal.cu = { max = 3e5 }")
    case = write_complex(tmp_path, text)
    changes = {"routing": "cutoffs", "grade_control.error": error}
    solved = pitwise.solve(case, iterations=30, changes=changes)
    sold = solved.periods.query("place in ('smelter', 'toll') and quantity == 'cu'")
    assert (sold["p90"] > 0.9 * sold["max"]).groupby(sold["place"]).any().all()
    for path in (tmp_path / "north.csv", tmp_path / "south.csv"):
        richer = with_other_grades(pd.read_csv(path), True, np.random.default_rng(0), (1, 4))
        richer.to_csv(path, index=False)
    assert pitwise.evaluate(case, solved, follow=True, changes=changes).violations == ()


def test_a_missed_minimum_is_reported_with_how_often_and_by_how_much():
    changes = {"routing": "cutoffs", "destinations.mill.metal.cu.min": [50, 0]}
    all_at_once = pd.DataFrame({"block": range(6), "period": 1})
    run = pitwise.evaluate(
        site_case.mine_with(changes, site_case.BLOCKS.drop(columns="cu_2")), all_at_once
    )
    followed = pitwise.evaluate(site_case.mine_with(changes), run, follow=True)
    assert run.feasible
    assert not followed.feasible
    # All the blocks of the second realisation together give 0.9 x 2,000 t x 2.1% of copper.
    assert followed.summary["misses"] == [
        {"place": "mill", "quantity": "cu", "unit": "t", "side": "min", "kind": "hard"}
        | {"chance": 0.5, "periods": 1}
        | dict.fromkeys(["mean_miss", "worst_miss"], pytest.approx(50 - 37.8))
    ]


def test_grade_control_error_costs_value_and_repeats(ruled):
    def worth(error):
        changes = {"grade_control.error": error}
        return pitwise.evaluate(rule_mine(changes=changes), ruled, follow=True).objective

    assert ruled.objective == worth(0) > worth(0.15) == worth(0.15) > worth(0.6)


def test_a_hard_blend_is_kept_in_spite_of_grade_control_error():
    changes = {"grade_control.error": 0.1, "destinations.mill.grade.as.surplus_cost": None}
    changes |= {"destinations.mill.grade.as.max": 95}
    result = pitwise.solve(rule_mine(changes=changes), iterations=30)
    arsenic = result.periods.query("place == 'mill' and quantity == 'as grade'")
    assert result.feasible
    assert 90 < arsenic["p90"].max() <= 95 + 1e-6
    assert result.gap < 0.1


def test_a_table_is_followed_as_hand_arithmetic_says(tmp_path):
    """Margins at the mill are 45 x the grade - 10, and from the stockpile 1 less."""
    grades = [2.0, 1.0, 0.6, 0.3, 0.1, 0.9]
    table = pd.DataFrame({"x": np.arange(6) * 10, "y": 0, "z": 0, "tonnes": 100, "cu_1": grades})
    changes = {"routing": "cutoffs", "blocks.material": None, "stockpiles.pile": site_case.PILE}
    mine = site_case.mine_with(changes | {"destinations.mill.tonnes.max": 150}, table)
    pd.DataFrame({"block": range(6), "period": [1] * 5 + [2]}).to_csv(tmp_path / "schedule.csv")
    (tmp_path / "cutoffs.csv").write_text(
        "period,destination,nsr,stock_factor\n1,mill,10,\n1,pile,20,0.5\n2,mill,10,\n2,pile,11,0\n"
    )
    result = pitwise.evaluate(mine, tmp_path, follow=True)
    # The block of 0.3% has an NSR of 13.5, which is below the stockpile's cut-off.
    assert list(result.destinations["s1"]) == ["mill", "pile", "pile", "dump", "dump", "mill"]
    assert list(result.streams["share"]) == pytest.approx([0, 50 / 200], rel=1e-5)
    first, second = 100 * (80 - 2 * 0.5 - 5), 100 * (30.5 - 1) + 50 * (36 - 10.5)
    assert result.objective == pytest.approx(first / 1.1 + second / 1.21, rel=1e-6)
