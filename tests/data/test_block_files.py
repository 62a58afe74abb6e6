import re

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.data.case_reading import read_case
from pitwise.data.errors import InputError
from pitwise.data.files import size_limits as limits
from support import SHARED, needs_shared

CASE = """\
model = "targets"
periods = 2
discount_rate = 0.1
{top}
slopes = {{ angle = 45, benches = 2 }}
metals.cu = {{ grade = "{grade}", unit = "%", price = 5000, per = "t" }}
mining.cost = 1
destinations.mill = {{ cost = 10, recovery.cu = 0.9 }}
[blocks]
file = "{file}"
size = [10, 10, 10]
{keys}
"""
WIDE = "x,y,z,tonnes,cu_1,cu_2\n5,5,15,2500,0.5,1\n5,5,5,2700,2,0.25\n"
COPPER = [[0.5, 1], [2, 0.25]]


@pytest.fixture
def read(tmp_path):
    def read(text=None, keys="", grade="cu_{s}", file="blocks.csv", top="", table=None):
        if text is not None:
            (tmp_path / file).write_bytes(text if isinstance(text, bytes) else text.encode())
        (tmp_path / "case.toml").write_text(CASE.format(keys=keys, grade=grade, file=file, top=top))
        return read_case(tmp_path / "case.toml", table)

    return read


@pytest.mark.parametrize(
    "text",
    [
        WIDE.replace(",", ";").replace(".", ",").replace("2500", "2.500,0"),
        WIDE.replace(",", "\t").encode("utf-16-le"),
        WIDE.replace(",", "   "),
        WIDE.replace("\n", ",\n").replace("2500", '"2,500"'),
        ("Modèle de blocs, 2024\n# size,10,10,10\n\n" + WIDE).encode("cp1252"),
        WIDE.replace("x,y,z,tonnes,cu_1,cu_2", "EAST,NORTH,RL,Tonnes (t),CU01,CU02"),
        WIDE.replace("cu_1,cu_2", "CU {1},CU {2}"),
        WIDE.replace("cu_2", "CU_2"),
        WIDE.replace("x,y,z", "IX,IY,IZ").replace("5,5,15", "1,1,2").replace("5,5,5", "1,1,1"),
        WIDE.replace(
            "cu_2\n",
            "cu_2\nVariable descriptions:,,,,,\nVariable types:,,,float,float,float\n"
            "Variable defaults:,,,-99,-99,-99\n",
        ),
    ],
)
def test_text_as_people_save_it(read, text):
    blocks = read(text).blocks
    assert blocks.grades["cu"].tolist() == COPPER
    assert blocks.tonnes[:, 0].tolist() == [2500, 2700]
    assert blocks.xyz.tolist() == [[5, 5, 15], [5, 5, 5]]


