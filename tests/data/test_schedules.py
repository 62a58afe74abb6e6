import re

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.data.errors import InputError, PitwiseWarning
from pitwise.data.schedules.periods import read_sol, schedule_table, sol_text
from pitwise.mine import build_case
from pitwise.result import outcome_of
from pitwise.saving.plan_reading import read_plan
from support import read_periods, write_complex
from support import write_case as write_mine

pytestmark = pytest.mark.filterwarnings("error::pitwise.data.errors.PitwiseWarning")

PERIOD_OF = np.array([1, 2, 0], np.int32)
XYZ = "x,y,z,period\n"


@pytest.fixture
def periods(write_case, tmp_path):
    """Reads a schedule of the blocks at (5, 5, 15), (15, 5, 15) and (5, 5, 5)."""

    def read(text, edits=None):
        (tmp_path / "plan.csv").write_text(text)
        period_of = read_periods(build_case(pitwise.read(write_case(edits))), tmp_path / "plan.csv")
        return ((period_of + 1) % 3).tolist()

    return read


def test_a_table_counts_from_one_and_reads_back_in_any_order(periods):
    table = schedule_table(PERIOD_OF, 2, None)
    assert table["period"].tolist() == periods(table[::-1].to_csv(index=False)) == [2, 0, 1]


@pytest.mark.parametrize(
    "text",
    [
        XYZ + "5,5,5,2\n5,5,15,1\n",
        "Block,PERIOD\n2,2\n0,1\n",
        "Year;RL;EAST;NORTH\n2;5,0;5,0;5,0\n1;15,0;5,0;5,0\n",
        "xc,yc,zc,Mining Period\n5.4,4.6,5,2\n4.999,5.001,15,1\n",
        "x,y,z,year,period\n5,5,5,2031,2\n5,5,15,2030,1\n",
        "block,x,y,z,period\nB-7,5,5,5,2\nB-9,5,5,15,1\n",
        "block,x,y,z,period\n2,,,,2\n0,5,5,15,1\n",
        XYZ + "5,5,5,2\n5,5,15,1\n15,5,15,0\n5,5,25,0\n900,0,0,0\n",
        "x,y,z,dx,dy,dz,period\n2.5,5,5,5,10,10,2\n7.5,5,5,5,10,10,2\n5,5,15,10,10,10,1\n",
    ],
)
def test_schedules_from_other_tools(periods, text):
    assert periods(text) == [1, 0, 2]


def test_parquet_may_hold_text(write_case, tmp_path):
    rows = {"block": ["B-7", None], "x": ["5", "15"], "y": 5, "z": 15, "period": ["2", "1"]}
    pd.DataFrame(rows).to_parquet(tmp_path / "plan.parquet")
    assert read_periods(
        build_case(pitwise.read(write_case())), tmp_path / "plan.parquet"
    ).tolist() == [
        1,
        0,
        2,
    ]


