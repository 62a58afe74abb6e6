import re

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.data.errors import InputError
from pitwise.data.schedules import (
    read_schedule,
    read_sol,
    schedule_from_table,
    schedule_table,
    sol_text,
)
from pitwise.evaluation import read_plan

PERIOD_OF = np.array([1, 2, 0], np.int32)


def test_a_table_counts_from_one_and_reads_back_in_any_order(tmp_path):
    table = schedule_table(PERIOD_OF, 2, None)
    assert table["period"].tolist() == [2, 0, 1]
    table[::-1].to_csv(tmp_path / "schedule.csv", index=False)
    assert np.array_equal(read_schedule(tmp_path / "schedule.csv", np.arange(3), 2), PERIOD_OF)
    assert np.array_equal(schedule_from_table(table[::-1], np.arange(3), 2), PERIOD_OF)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"block": [0, 1]}, "no column 'period'"),
        ({"block": [0, 0], "period": [1, 1]}, "row 1: block 0 is also on row 0"),
        ({"block": [0], "period": [1]}, "no row for block 1"),
        ({"block": [0, 2], "period": [1, 1]}, "column block: '2' is not a block of this case"),
        ({"block": [0, 1], "period": [1, 3]}, "'3' is not a whole number from 0 to 2"),
        ({"block": [0, 1], "period": [1, 1.5]}, "'1.5' is not a whole number"),
        ({"block": [0, 1], "period": [1, None]}, "row 1, column period: the cell is blank"),
        ({"block": [0, 1], "period": [True, False]}, "'True' is not a number"),
    ],
)
def test_bad_tables(columns, message):
    with pytest.raises(InputError, match=re.escape(message)):
        schedule_from_table(pd.DataFrame(columns), np.arange(2), 2)


def test_blocks_are_found_by_id_and_unmined_air_is_ignored():
    table = pd.DataFrame({"Block": [7, 3, 0], "PERIOD": [1, 0, 2]})
    assert schedule_from_table(table, np.array([0, 7]), 2).tolist() == [1, 0]


def solution(folder, text):
    (folder / "mine.sol").write_text(text)
    period_of, share = read_sol(folder / "mine.sol", 3, 2, 2)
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
    plan = read_plan(mine, tmp_path)
    assert plan.period_of.tolist() == [0, 2, 1]
    assert plan.destination_of.tolist() == [[1, 1], [0, 0], [0, 1]]
    (tmp_path / "summary.json").write_text('{"holdout": {}}')
    assert read_plan(mine, tmp_path).destination_of is None
