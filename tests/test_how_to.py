"""Each how-to page's blocks and case are run as written, and held to what the page claims."""

import re
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import pitwise
from support import COMMAND, ROOT

PAGES = ROOT / "docs" / "how-to"


def fenced(page, language):
    (code,) = re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    return code


@pytest.fixture
def solved(tmp_path, monkeypatch):
    """A page's period table, by place and quantity."""

    def solve(name):
        monkeypatch.chdir(tmp_path)
        page = PAGES / f"{name}.md"
        exec(compile(fenced(page, "python"), page.name, "exec"), {})
        Path("case.toml").write_text(fenced(page, "toml"), "utf-8")
        result = pitwise.solve("case.toml", iterations=200)
        assert result.feasible
        assert result.gap < 0.05
        assert "warnings" not in result.summary
        return dict(iter(result.periods.groupby(["place", "quantity"])))

    return solve


def assert_kept(rows, side, limit):
    assert (rows[side] == limit).all()
    assert (rows["chance_of_miss"] == 0).all()
    assert rows["p50"].tolist() != [0] * len(rows)


def test_every_page_has_a_test_and_is_in_the_readme():
    readme = (ROOT / "README.md").read_text("utf-8")
    for page in PAGES.iterdir():
        assert f"test_{page.stem}" in globals()
        assert f"(docs/how-to/{page.name})" in readme


def test_copper(solved):
    rows = solved("copper")
    assert_kept(rows["mill", "mill_hours"], "max", 8000)
    assert_kept(rows["medium", "stock"], "max", 400_000)
    first, *_, last = rows["mill", "cu cut-off"]["p50"].dropna()
    assert first > last
    for pile, low, high in (("low", 0.25, 0.45), ("medium", 0.45, 0.70)):
        assert rows[pile, "stocked"]["p50"].iloc[:2].sum() > 0
        assert rows[pile, "reclaimed"]["p50"].sum() > 0
        assert rows[pile, "cu grade"]["p50"].dropna().between(low, high).all()


def test_gold(solved):
    rows = solved("gold")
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


def test_iron(solved):
    rows = solved("iron")
    assert_kept(rows["port", "fe grade"], "min", 61)
    assert_kept(rows["port", "sio2 grade"], "max", 4.8)
    assert rows["port", "tonnes"]["p10"].iloc[0] > 1_000_000
    assert (rows["port", "fe cut-off"]["p90"].dropna() < 61).all()
    assert ("port", "sio2 cut-off") not in rows


def test_expansion(tmp_path, monkeypatch):
    """At one price, and briefly."""
    monkeypatch.chdir(tmp_path)
    page = PAGES / "expansion.md"
    for line in fenced(page, "sh").splitlines():
        arguments = line.replace("0.8,1,1.2 --time-limit 20", "1 --iterations 150").split()[1:]
        subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
    assert fenced(page, "toml") in Path("example/case.toml").read_text("utf-8")
    (table,) = tmp_path.rglob("sweep.csv")
    (stated,) = re.findall(r"\| x 1 \|(.*)", page.read_text("utf-8"))
    millions = list(map(float, re.findall(r"\d+", stated)))
    objectives, bounds = pd.read_csv(table)[["objective", "bound"]].to_numpy().T / 1e6
    assert objectives.tolist() == pytest.approx(millions, rel=0.03)  # So brief, seeds differ by 2%.
    assert (bounds >= millions).all()
