"""A site's own terms in the page, the workbook and the terminal."""

import json
import re
from html import unescape

import openpyxl
import pandas as pd
import pytest

import pitwise
from pitwise.cli.terminal.console import out
from pitwise.cli.terminal.tables import show_result
from pitwise.data.schema.presets import PRESETS
from pitwise.models.stockpiling.model import MixedStockpilesModel
from pitwise.reports import wording
from pitwise.reports.page.document import report_html
from pitwise.result import tables_of
from support import with_study

GROUND = """
model = "destinations"
periods = 3
discount_rate = 0.1
blocks = { file = "blocks.csv", size = [20, 20, 15], tonnes = 10_000 }
slopes = { angle = 45, benches = 1 }
mining = { cost = 2 }
destinations.waste = {}
limits.mill_hours = { amount = "tonnes / 100", at = ["mill"], max = 100 }
"""
COPPER = """
metals.cu = { grade = "cu_{s}", unit = "%", price = 4, per = "lb" }
destinations.mill = { cost = 10, recovery = { cu = 0.9 }, grade = { cu = { min = 0.3 } } }
stockpiles.low = { feeds = ["mill"], send_cost = 0.3, reclaim_cost = 0.6 }
"""
NO_METALS = 'destinations.mill = { value = "profit" }\n'


def evaluated(folder, terms):
    """Two blocks are mined at once, and the mill has hours for one."""
    blocks = {"x": [10, 30], "y": 10, "z": 10, "cu_1": [1.0, 0.5], "cu_2": [1.2, 0.4]}
    pd.DataFrame(blocks | {"profit": [9e5, 1e5]}).to_csv(folder / "blocks.csv", index=False)
    (folder / "case.toml").write_text(GROUND + terms)
    return pitwise.evaluate(folder / "case.toml", pd.DataFrame({"block": [0, 1], "period": 1}))


@pytest.fixture
def site(tmp_path):
    return evaluated(tmp_path, COPPER)


def charts(result):
    """Each title, with its series."""
    pattern = r'<h3>([^<]*)</h3><div class="profile"><script[^>]*>(.*?)</script>'
    found = re.findall(pattern, report_html(tables_of(result)))
    return [(unescape(title), json.loads(series)) for title, series in found]


def test_a_named_limit_is_drawn_beside_its_band_under_a_plain_name(site):
    (hours,) = dict(charts(site))["Mill hours"]
    assert (hours["p50"], hours["max"]) == (pytest.approx([100, 100, 0], abs=0.01), [100] * 3)
    page = report_html(tables_of(with_study(site, "holdout", site)))
    assert "<td>mill hours</td>" in page
    assert "<td>Miss: mill hours</td>" in page


def test_only_a_limited_grade_is_drawn_close_up(site):
    mill, stock = (series[0] for title, series in charts(site) if title == "Cu grade (%)")
    assert (mill["min"], mill["closeUp"]) == ([0.3] * 3, True)
    assert (stock["p50"][0], stock["closeUp"]) == (pytest.approx(0.45), False)


def test_a_stockpile_shows_its_stock_and_its_flows(site):
    drawn = dict(charts(site))
    flows = [drawn[f"{name} (t)"][0]["p50"] for name in ("Stock", "Stocked", "Reclaimed")]
    assert flows == [pytest.approx(row, abs=1) for row in ([1e4, 0, 0], [1e4, 0, 0], [0, 1e4, 0])]


def test_the_cut_offs_of_all_places_share_a_chart(site):
    (series,) = (series for title, series in charts(site) if title == "Cu cut-off (%)")
    assert {own["name"]: own["p50"][0] for own in series} == pytest.approx(
        {"mill": 1.1, "low": 0.45}
    )


def test_a_case_without_metals_has_no_grades_to_show(tmp_path, capsys):
    result = evaluated(tmp_path, NO_METALS)
    show_result(result, verbose=True)
    assert "mill hours" in capsys.readouterr().out
    page = report_html(tables_of(result))
    assert "Mill hours" in page
    assert "Cut-off, NSR" in page
    assert "Lowest grades sent" not in page


def test_the_page_and_the_workbook_say_what_the_plan_foresees(site, tmp_path):
    site.save(tmp_path / "run")
    pitwise.report(tmp_path / "run")
    summary = dict(openpyxl.load_workbook(tmp_path / "run" / "periods.xlsx")["Summary"].values)
    assert "optimistic" in summary["foresight"]
    assert summary["foresight"] in unescape((tmp_path / "run" / "report.html").read_text("utf-8"))


def test_every_model_of_a_case_says_what_it_foresees():
    for model in set(PRESETS) - {"upit", "cpit", "pcpsp"}:
        assert "all realisations" in wording.foresight({"model": model, "realisations": 2})
        assert "as certain" in wording.foresight({"model": model, "realisations": 1})
    assert wording.foresight({"model": "cpit", "realisations": 1}) is None


def test_the_bound_with_stockpiles_is_explained(site, capsys):
    kind = MixedStockpilesModel.bound_kind
    site.summary.update(bound=2e6, gap=0.1, relaxation=kind, bound_kind=f"{kind}; cuts")
    show_result(site, verbose=True)
    assert "cost of mixing" in capsys.readouterr().out
    assert "cost of mixing" in report_html(tables_of(site))


@pytest.mark.parametrize(
    ("width", "titles"),
    [
        (200, ["mill: P10 / P50 / P90"]),
        (60, ["mill: P10 / P50 / P90, or P50 alone"]),
        (40, ["mill: P50", "mill: P50"]),
    ],
)
def test_a_narrow_terminal_drops_percentiles_before_it_splits_a_table(
    site, capsys, monkeypatch, width, titles
):
    monkeypatch.setattr(out, "_width", width)
    show_result(site, verbose=True)
    lines = [line.strip() for line in capsys.readouterr().out.splitlines()]
    assert [line for line in lines if line.startswith("mill:")] == titles
