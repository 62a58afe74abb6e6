"""The how-to pages that describe a mine are run as written, and held to what they claim."""

import json
import re
import subprocess
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from examples import blocks_of, run_page
from support import COMMAND, ROOT

PAGES = ROOT / "docs" / "how-to"
RUN = Path("runs/case")


@pytest.fixture
def solved(tmp_path, monkeypatch):
    """A function that runs a page, and returns its period table by place and quantity."""

    def solve(name, largest_gap=0.05):
        monkeypatch.chdir(tmp_path)
        run_page(PAGES / f"{name}.md")
        summary = json.loads((RUN / "summary.json").read_text("utf-8"))
        assert summary["feasible"]
        assert summary["gap"] < largest_gap
        assert "warnings" not in summary
        return dict(iter(pd.read_csv(RUN / "periods.csv").groupby(["place", "quantity"])))

    return solve


def assert_kept(rows, side, limit):
    assert (rows[side] == limit).all()
    assert (rows["chance_of_miss"] == 0).all()
    assert rows["p50"].tolist() != [0] * len(rows)


def test_two_metals(solved):
    rows = solved("two-metals")
    assert_kept(rows["mill", "tonnes"], "max", 800_000)
    assert_kept(rows["low_grade", "stock"], "max", 1_000_000)
    for metal in ("cu", "au"):
        assert (rows["mill", metal]["p10"] > 0).all()
        first, *_, last = rows["mill", f"{metal} grade"]["mean"]
        assert first > last
        assert ("mill", f"{metal} cut-off") in rows
    first, second, _, last = rows["low_grade", "stock"]["mean"]
    assert 100_000 < first < second
    assert last < 0.05 * second
    assert (RUN / "destinations.csv").exists()


def test_the_copper_equivalent_follows_from_the_prices():
    (text,) = [
        block.text for block in blocks_of(PAGES / "two-metals.md") if "file" in block.options
    ]
    case = tomllib.loads(text)
    copper, gold = case["metals"]["cu"], case["metals"]["au"]
    recovery = case["destinations"]["mill"]["recovery"]
    per_percent = 1e4 / 453.59237 * recovery["cu"] * (copper["price"] - copper["selling_cost"])
    per_gram = recovery["au"] * gold["price"] * (1 - gold["royalty"]) / 31.1034768
    assert case["formulas"]["cu_eq"] == f"cu + {per_gram / per_percent:.2f} * au"


def test_grade_bins(solved):
    rows = solved("grade-bins")
    assert_kept(rows["mill", "mill_hours"], "max", 8000)
    assert_kept(rows["medium", "stock"], "max", 400_000)
    first, *_, last = rows["mill", "cu cut-off"]["p50"].dropna()
    assert first > last
    for pile, low, high in (("low", 0.25, 0.45), ("medium", 0.45, 0.70)):
        assert rows[pile, "stocked"]["p50"].iloc[:2].sum() > 0
        assert rows[pile, "reclaimed"]["p50"].sum() > 0
        assert rows[pile, "cu grade"]["p50"].dropna().between(low, high).all()


def test_us_units(solved):
    rows = solved("us-units")
    units = [rows["mill", name]["unit"].iloc[0] for name in ("tonnes", "au cut-off", "au")]
    assert units == ["st", "oz/ton", "oz"]
    mined = rows["mine", "tonnes"]["p50"].to_numpy()
    assert mined / 8000 == pytest.approx((mined / 8000).round())
    hours_a_ton = rows["mine", "truck_hours"]["p50"].sum() / mined.sum()
    assert 0.004 + 0.00001 * 20 < hours_a_ton < 0.004 + 0.00001 * 140
    assert_kept(rows["mill", "tonnes"], "max", 300_000)
    assert_kept(rows["heap", "tonnes"], "max", 200_000)
    assert_kept(rows["mine", "truck_hours"], "max", 4000)
    assert rows["mill", "au grade"]["mean"].mean() > rows["heap", "au grade"]["mean"].mean()
    stocked, reclaimed = (
        rows["low_grade", flow]["mean"].sum() for flow in ("stocked", "reclaimed")
    )
    assert reclaimed == pytest.approx(stocked + 80_000)


def test_blending(solved):
    rows = solved("blending")
    assert_kept(rows["port", "fe grade"], "min", 61)
    assert_kept(rows["port", "sio2 grade"], "max", 4.8)
    assert rows["port", "tonnes"]["p10"].iloc[0] > 1_000_000
    assert (rows["port", "fe cut-off"]["p90"].dropna() < 61).all()
    assert ("port", "sio2 cut-off") not in rows


def test_complex(solved):
    rows = solved("complex", largest_gap=0.1)
    feed, concentrate = (rows[plant, "tonnes"]["mean"].to_numpy() for plant in ("mill", "smelter"))
    assert (feed > 0).all()
    assert concentrate == pytest.approx(0.03 * feed)
    # The south pit's ore alone would give 3,333 ppm, and the north pit's 667.
    assert 700 < rows["smelter", "arsenic grade"]["mean"].iloc[0] < 2300
    schedule = pd.read_csv(RUN / "schedule.csv")
    assert set(schedule.query("period == 1")["mine"]) == {"north", "south"}
    policy = pd.read_csv(RUN / "policy.csv")
    assert not policy.duplicated(["period", "mine", "cluster"]).any()


def test_expansion(tmp_path, monkeypatch):
    """At one price, and briefly."""
    monkeypatch.chdir(tmp_path)
    page = PAGES / "expansion.md"
    (commands,), (options,) = (
        [block.text for block in blocks_of(page) if block.language == language]
        for language in ("sh", "toml")
    )
    commands = re.sub(r"price=\S+", "price=1", commands)
    commands = re.sub(r"--time-limit \d+", "--iterations 150", commands)
    for line in commands.splitlines():
        subprocess.run([*COMMAND, *line.split()[1:]], check=True, capture_output=True)
    assert options in Path("example/case.toml").read_text("utf-8")
    (table,) = tmp_path.rglob("sweep.csv")
    (stated,) = re.findall(r"\| x 1 \|(.*)", page.read_text("utf-8"))
    millions = list(map(float, re.findall(r"\d+", stated)))
    objectives, bounds = pd.read_csv(table)[["objective", "bound"]].to_numpy().T / 1e6
    assert objectives.tolist() == pytest.approx(millions, rel=0.03)  # So brief, seeds differ by 2%.
    assert (bounds >= millions).all()


def test_study(solved):
    rows = solved("study")
    summary = json.loads((RUN / "summary.json").read_text("utf-8"))
    assert 0 < summary["npv"] < 0.75 * summary["npv_before_tax"]
    assert summary["period_labels"][:3] == ["2028 H1", "2028 H2", "2029"]
    assert len(summary["period_labels"]) == summary["life"] < 8
    bought = pd.read_csv(RUN / "purchases.csv").query("period == 0").set_index("purchase")["units"]
    assert rows["mine", "tonnes"]["max"].iloc[0] == (7e6 + 1e6 * bought.get("truck", 0)) / 2
    assert bought["second_line"] == 1
    assert rows["mill", "mill_hours"]["max"].tolist()[:3] == [4000, 6000, 12_000]
    reserves = pd.read_csv(RUN / "reserves.csv").set_index("class")["tonnes"]
    ore = pd.read_csv(RUN / "annual_plan.csv").set_index("item").loc["ore", "total"]
    assert reserves["proven"] + reserves["probable"] == pytest.approx(ore)
    assert (RUN / "periods.xlsx").exists()