def test_workbooks_parquet_and_frames(read, tmp_path):
    frame = pd.DataFrame([row.split(",") for row in WIDE.split()[1:]]).astype(float)
    frame.columns = WIDE.split()[0].split(",")
    frame.to_parquet(tmp_path / "b.parquet")
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        pd.DataFrame({"About": ["a mine"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Model", startrow=2)
    for case in read(file="b.parquet"), read(file="b.xlsx"), read(table=frame):
        assert case.blocks.grades["cu"].tolist() == COPPER
    assert pitwise.read(tmp_path / "case.toml", blocks=frame[:1]).n_blocks == 1


BARE = "5,5,15,2500,0.5,1,ox\n5,5,5,2700,2,0.25,fresh\n"
NAMES = 'header = ["x", "y", "z", "tonnes", "cu_1", "cu_2", "rock"]'


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        BARE.replace(",", " "),
        BARE.replace(",", "\t").replace("ox", "high grade ox"),
        BARE.replace(",", ";").replace(".", ",").replace("ox", "ox,leached"),
        BARE.replace(",", " ").replace(".", ","),
        BARE.replace("ox", "").replace("fresh", ""),
        BARE.replace("fresh", "12"),
        BARE.replace("\n", ",\n"),
        "Block model 2024\n\n" + BARE.replace(",", " "),
        "# exported\n" + BARE,
        "# the model as it stood at the end of the year\n" + BARE.replace(",", " "),
    ],
)
def test_a_table_without_a_header_is_read_once_the_case_names_its_columns(read, text):
    assert read(text, NAMES).blocks.grades["cu"].tolist() == COPPER
    with pytest.raises(InputError, match=r"has no header.*blocks\.header"):
        read(text)


def test_a_sheet_without_a_header(read, tmp_path):
    frame = pd.DataFrame([[5, 5, 15, 2500, 0.5, 1, "ox"], [5, 5, 5, 2700, 2, 0.25, "fresh"]])
    frame.to_excel(tmp_path / "b.xlsx", header=False, index=False, startrow=2, startcol=1)
    assert read(keys=NAMES, file="b.xlsx").blocks.grades["cu"].tolist() == COPPER
    with pytest.raises(InputError, match=r"has no header.*blocks\.header"):
        read(file="b.xlsx")
    with pytest.raises(InputError, match=r"blocks\.header names 6"):
        read(keys=NAMES.replace('"x", ', ""), file="b.xlsx")


def test_one_column_without_a_header_fills_a_grid(read):
    case = read("0.5\nNA\n2\n", 'header = ["cu"]\ndensity = 2\ngrid = [3, 1, 1]', "cu")
    assert case.blocks.grades["cu"].tolist() == [[0.5], [0], [2]]


def test_a_header_may_repeat_the_given_names_or_have_numbers_for_names(read):
    repeated = read("X,Y,Z,Tonnes,CU_1,CU_2,Rock\n" + BARE, NAMES)
    numbered = read(WIDE.replace("cu_", ""), grade="{s}")
    assert repeated.blocks.grades["cu"].tolist() == numbered.blocks.grades["cu"].tolist() == COPPER


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (BARE, NAMES.replace(', "rock"', ""), "has 7 column(s), but blocks.header names 6"),
        (BARE, NAMES.replace('"x"', '"id", "x"'), "has 7 column(s), but blocks.header names 8"),
        ("x,y,z,tonnes,cu_2,cu_1,rock\n" + BARE, NAMES, "has a header of its own"),
        ("5,5,25,2500\n" + BARE, NAMES, "line 1: 4 cells where the header has 7"),
        ("5,5,25,2500,1,1\n" + WIDE, "", "expected a header of column names"),
    ],
)
def test_no_row_is_lost_and_no_column_misnamed(read, text, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, keys)


def test_long_rows_with_probabilities(read):
    text = "x,y,z,sg,real,cu\n5,5,15,2,10,1\n5,5,15,2,2,0.5\n5,5,5,3,2,2\n5,5,5,3,10,0.25\n"
    case = read(text, grade="cu", top="probabilities = [0.25, 0.75]")
    assert case.blocks.grades["cu"].tolist() == COPPER
    assert case.blocks.tonnes.tolist() == [[2000, 2000], [3000, 3000]]
    assert (case.ids.tolist(), case.probability.tolist()) == ([0, 2], [0.25, 0.75])
    with pytest.raises(InputError, match="realisation 10 has 1 of the 2 blocks"):
        read(text.removesuffix("5,5,5,3,10,0.25\n"), grade="cu")


def test_a_file_for_each_realisation(read, tmp_path):
    (tmp_path / "r1.csv").write_text("x,y,z,cu\n5,5,15,0.5\n5,5,5,2\n")
    (tmp_path / "r2.csv").write_text("CU,X,Y,Z\n0.25,5,5,5\n1,5,5,15\n")
    case = read(keys="tonnes = 100", grade="cu", file="r{s}.csv")
    assert case.blocks.grades["cu"].tolist() == COPPER


@pytest.mark.parametrize(
    ("head", "keys"),
    [
        ("sim\n1 2 1 2 5 5 5 10 10 10 2", ""),
        ("sim\n1 2 1 2", ""),
        ("grid (2x1x2)\n1", ""),
        ("sim\n1", "grid = [2, 1, 2]"),
    ],
)
def test_stacked_grids_run_x_fastest(read, head, keys):
    text = f"{head}\ncu\n" + "".join(f"{value}\n" for value in range(8))
    blocks = read(text, f"density = 2\n{keys}", "cu").blocks
    assert blocks.grades["cu"].tolist() == [[0, 4], [1, 5], [2, 6], [3, 7]]
    assert blocks.xyz.tolist() == [[5, 5, 5], [15, 5, 5], [5, 5, 15], [15, 5, 15]]
    with pytest.raises(InputError, match="7 rows do not make"):
        read(text.removesuffix("7\n"), f"density = 2\n{keys}", "cu")