def test_coordinates_may_have_the_names_that_the_case_gives_them(periods):
    edits = {"x,y,z": "u,v,w", "size =": 'coordinates = ["u", "v", "w"]\nsize ='}
    assert periods("w,v,u,period\n15,5,15,1\n", edits) == [0, 1, 0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (XYZ + "5,5,15,1\n15,5,15,0\n", "no row for 1 of the 3 blocks"),
        (XYZ + "5,5,15,1\n15,5,15,\n5,5,5,NA\n", "no period in 2 row(s)"),
        ("block," + XYZ + "1,5,5,15,1\n", "On line 2, block 1 at (5, 5, 15) is the case's block 0"),
    ],
)
def test_what_may_be_a_mistake_is_said(periods, text, warning):
    with pytest.warns(PitwiseWarning, match=re.escape(warning)):
        assert periods(text) == [1, 0, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("block,bench\n0,1\n", "no column 'period'; it has block, bench"),
        ("block,year,mining_period\n0,1,1\n", "it could be year or mining_period"),
        ("id,period\n0,1\n", "needs the columns x, y and z, or a column 'block'"),
        ("0,1\n1,1\n", "has no header"),
        ("block,period\n0,1\n0,1\n", "line 3: block 0 is also on line 2"),
        ("block,period\n3,1\n", "column block: '3' is not a block of this case"),
        ("block,year\n0,2030\n", "'2030' is not a whole number from 0 to 2; periods count from 1"),
        ("block,period\n0,\n1,\n", "blank or missing, and so is every other"),
        ("block,period\n0,1.5\n", "'1.5' is not a whole number"),
        ("block,period\n0,-1\n", "'-1' is not a whole number"),
        ("block,period\n0,True\n", "'True' is not a number"),
        ("block,period\n0,0\n1,\n", "line 3, column period: the cell is blank or missing, while"),
        (XYZ + "5,5,15,1\n25,5,15,1\n", "line 3: (25, 5, 15) is mined, but is not the centre"),
        (XYZ + "10,0,10,1\n", "line 2: (10, 0, 10) is mined, but"),
        (XYZ + "8,5,15,1\n", "line 2: (8, 5, 15) is mined, but"),
        (XYZ + "5,,15,1\n", "line 2, column y: the cell is blank"),
        (XYZ + "5,5,15,1\n5.1,5,15,2\n", "line 3: this block is also on line 2"),
        ("x,y,z,dx,dy,dz,period\n2.5,5,5,5,10,10,1\n7.5,5,5,5,10,10,2\n", "is mined whole"),
    ],
)
def test_bad_tables(periods, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        periods(text)


def reorder(path):
    table = pd.read_csv(path, dtype=str)
    table.sample(frac=1, random_state=1).to_csv(path, index=False)


@pytest.mark.parametrize("model", ["destinations", "complex"])
def test_a_run_is_worth_the_same_after_its_blocks_are_exported_in_another_order(tmp_path, model):
    case = write_complex(tmp_path) if model == "complex" else write_mine(tmp_path, model)
    mine = pitwise.read(case)
    period = np.minimum(build_case(mine).problem.depth + 1, 4) % 4
    first = pitwise.evaluate(
        mine, pd.DataFrame({"block": build_case(mine).source.ids, "period": period})
    )
    first.save(tmp_path / "run")
    for blocks in tmp_path.glob("*.csv"):
        reorder(blocks)

    with pytest.warns(PitwiseWarning, match="block numbers and coordinates disagree"):
        again = pitwise.evaluate(case, tmp_path / "run")
    assert again.objective == pytest.approx(first.objective)
    assert "matched by their coordinates" in again.summary["warnings"][0]
    for schedule in first, first.schedule, tmp_path / "run", tmp_path / "run/schedule.csv":
        with pytest.warns(PitwiseWarning, match="disagree"):
            assert np.array_equal(
                read_periods(outcome_of(again).mine, schedule), outcome_of(again).plan.period_of
            )


def test_mines_that_share_coordinates_are_told_apart(tmp_path):
    mine = pitwise.read(write_complex(tmp_path))
    table = pd.DataFrame(build_case(mine).source.xyz, columns=[*"xyz"]).assign(
        period=np.arange(80) % 3 + 1
    )
    names = ["north"] * 50 + ["south"] * 30
    for keys in {"mine": names}, {"block": range(80)}:
        assert (
            read_periods(build_case(mine), table.assign(**keys)[::-1]) == np.arange(80) % 3
        ).all()
    with pytest.raises(InputError, match="several blocks; add a column 'mine'"):
        read_periods(build_case(mine), table)
    with pytest.raises(InputError, match="'0' is in another mine"):
        read_periods(build_case(mine), pd.DataFrame({"block": [0], "mine": "south", "period": 1}))


def test_a_rotated_grid_is_matched_from_whole_metres(tmp_path):
    case = write_mine(tmp_path)
    case.write_text(case.read_text().replace("size =", "rotation = 33, size ="))
    blocks = pd.read_csv(tmp_path / "blocks.csv")
    plan = (blocks.x + 1j * blocks.y).to_numpy() * np.exp(-1j * np.radians(33)) + 5e5 + 7e6j
    blocks = blocks.assign(x=plan.real, y=plan.imag, period=np.arange(80) % 3 + 1)
    period_of = read_periods(build_case(pitwise.read(case, blocks)), blocks.round()[::-1])
    assert (period_of == np.arange(80) % 3).all()


def test_a_runs_own_schedule_must_be_whole(write_case, tmp_path):
    mine, run = pitwise.read(write_case()), tmp_path / "run"
    pitwise.evaluate(mine, pd.DataFrame({"block": [0, 1], "period": 1})).save(run)
    pd.read_csv(run / "schedule.csv")[:2].to_csv(run / "schedule.csv", index=False)
    for read, schedule in (read_plan, run), (read_periods, run), (read_plan, run / "schedule.csv"):
        with pytest.raises(InputError, match=r"no row for 1 of the 3 blocks.*damaged"):
            read(build_case(mine), schedule)


def test_a_solution_numbers_blocks_as_tables_do(write_case, tmp_path):
    mine = pitwise.read(write_case({"rock\n": "rock\n5,5,25,-99,-99,-99,-99,air\n"}))
    (tmp_path / "plan.sol").write_text("1 0 0 1\n3 0 1 1\n")
    assert read_periods(build_case(mine), tmp_path / "plan.sol").tolist() == [0, 2, 1]
    (tmp_path / "plan.sol").write_text("0 0 0 1\n")
    with pytest.raises(InputError, match="line 1: this is not a block"):
        read_periods(build_case(mine), tmp_path / "plan.sol")


def solution(folder, text):
    (folder / "mine.sol").write_text(text)
    period_of, share = read_sol(folder / "mine.sol", np.arange(3), 2, 2)
    return period_of.tolist(), share.tolist()


def test_a_solution_reads_back(tmp_path):
    text = sol_text(PERIOD_OF, 2, np.array([1, 0, 0]))
    assert text == "0 1 1 1\n2 0 0 1\n"
    assert solution(tmp_path, text) == ([1, 2, 0], [[0, 1], [0, 0], [1, 0]])
    assert solution(tmp_path, sol_text(np.full(3, 2), 2, None))[0] == [2, 2, 2]


def test_a_block_may_be_split_between_destinations(tmp_path):
    text = "0 0 1 0.25\n0 1 1 0.75\n1 0 0 0.999984\n1 0 1 0\n"
    assert solution(tmp_path, text) == ([1, 0, 2], [[0.25, 0.75], [1, 0], [0, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0 0 0.5\n0 0 1 0.5", "line 2: a block cannot be split between periods"),
        ("0 0 0 0.5", "line 1: a block is mined whole or not at all"),
        ("0 0 0 1\n0 0 0 1", "line 2: repeats the block, destination and period of line 1"),
        ("0 0 2 1", "line 1: period 2 is not a whole number from 0 to 1"),
        ("0 0 0 -1", "line 1: the fraction is negative"),
        ("0 0 0 1\n1 0", "line 2: expected 4 fields"),
    ],
)
def test_bad_solutions(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        solution(tmp_path, text)


def test_a_run_folder_names_blocks_by_id_and_a_holdout_run_gives_only_periods(write_case, tmp_path):
    case = write_case({"targets": "destinations", "rock\n": "rock\n5,5,25,-99,-99,-99,-99,air\n"})
    (tmp_path / "schedule.csv").write_text("block,period\n1,1\n2,0\n3,2\n")
    (tmp_path / "destinations.csv").write_text("block,s1,s2\n3,mill,leach\n1,leach,leach\n")
    mine = pitwise.read(case)
    plan = read_plan(build_case(mine), tmp_path)
    assert plan.period_of.tolist() == [0, 2, 1]
    assert plan.routing.sent_to.tolist() == [[1, 1], [0, 0], [0, 1]]
    (tmp_path / "summary.json").write_text('{"holdout": {}}')
    assert read_plan(build_case(mine), tmp_path).routing is None
