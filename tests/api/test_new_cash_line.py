"""The carbon price of docs/architecture.md reaches everything that a processing cost does."""

import re

import numpy as np
import openpyxl
import pytest

import pitwise
from pitwise.data.network import cash_lines
from pitwise.data.network.accounts import EACH_PERIOD, TONNES, Account, Flow
from support import COMPLEX, MILLS, ROOT, write_case, write_complex

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")

CARBON = 0.02 * 50
PILE = {"stockpiles.low": {"feeds": ["mill"], "send_cost": 0.4, "reclaim_cost": 0.6}}


def add_the_documented_line(monkeypatch):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    (code,) = re.findall(r"```python[^\n]*\n(def _on_carbon.*?)```", page, re.DOTALL)
    names = dict(vars(cash_lines))
    exec(code, names)
    monkeypatch.setattr(cash_lines, "SOURCES", (*cash_lines.SOURCES, names["_on_carbon"]))


@pytest.fixture(params=[*MILLS, "mixed stockpiles", "complex"])
def mines(request, tmp_path):
    """A function that reads a case, and the changes that put the carbon price into its costs."""
    if request.param == "complex":
        path, changes = write_complex(tmp_path, COMPLEX), {}
        costs = {"mill": 9, "smelter": 80, "toll": 0, "leach": 4}
    else:
        is_mixed = request.param == "mixed stockpiles"
        path = write_case(tmp_path, "destinations" if is_mixed else request.param)
        changes, costs = PILE if is_mixed else {}, {"mill": 12}
    dearer = {f"destinations.{name}.cost": cost + CARBON for name, cost in costs.items()}
    return lambda more=None: pitwise.read(path, changes=changes | (more or {})), dearer


def figures_of(mine, schedule):
    shells = pitwise.shells(mine, factors=[0.5, 1]).pit_by_pit
    bound = pitwise.bound(mine, method="direct").bound
    return [pitwise.evaluate(mine, schedule).objective, bound, *shells["value"]]


def test_it_reaches_the_objective_the_bound_and_the_shells(mines, monkeypatch, tmp_path):
    read, dearer = mines
    pitwise.solve(read(dearer), iterations=20).save(run := tmp_path / "run")
    without, expected = figures_of(read(), run), figures_of(read(dearer), run)
    decomposed = pitwise.bound(read(dearer)).bound

    add_the_documented_line(monkeypatch)
    assert figures_of(read(), run) == pytest.approx(expected, rel=1e-8)
    assert pitwise.bound(read()).bound == pytest.approx(decomposed, rel=1e-3)
    assert all(before > after for before, after in zip(without, expected, strict=True))


def test_it_reaches_the_report_the_workbook_and_the_worked_block(mines, monkeypatch, tmp_path):
    add_the_documented_line(monkeypatch)
    result = pitwise.solve(mine := mines[0](), iterations=20)
    totals = result.annual_plan.groupby("item")["total"].sum()
    assert totals["carbon"] == pytest.approx(-CARBON * totals["feed"])
    assert totals["discounted cash flow"] == pytest.approx(result.npv)

    result.save(run := tmp_path / "run")
    assert "carbon" in (run / "report.html").read_text("utf-8")
    pitwise.report(run)
    (book,) = run.glob("*.xlsx")
    rows = openpyxl.load_workbook(book, data_only=True)["Annual plan"].iter_rows(values_only=True)
    (total,) = (row[3] for row in rows if row[1] == "carbon")
    assert total == pytest.approx(totals["carbon"])
    assert any(line.strip().startswith("carbon = -") for line in pitwise.check(mine).worked)


def test_a_line_on_what_is_mined_has_its_own_step_in_the_worked_block(tmp_path, monkeypatch):
    def steps_of_mining():
        worked = [line.strip() for line in pitwise.check(write_case(tmp_path)).worked]
        return worked[worked.index("Mining:") + 1 :]

    def on_mining(deposit):
        (pit,) = deposit.spec.pits
        yield cash_lines.CashLine("levy", Account(TONNES, Flow.MINED, pit), np.full((3, 1), -0.2))

    cost = steps_of_mining()[0]
    tonnes = float(cost.split()[1].replace(",", ""))
    monkeypatch.setattr(cash_lines, "SOURCES", (*cash_lines.SOURCES, on_mining))
    assert steps_of_mining()[:2] == [cost, f"levy = {-0.2 * tonnes:,.2f}"]


@pytest.mark.parametrize(
    ("account", "columns", "cause"),
    [
        (Account(TONNES, Flow.CLOSING_STOCK, "low"), 1, "a closing stock cannot have a cash line"),
        (Account(TONNES, Flow.FEED, "mill", to="dump"), 1, "only what leaves a place"),
        (EACH_PERIOD, 3, "the same in all realisations"),
    ],
)
def test_a_line_that_no_bound_would_see_is_refused(tmp_path, monkeypatch, account, columns, cause):
    line = cash_lines.CashLine("new", account, np.ones((3, columns)))
    monkeypatch.setattr(cash_lines, "SOURCES", (*cash_lines.SOURCES, lambda deposit: [line]))
    with pytest.raises(ValueError, match=cause):
        pitwise.read(write_case(tmp_path, "destinations"), changes=PILE)


def test_a_rate_that_varies_by_period_is_refused_where_destinations_are_fixed(
    tmp_path, monkeypatch
):
    line = cash_lines.CashLine("new", Account(TONNES, Flow.FEED, "mill"), np.c_[[1.0, 2, 3]])
    monkeypatch.setattr(cash_lines, "SOURCES", (*cash_lines.SOURCES, lambda deposit: [line]))
    with pytest.raises(pitwise.InputError, match="new cannot vary by period in the targets model"):
        pitwise.read(write_case(tmp_path, "targets"))