def test_air_leaves_gaps_and_missing_grades_are_barren(read):
    text = "x,y,z,tonnes,rock,cu\n5,5,35,-99,,-99\n5,5,25,9,Air,3\n5,5,15,9,ox,-\n5,5,5,9,ox,1\n"
    case = read(text, 'material = "rock"', "cu")
    assert (case.ids.tolist(), case.blocks.materials) == ([2, 3], ("ox",))
    assert case.blocks.grades["cu"].tolist() == [[0], [1]]
    assert case.notes == (
        "Took a missing cu grade as 0 in 1 row(s), first on line 4.",
        "Took 2 row(s) as air: named so, or without tonnes.",
    )


def test_sub_blocks_keep_their_tonnes_and_metal(read):
    text = (
        "xc,yc,zc,xinc,yinc,zinc,density,rock,cu\n"
        "2.5,5,5,5,10,10,2,ox,1\n7.5,5,5,5,10,10,3,fresh,2\n5,5,15,10,10,10,2,ox,0\n"
    )
    case = read(text, 'material = "rock"', "cu")
    assert case.blocks.xyz.tolist() == [[5, 5, 5], [5, 5, 15]]
    assert case.blocks.tonnes.tolist() == [[2500], [2000]]
    assert case.blocks.grades["cu"].tolist() == [[1.6], [0]]
    assert [case.blocks.materials[code] for code in case.blocks.material[:, 0]] == ["fresh", "ox"]
    assert case.ids.tolist() == [0, 2]


def test_a_rotated_grid_is_read_and_detected(read, tmp_path):
    cells = np.indices((6, 5, 2)).reshape(3, -1).T
    plan = (cells[:, 0] + 1j * cells[:, 1]) * 10 * np.exp(-1j * np.radians(30)) + 5e5 + 7e6j
    frame = pd.DataFrame({"x": plan.real, "y": plan.imag, "z": cells[:, 2] * 10, "cu": 1})
    text = frame.round(3).to_csv(index=False)
    assert np.array_equal(read(text, "density = 2\nrotation = 30", "cu").blocks.cells, cells)
    with pytest.raises(InputError, match=r"a rotated grid needs blocks\.rotation"):
        read(text, "density = 2", "cu")
    drafted = read_case(pitwise.init(tmp_path / "blocks.csv", tmp_path / "draft.toml"))
    assert np.array_equal(drafted.blocks.cells, cells)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (WIDE.replace("0.5", "-0.5"), "", "'-0.5' is negative; list a code in blocks.missing"),
        (WIDE.replace("0.5", "-999"), 'missing_grade = "error"', "line 2, column cu_1: '-999'"),
        (WIDE.replace("5,5,5", "#REF!,5,5"), "", "line 3, column x: '#REF!' is not a number"),
        (WIDE.replace("x,", "u,"), "", "name them in blocks.coordinates"),
        ("x;y;z;tonnes;cu_1\n5;5;5;2,500;1\n", "", "its comma is ambiguous: set blocks.decimal"),
        (WIDE, 'density = "tonnes"', "'2500' is impossible: above 23 t/m3"),
        (WIDE, "grid = [200, 200, 200]", "8,000,000 blocks are above the limit of 5,000,000"),
    ],
)
def test_refusals_name_the_key_that_settles_them(read, text, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, keys)


def test_a_wrong_code_page_does_not_turn_ore_into_waste(write_case):
    path = write_case({"fresh": "руда"})
    blocks = path.with_name("blocks.csv")
    blocks.write_bytes(blocks.read_text("utf-8").encode("cp1251"))
    with pytest.raises(InputError, match='encoding = "cp1251"'):
        read_case(path)


def test_a_case_too_large_for_memory_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 300)
    with pytest.raises(InputError, match="GB of memory"):
        read(WIDE)


@needs_shared
@pytest.mark.parametrize(("name", "n_blocks"), [("bmodel.csv", 5572), ("3d_grid.out", 64000)])
def test_published_samples_read_from_their_drafts(tmp_path, name, n_blocks):
    path = pitwise.init(SHARED / "samples" / name, tmp_path)
    path.write_text(path.read_text().replace("# negative", "negative"))
    assert read_case(path).blocks.n_blocks == n_blocks
