"""Schedules and phases that give positions and labels as the planner's own files do."""

import itertools

import pandas as pd
import pytest
from site_case import keys_with

import pitwise
from pitwise import InputError, PitwiseWarning
from pitwise.mine import build_case
from support import read_periods

pytestmark = pytest.mark.filterwarnings("error::pitwise.data.errors.PitwiseWarning")

CELLS = pd.DataFrame(itertools.product([3, 4, 5], [7, 8], [1, 2]), columns=["i", "j", "k"])
PERIODS = [1, 2, 0, 1, 1, 2, 2, 0, 0, 1, 2, 2]


def keys_for(**blocks):
    changes = {f"blocks.{key}": value for key, value in blocks.items()}
    return keys_with(changes | {"blocks.size": [10, 20, 5], "metals.cu.grade": "cu"})


def blocks_at(positions):
    return positions.assign(tonnes=2500, cu=1.0, rock="fresh")


def periods(mine, schedule):
    return ((read_periods(build_case(mine), schedule) + 1) % 3).tolist()


def in_depths(top):
    return pd.DataFrame({"x": 10 * CELLS.i, "y": 20 * CELLS.j, "z": top + 5 * (CELLS.k - 1)})


LAYOUTS = {
    "indices": (CELLS, {}),
    "indices down": (CELLS, {"levels": "down"}),
    "rotated indices": (CELLS, {"levels": "down", "rotation": 30, "origin": [500, 900, 40]}),
    "indices called x, y, z": (CELLS.set_axis([*"xyz"], axis=1), {"indices": [*"xyz"]}),
    "depths": (in_depths(2.5), {"levels": "down"}),
    "named depths": (
        in_depths(2.5).set_axis(["u", "v", "depth"], axis=1),
        {"levels": "down", "coordinates": ["u", "v", "depth"]},
    ),
}


@pytest.mark.parametrize(("positions", "keys"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_schedule_matches_in_the_files_positions_and_in_those_of_results(positions, keys):
    mine = pitwise.read(keys_for(**keys), blocks_at(positions))
    centres = pd.DataFrame(build_case(mine).source.xyz, columns=[*"xyz"])
    for table in positions, centres:
        schedule = table.assign(period=PERIODS)
        assert periods(mine, schedule[::-1]) == PERIODS
        assert periods(mine, schedule[-2:]) == [0] * 10 + [2, 2]


def test_indices_count_from_the_files_lowest_even_if_that_is_air():
    blocks = blocks_at(CELLS)
    blocks.loc[blocks.i == 3, "rock"] = "air"
    mine = pitwise.read(keys_for(), blocks)
    assert periods(mine, CELLS.assign(period=PERIODS)[4:]) == PERIODS[4:]
    with pytest.raises(InputError, match=r"row 0: \(3, 7, 1\) is mined, but is not"):
        periods(mine, CELLS.assign(period=PERIODS))


def test_depths_that_could_be_heights_are_refused_unless_blocks_are_numbered():
    positions = in_depths(-2.5)
    mine = pitwise.read(keys_for(levels="down"), blocks_at(positions))
    with pytest.raises(InputError, match=r"is block 1 with x, y, z as centres.*but block 0 with"):
        periods(mine, positions.assign(period=PERIODS))
    for table in positions, positions.assign(z=-positions.z):
        assert periods(mine, table.assign(block=range(12), period=PERIODS)) == PERIODS


@pytest.mark.parametrize(("positions", "keys"), LAYOUTS.values(), ids=LAYOUTS)
def test_pushbacks_match_in_the_files_positions(tmp_path, positions, keys):
    top = CELLS.k == (1 if "levels" in keys else 2)
    text = positions.assign(Pushback=top.map({True: "PB1", False: "PB 2"}))[::-1].to_csv(
        index=False
    )
    (tmp_path / "p.csv").write_text(text + "Source: pit design, revision 3\n")
    phased = keys_for(**keys) | {"phases": {"file": str(tmp_path / "p.csv")}}
    case = build_case(pitwise.read(phased, blocks_at(positions))).source
    assert case.phase_of.tolist() == (2 - top).tolist()
    assert "at the foot" in case.notes[-1]


def test_a_schedule_may_have_labels_and_a_total(tmp_path):
    mine = pitwise.read(keys_for(), blocks_at(CELLS))
    labels = [f"Year {period}" if period else "Not mined" for period in PERIODS]
    text = CELLS.assign(Year=labels, tonnes=2500).to_csv(index=False)
    (tmp_path / "plan.csv").write_text(text + "Total,,,,30000\n")
    with pytest.warns(PitwiseWarning, match=r"plan\.csv: Skipped 1 row.*'Total 30000'"):
        assert periods(mine, tmp_path / "plan.csv") == PERIODS


def test_a_block_file_may_label_its_phases_and_time_windows():
    is_top = CELLS.k == 2
    blocks = blocks_at(CELLS).assign(
        Pushback=is_top.map({True: "PB1", False: "PB2"}), start=is_top.map({False: "Year 2"})
    )
    keys = keys_for(earliest="start") | {"phases": {"column": "pushback"}}
    case = build_case(pitwise.read(keys, blocks)).source
    assert case.phase_of.tolist() == [2, 1] * 6
    assert case.precedence.earliest.tolist() == [1, 0] * 6
