"""A study's statement, report and workbook."""

import formulas
import numpy as np
import openpyxl
import pytest
from study_case import PILE, STUDY, write_study

import pitwise

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")

PAID_AT = np.array([0, 0.25, 0.75, 1.5, 2.5, 3.5])


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), STUDY + PILE)


@pytest.fixture(scope="module")
def result(case):
    """A plan that mines the benches in order, evaluated and saved with its exports."""
    blocks = pitwise.solve(case, iterations=1, time_limit=0.01).schedule
    schedule = blocks.assign(period=(np.argsort(np.argsort(-blocks["z"], kind="stable")) // 16) + 1)
    result = pitwise.evaluate(case, schedule[["block", "period"]].query("period <= 4"))
    assert result.feasible
    result.save(case.with_name("run"))
    pitwise.report(case.with_name("run"))
    return result


def recalculated(path):
    """Each cell of a workbook by (sheet, address), as a spreadsheet engine works it out."""
    cells = formulas.ExcelModel().loads(str(path)).finish().calculate()
    return {
        (name.partition("]")[2].partition("'")[0], name.rpartition("!")[2]): cell.value[0, 0]
        for name, cell in cells.items()
    }


def cell_of(sheet, item, column="D"):
    return next(sheet[f"{column}{row.row}"] for row in sheet["B"] if row.value == item)


def test_the_statement_adds_up_to_the_npv_and_the_irr(result):
    plan = result.annual_plan
    times = ["0", *result.summary["period_labels"]]
    assert times[:4] == ["0", "2028 H1", "2028 H2", "2029"]
    cash = plan.query("section == 'cash'").set_index("item")[times]
    net, paid_at = cash.sum().to_numpy(), PAID_AT[: len(times)]
    assert net @ 1.1**-paid_at == pytest.approx(result.npv)
    assert (net - cash.loc["tax"]) @ 1.1**-paid_at == pytest.approx(result.npv_before_tax)
    assert net @ (1 + result.summary["irr"]) ** -paid_at == pytest.approx(0, abs=10)
    assert cash.loc["working capital"].sum() == pytest.approx(0)
    totals = plan.set_index("item")["total"]
    capital = -totals["initial capital"] - totals["sustaining capital"]
    assert totals["depreciation"] == pytest.approx(capital + 1e6)
    operating = ["mining", "processing", "rehandling", "fixed costs"]
    costs = -totals[[*operating, "sustaining capital", "closure"]].sum()
    assert totals["all-in sustaining cost of cu"] == pytest.approx(costs / totals["cu"])


def test_the_report_uses_the_currency_and_the_calendar(case, result):
    page = (case.with_name("run") / "report.html").read_text("utf-8")
    for text in ("A$", "2028 H2", "NPV before tax", "Life and purchases", "proven and probable"):
        assert text in page


def test_the_workbooks_formulas_recompute_to_their_saved_figures(case, result):
    path = case.with_name("run") / "periods.xlsx"
    cells, saved = recalculated(path), openpyxl.load_workbook(path, data_only=True)
    live = [
        (sheet.title, cell.coordinate)
        for sheet in openpyxl.load_workbook(path)
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "f"
    ]
    assert {title for title, _ in live} == {"Annual plan", "Valuation", "Tax"}
    for title, address in live:
        expected = pytest.approx(saved[title][address].value, rel=1e-9, abs=1e-5)
        assert cells[title.upper(), address] == expected, (title, address)
    assert cell_of(saved["Valuation"], "NPV").value == pytest.approx(result.npv)
    assert (saved["Purchases"]["A2"].value, saved["Purchases"]["A2"].data_type) == ("=truck", "s")


def test_a_rate_typed_into_the_workbook_gives_the_npv_of_the_changed_case(case, result, tmp_path):
    book = openpyxl.load_workbook(case.with_name("run") / "periods.xlsx")
    cell_of(book["Valuation"], "tax rate").value = 0.45
    cell_of(book["Valuation"], "years to write off").value = 1.2
    book.save(tmp_path / "edited.xlsx")
    changes = {"tax.rate": 0.45, "tax.depreciation_years": 1.2}
    npv = recalculated(tmp_path / "edited.xlsx")[
        "VALUATION", cell_of(book["Valuation"], "NPV").coordinate
    ]
    assert npv == pytest.approx(pitwise.evaluate(case, case.with_name("run"), changes=changes).npv)
