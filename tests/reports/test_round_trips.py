"""Every table and surface that is written can be read again."""

import json

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.data.errors import InputError, PitwiseWarning
from pitwise.data.surfaces.surface import Surface
from pitwise.mine import build_case
from pitwise.result import outcome_of
from pitwise.saving.plan_reading import read_plan
from support import COMPLEX, read_periods, write_case, write_complex

pytestmark = pytest.mark.filterwarnings("error::pitwise.data.errors.PitwiseWarning")

AWKWARD = ["=mill", "'-mill", "'mill", "-", "NA", "007", "1,5", "#a; b|c", '5" ore', "Mühle"]


def saved(case, period, folder):
    """Evaluate the schedule that `period` gives for the blocks' centres, and export it."""
    mine = pitwise.read(case)
    result = pitwise.evaluate(
        mine,
        pd.DataFrame(
            {"block": build_case(mine).source.ids, "period": period(*build_case(mine).source.xyz.T)}
        ),
    )
    result.save(folder)
    pitwise.report(folder)
    return result


def by_bench(x, y, z):
    return np.minimum(np.unique(-z, return_inverse=True)[1] + 1, 4) % 4


@pytest.mark.parametrize(
    ("shape", "rotation", "decimals"),
    [
        ((7, 6, 4), 0, 6),
        ((7, 6, 4), 33, 6),
        ((7, 6, 4), -71.5, 1),
        ((7, 1, 4), 20, 9),
        ((1, 1, 4), 0, 6),
    ],
)
def test_a_surface_leaves_out_just_the_blocks_mined_by_then(tmp_path, shape, rotation, decimals):
    case, rng = write_case(tmp_path), np.random.default_rng(0)
    text = case.read_text().replace("size =", f"rotation = {rotation}, size =")
    i, j, k = np.indices(shape).reshape(3, -1)
    plan = (i + 1j * j) * 20 * np.exp(-1j * np.radians(rotation)) + 512345.6789 + 7123456.789j
    blocks = pd.DataFrame(
        {"x": plan.real, "y": plan.imag, "z": 15 * k + 0.25, "tonnes": 1, "cu_1": 1}
    )
    blocks.round(decimals).to_csv(tmp_path / "blocks.csv", index=False)
    case.write_text(text)
    period = rng.integers(0, 3, shape[:2])[i, j] + 4 - k
    period[period > 3] = 0
    saved(case, lambda *xyz: period, tmp_path / "run")

    for t in range(4):
        case.write_text(f'{text}\n[geometry]\nsurface = "run/surface_mine1_period0{t}.xyz"')
        assert np.array_equal(
            build_case(pitwise.read(case)).source.ids, np.flatnonzero((period == 0) | (period > t))
        )


def test_columns_that_a_surface_skips_are_mentioned(tmp_path):
    (tmp_path / "s.xyz").write_text("0 0 10\n10 0 10\n30 0 10\n")
    xyz = np.array([[x, 0, 5.0] for x in (0, 10, 20, 30)])
    with pytest.warns(PitwiseWarning, match="all but 1 of the 4 columns"):
        assert not Surface(tmp_path / "s.xyz").lies_under(xyz).any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0 0 5\n2 9 0 5\n3 0 9 5\n", "or else just those three columns"),
        ("0 0 5\n9 0 -9999\n0 9 5\n", "line 2, column z: '-9999' is no height"),
    ],
)
def test_bad_surfaces(tmp_path, text, message):
    (tmp_path / "s.xyz").write_text(text)
    with pytest.raises(InputError, match=message):
        Surface(tmp_path / "s.xyz").lies_under(np.ones((1, 3)))


@pytest.mark.parametrize("name", ["scheduled_blocks.csv", "scheduled_blocks.parquet"])
def test_scheduled_blocks_are_a_schedule_and_a_block_file(tmp_path, name):
    case = write_case(tmp_path)
    text = case.read_text().replace("destinations.mill", 'destinations."=mill"')
    case.write_text(text)
    result = saved(case, by_bench, tmp_path / "run")
    assert pitwise.evaluate(case, tmp_path / "run" / name).objective == result.objective

    case.write_text(text.replace("blocks.csv", f"run/{name}").replace("cu_{s}", "mean cu (%)"))
    again, blocks = pitwise.read(case), outcome_of(result).mine.source.blocks
    assert np.array_equal(build_case(again).source.xyz, blocks.xyz)
    assert build_case(again).source.blocks.grades["cu"][:, 0] == pytest.approx(
        blocks.grades["cu"].mean(axis=1)
    )
    assert np.array_equal(
        read_periods(build_case(again), tmp_path / "run"), outcome_of(result).plan.period_of
    )


@pytest.mark.parametrize("name", AWKWARD)
def test_destinations_of_any_name(tmp_path, name):
    case = write_case(tmp_path, "destinations")
    text = case.read_text().replace("destinations.mill", f"destinations.{json.dumps(name)}")
    case.write_text(text.replace("destinations.dump", "destinations.mill"))
    result = saved(case, by_bench, tmp_path / "run")
    assert set(result.destinations["s1"]) == {name, "mill"}
    assert pitwise.evaluate(case, tmp_path / "run").destinations.equals(result.destinations)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_policy_and_its_streams_with_places_of_any_name(tmp_path, name):
    quoted = json.dumps(name)
    text = COMPLEX.replace('"leach"', quoted).replace(".leach", f".{quoted}")
    case = write_complex(tmp_path, text.replace("mines.south", f"mines.{quoted}"))
    result = saved(case, by_bench, tmp_path / "run")
    again = pitwise.evaluate(case, tmp_path / "run")
    assert again.objective == pytest.approx(result.objective, rel=1e-12)
    pd.testing.assert_frame_equal(again.policy, result.policy)
    pd.testing.assert_frame_equal(again.streams, result.streams)


@pytest.mark.parametrize("period", [[1, 0], [0, 0]])
def test_a_minelib_run_without_coordinates(tmp_path, period):
    (tmp_path / "m.upit").write_text("TYPE: UPIT\nNBLOCKS: 2\nOBJECTIVE_FUNCTION:\n0 1\n1 -2\n")
    (tmp_path / "m.prec").write_text("0 0\n1 1 0\n")
    mine, run = pitwise.read(tmp_path / "m.upit"), tmp_path / "run"
    pitwise.evaluate(mine, pd.DataFrame({"block": [0, 1], "period": period})).save(run)
    pitwise.report(run)
    for name in (
        "",
        "schedule.csv",
        "schedule.sol",
        "scheduled_blocks.csv",
        "scheduled_blocks.parquet",
    ):
        assert (1 - read_plan(build_case(mine), run / name).period_of).tolist() == period
    with pytest.raises(InputError, match="needs a column 'block', as the case has no coordinates"):
        read_plan(build_case(mine), pd.DataFrame({"x": [0], "y": 0, "z": 0, "period": 1}))
