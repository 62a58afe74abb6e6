"""The annual plan adds up, and the figures drawn from it are right."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from markupsafe import escape
from site_case import mine_with
from site_oracle import RandomSite

import pitwise
from pitwise.reports.accounts.returns import internal_rate, payback
from support import ATTRIBUTES, COMPLEX, write_case, write_complex

CAPITAL = {"capital": [3e5, 1e5]}
ALL_MINED = pd.DataFrame({"block": range(6), "period": [1, 1, 1, 2, 2, 2]})


def assert_adds_up(result, rate=0.1):
    """Discounted here, and to the cent."""
    plan = result.annual_plan
    times = plan.columns[plan.columns.get_loc("0") :]
    lines = plan.query("section == 'cash'")
    assert lines[times].sum(axis=1).to_numpy() == pytest.approx(lines["total"], abs=0.005)
    flow = lines[times].sum().to_numpy()
    assert flow @ (1 + rate) ** -np.arange(len(times)) == pytest.approx(result.npv, abs=0.005)
    cumulative = plan.query("item == 'cumulative NPV'")[times[-1]].item()
    assert cumulative == pytest.approx(result.npv, abs=0.005)
    return set(lines["item"])


@pytest.mark.parametrize("model", ["targets", "stockpiles", "destinations"])
def test_cash_lines_add_up_to_the_npv(tmp_path, model):
    result = pitwise.solve(write_case(tmp_path, model), iterations=30, changes=CAPITAL)
    assert assert_adds_up(result) >= {"revenue", "mining", "processing", "capital"}


def test_cash_lines_add_up_in_a_complex(tmp_path):
    case = write_complex(tmp_path, COMPLEX + ATTRIBUTES)
    result = pitwise.solve(case, iterations=30, changes=CAPITAL)
    assert assert_adds_up(result) >= {"selling", "transport", "priced attributes", "capital"}


@pytest.mark.parametrize(
    ("model", "piles"), [("targets", 0), ("destinations", 0), ("destinations", 2), ("complex", 2)]
)
@pytest.mark.filterwarnings("ignore::pitwise.PitwiseWarning")
def test_cash_lines_add_up_in_a_sites_own_terms(model, piles):
    seen = set()
    for seed in range(8):
        site = RandomSite(model, seed, piles)
        schedule = pd.DataFrame({"block": range(len(site.z)), "period": 1 + (site.z == 0)})
        seen |= assert_adds_up(pitwise.evaluate(pitwise.read(site.spec, site.table), schedule))
    assert seen >= {"royalties", "selling", "block values", "fixed costs"}
    assert ("rehandling" in seen) == bool(piles)


@pytest.fixture
def worked():
    """Four ore blocks of 2,000 t. In the second realisation, one of them is barren."""
    return pitwise.evaluate(mine_with({"capital": [1e5]}), ALL_MINED)


def test_a_worked_annual_plan(worked):
    total = worked.annual_plan.set_index(["section", "item"])["total"]
    metal = 0.9 * 2000 * (3.8 + 2.1) / 2 / 100
    assert total["mining"].to_dict() == pytest.approx(
        {"ore": 7000, "waste": 5000, "all rock": 12_000, "strip ratio": 5 / 7}
    )
    assert total["sales", "cu"] == pytest.approx(metal)
    assert total["cash"].to_dict() == pytest.approx(
        {"revenue": 5000 * metal, "mining": -12_000, "processing": -70_000, "capital": -1e5}
    )
    first, second = 0.9 * 9 * 5000 - 26_000, 0.9 * 50 * 5000 - 56_000
    growth = 1 + worked.summary["irr"]
    assert first / growth + second / growth**2 == pytest.approx(1e5)
    assert worked.summary["payback"] == pytest.approx(1 + (1e5 - first) / second)


def test_material_by_destination_and_above_each_cut_off(worked):
    table = worked.mined_by_destination.set_index(["destination", "material"])
    assert table.loc["mill", "fresh"].tolist() == pytest.approx([5000, 1.0])
    assert table["tonnes (t)"]["dump"].to_dict() == {"fresh": 1000, "waste": 4000}
    curve = worked.grade_tonnage.set_index("cut_off")
    assert curve.loc[1.0, ["tonnes_p10", "tonnes_p90"]].tolist() == pytest.approx([2200, 3800])
    assert curve.loc[1.0, "grade_p50"] == pytest.approx((1.5 + 1.2) / 2)


@pytest.mark.parametrize(
    ("flows", "rate", "time"),
    [
        ([-100, 110], 0.1, 100 / 110),
        ([-100, 0, 121], 0.1, 1 + 100 / 121),
        ([-100, 50], -0.5, None),
        ([-100, 230, -132], None, None),  # Both 10% and 20% give zero.
        ([-100, -5], None, None),
        ([0, 5], None, 0),
    ],
)
def test_rate_of_return_and_payback(flows, rate, time):
    flows = np.array(flows, float)
    assert (internal_rate(flows), payback(flows)) == pytest.approx((rate, time))


def test_the_workbook_opens_on_the_annual_plan(worked, tmp_path):
    worked.save(tmp_path)
    pitwise.report(tmp_path)
    sheet = openpyxl.load_workbook(tmp_path / "periods.xlsx", data_only=True).active
    header, *rows = sheet.values
    assert (sheet.title, header) == ("Annual plan", ("Section", "Item", "Unit", "Total", 0, 1, 2))
    assert ("cash", "mining", "$", -12_000, 0, -6000, -6000) in rows
    assert sheet["D2"].number_format == "#,##0;(#,##0)"


def test_the_page_says_what_the_bound_is_on_and_repeats_the_checks(tmp_path):
    case = write_case(tmp_path, "targets")
    changes = {"destinations.mill.tonnes": {"min": 5e6, "shortage_cost": 1}}
    result = pitwise.solve(case, iterations=30, changes=changes)
    assert result.npv > result.bound
    result.save(tmp_path / "run")
    top = (tmp_path / "run" / "report.html").read_text("utf-8").partition("<section")[0]
    assert "On the objective, not the NPV" in top
    warnings = pitwise.check(case, changes=changes).warnings
    assert [warning for warning in warnings if escape(warning) in top] == list(warnings) != []
