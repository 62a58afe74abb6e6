import numpy as np
import openpyxl
import pandas as pd
import pytest

import pitwise
from pitwise.cli.main import run
from pitwise.reports.exports import surfaces
from pitwise.reports.geometry import PitTable
from pitwise.reports.text import csv_text, without_formula_guards


def test_surfaces_follow_the_schedule(folder):
    assert run(["report", str(folder)]) == 0
    ground = [np.loadtxt(folder / f"surface_mine1_period0{t}.xyz") for t in range(3)]
    assert ground[0].tolist() == [[10, 10, 32.5], [30, 10, 32.5]]
    assert [points[:, 2].tolist() for points in ground[1:]] == [[17.5, 32.5], [17.5, 17.5]]


def test_a_rotated_grid_keeps_its_place():
    blocks = {"x": [100, 106], "y": [200, 208], "z": 5, "i": [0, 1], "j": 0, "k": 0, "period": 1}
    pit = PitTable("", pd.DataFrame(blocks | {"dx": 10, "dy": 20, "dz": 4}))
    assert pit.axes == pytest.approx(np.array([[6, 8, 0], [-16, 12, 0], [0, 0, 4]]))
    assert list(surfaces(pit, 1))[1] == pytest.approx(np.array([[100, 200, 3], [106, 208, 3]]))


def test_the_blocks_as_csv_and_vtk(folder, hostile):
    pitwise.report(folder)
    blocks = pd.read_csv(folder / "scheduled_blocks.csv")
    assert blocks["mean cu (%)"].tolist() == [1.5, 0.5, 0, 0]
    assert blocks["destination"][0] == f"'{hostile}"
    vtk = (folder / "scheduled_blocks.vtk").read_bytes()
    corners = np.frombuffer(vtk.split(b"POINTS 32 double\n")[1], ">f8", 24).reshape(8, 3)
    assert corners[[0, 6]].tolist() == [[0, 0, 17.5], [20, 20, 32.5]]
    assert np.frombuffer(vtk.split(b"period 1 4 double\n")[1], ">f8", 4).tolist() == [1, 2, 0, 0]


def test_a_period_sheet_holds_figures_and_no_formula(folder, hostile):
    pitwise.report(folder)
    sheet = openpyxl.load_workbook(folder / "periods.xlsx").worksheets[-1]
    assert (sheet["A2"].value, sheet["A2"].data_type) == (hostile, "s")
    second = [cell.value for cell in sheet[3]][1:]
    assert second == pytest.approx(["tonnes", "t", 2, 15e3, 75e3, 135e3, 75e3, 1e5, 2e5, 0.5])


def test_csv_text_guards_text_and_can_be_undone():
    table = pd.DataFrame({"@name": ["=1", "'-a", "b"], "value": [-1, 2, 3]})
    assert csv_text(table) == "'@name,value\n'=1,-1\n''-a,2\nb,3\n"
    assert list(without_formula_guards(pd.DataFrame({"a": ["'=1", "''-a", "'b"]}))["a"]) == [
        "=1",
        "'-a",
        "'b",
    ]


def test_a_new_run_removes_stale_exports(result, folder):
    (folder / "notes.xyz").write_text("mine")
    saved = set(folder.iterdir())
    pitwise.report(folder)
    result.save(folder)
    assert set(folder.iterdir()) == saved


@pytest.mark.parametrize("name", ["summary.json", "periods.csv", "scheduled_blocks.parquet"])
@pytest.mark.parametrize("damage", ["missing", "halved", "replaced"])
def test_a_damaged_folder_is_refused(folder, name, damage):
    whole = (folder / name).read_bytes()
    (folder / name).write_bytes(whole[: len(whole) // 2] if damage == "halved" else b"{}")
    if damage == "missing":
        (folder / name).unlink()
    with pytest.raises(pitwise.InputError, match=name):
        pitwise.report(folder)
