"""Cases whose block table gives money, and no grades."""

import pandas as pd
import pytest

import pitwise
from pitwise.data.case_reading import read_case
from pitwise.data.errors import InputError
from pitwise.data.fingerprint import fingerprint

CASE = """\
model = "{model}"
periods = 2
discount_rate = 0.1
slopes = {{ angle = 45, benches = 2 }}
blocks = {{ file = "blocks.csv", size = [10, 10, 10], density = 2{keys} }}
mining.cost = {cost}
destinations.mill.value = {value}
"""
BLOCKS = """\
x,y,z,v_1,v_2,v_3
5,5,15,-50,-50,-50
15,5,15,-99,-99,-99
25,5,15,-50,-50,-50
15,5,5,400,700,1000
"""


@pytest.fixture
def case(tmp_path):
    def case(blocks=BLOCKS, model="destinations", value='"v_{s}"', cost=0, keys=""):
        (tmp_path / "blocks.csv").write_text(blocks)
        text = CASE.format(model=model, value=value, cost=cost, keys=keys)
        (tmp_path / "case.toml").write_text(text)
        return tmp_path / "case.toml"

    return case


def test_values_are_solved_studied_and_reported(case, tmp_path):
    result = pitwise.solve(case(), iterations=1, baseline=True, holdout=1)
    assert result.npv == pytest.approx((550 - 199) / 1.1)
    assert result.baseline.npv == pytest.approx(result.npv)
    assert result.holdout.npv == pytest.approx((1000 - 199) / 1.1)
    result.save(tmp_path / "run")
    pitwise.report(tmp_path / "run")
    assert "Cumulative NPV" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("model", ["targets", "stockpiles"])
def test_blocks_that_lose_money_go_to_waste_where_there_is_waste(case, model):
    schedule = pd.DataFrame({"block": range(4), "period": 1})
    npv = pitwise.evaluate(case(model=model, cost=0.01), schedule).npv
    assert npv == pytest.approx((700 - 4 * 20) / 1.1)
    assert "Negative block values do not count" in read_case(case(model=model)).warnings[0]


def test_sub_blocks_add_up_and_a_number_counts_once(case):
    parts = "x,y,z,dx,dy,dz,v_1\n2.5,5,5,5,10,10,30\n7.5,5,5,5,10,10,-10\n"
    assert read_case(case(parts)).blocks.values["mill"].tolist() == [[20]]
    assert read_case(case(parts, value=-7)).blocks.values["mill"].tolist() == [[-7]]


def test_values_are_part_of_the_fingerprint(case):
    before = fingerprint(read_case(case()))
    assert fingerprint(read_case(case(BLOCKS.replace("700", "701")))) != before


def test_filled_waste_has_the_value_that_it_is_given(case):
    path = case(keys=', absent = "waste", waste.value = -60')
    assert read_case(path).blocks.values["mill"][4:].tolist() == [[-60] * 3] * 2


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"blocks": BLOCKS.replace("700", "")}, "line 5, column v_2: the cell is blank"),
        ({"keys": ', absent = "waste"'}, r"blocks\.waste\.value: is missing"),
    ],
)
def test_refusals(case, edits, message):
    with pytest.raises(InputError, match=message):
        read_case(case(**edits))
