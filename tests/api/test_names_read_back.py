"""Whatever users call things, the files that a run writes give those names back as text."""

import openpyxl
import pandas as pd
import pytest
from site_case import BLOCKS, KEYS

import pitwise

SCHEDULE = pd.DataFrame({"block": range(6), "period": [1, 1, 1, 2, 2, 0]})
NAMES = [
    ("0072", "072", "72"),
    ("1e3", "1.0", "1"),
    ("NA", "None", "#N/A"),
    ("TRUE", "FALSE", "true"),
    ("one\ntwo", "a\r\nb\n\nc", "d\re"),
    ("a,b", '"c";d', "e\tf|g"),
    ("=1+1", "-2", "'@x"),
    ("Total", "Source: x", "# y"),
    ("1,5", "8.800", "5%"),
]


def mine_named(model, mill, pile, dump):
    """The metal has the mill's name, and the ore has the stockpile's."""
    keys = KEYS | {
        "model": model,
        "metals": {mill: KEYS["metals"]["cu"]},
        "destinations": {
            mill: {
                "cost": 10,
                "recovery": {mill: 0.9},
                "tonnes": {"max": 2000, "surplus_cost": 50},
            },
            dump: {},
        },
        "stockpiles": {pile: {"feeds": [mill], "send_cost": 0.5, "reclaim_cost": 0.5}},
    }
    if model == "destinations":
        keys["destinations"][mill]["tonnes"] = {"max": 2000}
    return pitwise.read(keys, BLOCKS.replace({"rock": {"fresh": pile}}))


@pytest.mark.parametrize("model", ["destinations", "complex"])
@pytest.mark.parametrize("names", NAMES, ids=repr)
def test_a_run_is_read_back(tmp_path, model, names):
    mine = mine_named(model, *names)
    result = pitwise.evaluate(mine, SCHEDULE)
    result.save(tmp_path / "run")
    assert pitwise.evaluate(mine, tmp_path / "run").objective == pytest.approx(result.objective)


@pytest.mark.parametrize("names", [NAMES[0], NAMES[2], NAMES[4], NAMES[6]], ids=repr)
def test_names_are_text_in_the_workbook(tmp_path, names):
    pitwise.evaluate(mine_named("destinations", *names), SCHEDULE).save(tmp_path / "run")
    pitwise.report(tmp_path / "run")
    book = openpyxl.load_workbook(tmp_path / "run" / "periods.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell.value for cell in cells if cell.data_type == "e"]
    for cell in (cell for cell in cells if cell.data_type == "f"):
        # The only formulas are those among the figures of the financial model.
        assert cell.parent.title in ("Annual plan", "Valuation")
        assert cell.column > 3
        assert cell.row > 1
        assert not any(name in cell.value for name in names if not name.lstrip("-").isdigit())
    assert names[0] in [cell.value for cell in cells]
    assert any(cell.value.startswith(names[0]) for cell in book["Mined by destination"][1])
