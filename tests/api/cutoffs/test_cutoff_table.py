"""The table of cut-offs as a planner reads it, edits it and has it followed."""

import numpy as np
import pandas as pd
import pytest
from rule_case import PERIODS, blocks, prices, rule_mine

import pitwise

pytestmark = [
    pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning"),
    pytest.mark.usefixtures("on_one_core"),
]

POUNDS = 1e4 / 453.59237
"""The pounds in 1% of a tonne."""
OUNCES = 1 / 31.1034768


@pytest.fixture
def folder(ruled, tmp_path):
    ruled.save(tmp_path)
    return tmp_path


def edit(folder, where, **cells):
    table = pd.read_csv(folder / "cutoffs.csv", dtype=str, keep_default_na=False)
    for column, value in cells.items():
        table.loc[table.eval(where), column] = str(value)
    table.to_csv(folder / "cutoffs.csv", index=False)


def followed(folder):
    return pitwise.evaluate(rule_mine(), folder, follow=True)


def test_each_grade_alone_gives_the_nsr(ruled):
    table = ruled.cutoffs
    assert len(table) == 4 * PERIODS
    assert "as_grade" not in table
    net_price = 0.97 * prices().set_index("period").mean(axis=1)[table["period"]].to_numpy()
    cu = table["cu_grade"]
    recovery = np.where(table["destination"] == "leach", 0.35, np.minimum(0.92, 0.75 + 0.2 * cu))
    is_inside = (table["destination"] != "high") & (table["nsr"] > 0)
    by_copper = cu * POUNDS * recovery * net_price
    assert list(by_copper[is_inside]) == pytest.approx(list(table["nsr"][is_inside]), rel=0.01)
    milled = table[(table["destination"] != "leach") & (table["nsr"] > 0)]
    assert list(milled["au_grade"] * OUNCES * 0.6 * 1800) == pytest.approx(
        list(milled["nsr"]), rel=1e-3
    )


def test_the_operating_cut_off_lies_above_the_least_one(ruled):
    mill = ruled.cutoffs.query("destination == 'mill'")
    assert (mill["operating_nsr_p10"] >= mill["nsr"]).all()
    assert mill["operating_nsr"].iloc[0] > 1.2 * mill["nsr"].iloc[0]


def test_no_block_below_an_edited_cut_off_reaches_the_plant(ruled, folder):
    def least_nsr(result):
        sent = result.destinations.merge(result.schedule).query("period == 1 and s1 == 'mill'")
        cu, au = blocks().loc[sent["block"], ["cu_1", "au_1"]].to_numpy().T
        by_copper = cu * POUNDS * np.minimum(0.92, 0.75 + 0.2 * cu) * 0.97 * prices()["path_1"][0]
        return (by_copper + au * OUNCES * 0.6 * 1800).min()

    raised = round(1.5 * least_nsr(ruled))
    edit(folder, "destination == 'mill'", nsr=raised)
    for result in (followed(folder), pitwise.evaluate(rule_mine(), folder)):
        assert raised <= least_nsr(result) < 1.1 * raised
        assert result.feasible
        assert result.objective < ruled.objective
    assert pitwise.report(folder, exports=False)


def test_an_edited_grade_sets_the_nsr(folder):
    edit(folder, "destination == 'mill'", au_grade=1.5)
    mill = followed(folder).cutoffs.query("destination == 'mill'")
    assert list(mill["nsr"]) == pytest.approx([1.5 * OUNCES * 0.6 * 1800] * PERIODS)


@pytest.mark.parametrize(
    ("where", "cells", "message"),
    [
        ("destination == 'mill'", {"nsr": 40, "au_grade": 3}, "another edit of this row gives 40"),
        ("destination == 'mill'", {"cu_grade": 1, "au_grade": 3}, "only one grade"),
        ("destination == 'mill'", {"operating_nsr": 40}, "line 2, column operating_nsr.*forecast"),
        ("destination == 'mill'", {"stock_factor": 0.5}, "for stockpiles alone"),
        ("destination == 'mill'", {"nsr": "high"}, "'high' is not a number"),
        ("destination == 'mill'", {"as_premium": 1}, "only for a stockpile"),
        ("destination == 'leach'", {"au_grade": 1}, "au earns nothing there"),
        ("destination == 'leach'", {"destination": "waste"}, "is a dump"),
        ("destination == 'leach'", {"destination": "mill"}, "line 3: repeats line 2"),
        ("destination == 'leach'", {"destination": "leech"}, "is unknown.*leach"),
        ("destination == 'low'", {"nsr": ""}, "column nsr: the cell is blank"),
        ("destination == 'low'", {"stock_factor": -1}, "is below 0"),
        ("period == '1'", {"period": 9}, "from 0 to 4"),
    ],
)
def test_an_unclear_edit_is_refused(folder, where, cells, message):
    edit(folder, where, **cells)
    with pytest.raises(pitwise.InputError, match=f"cutoffs.csv.*{message}"):
        followed(folder)


def test_a_missing_row_is_refused(folder):
    pd.read_csv(folder / "cutoffs.csv")[:-1].to_csv(folder / "cutoffs.csv", index=False)
    with pytest.raises(pitwise.InputError, match="has no row for high in period 4"):
        followed(folder)


def test_a_table_that_a_spreadsheet_saved_gives_the_same_plan(ruled, folder):
    table = pd.read_csv(folder / "cutoffs.csv")[::-1].rename(columns=str.upper)
    table["DESTINATION"] = table["DESTINATION"].str.title()
    text = table.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    (folder / "cutoffs.csv").write_text(f"Cut-offs for the budget\r\n\r\n{text}\r\n", "utf-8-sig")
    assert followed(folder).objective == ruled.objective


def test_a_cut_off_is_removed_only_with_its_grades(folder):
    table = pd.read_csv(folder / "cutoffs.csv").astype({"nsr": object})
    table.loc[table["destination"] == "mill", "nsr"] = "n/a"
    table.to_csv(folder / "cutoffs.csv", index=False)
    with pytest.raises(pitwise.InputError, match="the nsr is missing, but the row still has its"):
        pitwise.evaluate(rule_mine(), folder, follow=True)


def test_an_edit_is_shown_and_a_grade_that_no_block_reaches_is_warned_of(ruled, folder):
    table = pd.read_csv(folder / "cutoffs.csv")
    table.loc[(table["destination"] == "mill") & (table["period"] == 2), "cu_grade"] = 50
    table.to_csv(folder / "cutoffs.csv", index=False)
    with pytest.warns(pitwise.PitwiseWarning, match="figures are those from before the edit"):
        pitwise.diff([ruled, folder])
    with pytest.warns(pitwise.PitwiseWarning, match="no mined block reaches the cu_grade of 50"):
        followed = pitwise.evaluate(rule_mine(), folder, follow=True)
    changed = pitwise.diff([ruled, followed]).assumptions.index
    assert [key for key in changed if "cut-off" in key] == ["cut-off NSR at mill in period 2"]


def test_no_run_is_proven_better_on_other_realisations():
    held_out = pitwise.solve(rule_mine(), iterations=2, holdout=2)
    followed = pitwise.evaluate(rule_mine(), held_out, follow=True)
    assert "not like for like" in pitwise.diff([held_out, followed]).verdicts[0]
