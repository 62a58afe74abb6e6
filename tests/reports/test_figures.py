import pandas as pd
import pytest

import pitwise
from pitwise.cli.terminal.tables import show_result
from pitwise.data.figures import money, money_difference
from pitwise.reports.page.document import report_html
from pitwise.result import tables_of
from support import write_case


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (1234567.8, "1,234,568"),
        (-501.62, "-501.6"),
        (1.23456, "1.235"),
        (0.38182, "0.382"),
        (-3.8182e-7, "-3.82e-07"),
        (-0.0, "0"),
        (None, "-"),
    ],
)
def test_money_keeps_its_figures(amount, text):
    assert money(amount) == text


def test_a_difference_has_a_sign_and_no_rounding_error():
    assert money_difference(0.1 + 0.2, 0.3) == "+0"
    assert money_difference(0.1, 0.3) == "-0.200"


def test_a_case_in_billions_is_shown_in_full(tmp_path, capsys):
    case = write_case(tmp_path, "targets")
    text = case.read_text().replace("price = 3.5", "price = 3.5e-9")
    case.write_text(text.replace("cost = 2.0", "cost = 2e-9").replace("= 12.0", "= 12e-9"))
    block = {"x": [10], "y": 10, "z": 10, "tonnes": 1.5e5, "cu_1": 1.0}
    pd.DataFrame(block).to_csv(tmp_path / "blocks.csv", index=False)
    result = pitwise.evaluate(case, pd.DataFrame({"block": [0], "period": [1]}))
    show_result(result, verbose=True)
    assert capsys.readouterr().out.count("0.00756") == 4  # The NPV, and its sum in three periods.
    assert "$0.00756" in report_html(tables_of(result))
