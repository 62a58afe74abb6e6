"""A lease boundary and keep-out areas, from drawings and from tables."""

import ezdxf
import numpy as np
import pandas as pd
import pytest
from control_case import Section

import pitwise
from pitwise.mine import build_case

pytestmark = pytest.mark.usefixtures("on_one_core")

BOX = [(10, 10), (50, 10), (50, 40), (10, 40)]
CENTRES = pd.DataFrame(
    [(x, y) for x in range(5, 80, 10) for y in range(5, 60, 10)], columns=["x", "y"]
)


def flat_mine(rotation=0, **geometry):
    """One bench of 8 by 6 blocks of 10 m, turned clockwise about the origin."""
    cos, sin = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
    x, y = (CENTRES.to_numpy() @ [[cos, -sin], [sin, cos]]).T
    blocks = pd.DataFrame({"x": x, "y": y, "z": 5, "tonnes": 10, "v_1": 50})
    keys = Section(0, 1, 1).keys({}, geometry=geometry)
    keys["blocks"] = keys["blocks"] | {"rotation": rotation}
    return pitwise.read(keys, blocks)


def allowed(**keys):
    return (build_case(flat_mine(**keys)).problem.rules.earliest == 0).tolist()


def where(test):
    return CENTRES.eval(test).tolist()


def drawn(path, draw):
    document = ezdxf.new()
    draw(document.modelspace())
    document.saveas(path := path / "outline.dxf")
    return str(path)


def polyline(corners, close=True, layer="lease"):
    return lambda space: space.add_lwpolyline(corners, close=close, dxfattribs={"layer": layer})


def listed(path, text):
    (path := path / "outline.csv").write_text(text)
    return str(path)


def test_no_part_of_a_mined_block_crosses_an_outline_or_its_standoff(tmp_path):
    box = drawn(tmp_path, polyline(BOX))
    inside = "10 < x < 50 and 10 < y < 40"
    assert allowed(boundary=box) == where(inside)
    assert allowed(keep_out=box) == where(f"not ({inside})")
    assert allowed(boundary=box, standoff=10) == where("20 < x < 40 and 20 < y < 30")
    assert allowed(boundary=box, standoff=0.5) == where("20 < x < 40 and 20 < y < 30")
    assert allowed(keep_out=box, standoff=5) == where("x > 60 or y > 50")


def test_a_small_area_within_one_block_keeps_that_block_out(tmp_path):
    well = drawn(tmp_path, lambda space: space.add_circle((22, 33), 1))
    assert allowed(keep_out=well) == where("not (x == 25 and y == 35)")


def test_the_footprints_turn_with_the_grid(tmp_path):
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    box = drawn(tmp_path, polyline(np.array(BOX) @ [[cos, -sin], [sin, cos]]))
    assert allowed(rotation=30, boundary=box) == where("10 < x < 50 and 10 < y < 40")


def test_lines_that_meet_make_an_outline_and_neighbouring_leases_join(tmp_path):
    def draw(space):
        for start, end in [(0, 1), (2, 1), (2, 3), (3, 0)]:
            space.add_line(BOX[start], np.add(BOX[end], 0.0001))
        polyline([(50, 10), (70, 10), (70, 40), (50, 40)])(space)
        space.add_text("Lease 12")

    assert allowed(boundary=drawn(tmp_path, draw)) == where("10 < x < 70 and 10 < y < 40")


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n10,10\n50,10\n50,40\n10,40\n",
        "Lease corners\n\nEasting;Northing;RL\n10,0;10,0;3\n50;10;3\n50;40;3\n10;40;3\n10;10;3\n",
        "10 10\n50 10\n50 40\n10 40\n",
        "Outline,X,Y\na,10,10\na,30,10\na,30,40\na,10,40\nb,30,10\nb,50,10\nb,50,40\nb,30,40\n",
        "x,y\n10,10\n30,10\n30,40\n10,40\n10,10\n30,10\n50,10\n50,40\n30,40\n30,10\n",
        "name,x,y\nA,10,10\nB,50,10\nC,50,40\nD,10,40\n",
    ],
)
def test_a_table_of_corners_is_read_however_it_was_saved(tmp_path, text):
    assert allowed(boundary=listed(tmp_path, text)) == where("10 < x < 50 and 10 < y < 40")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (
            polyline(BOX, close=False),
            r"layer LEASE: an outline is open, .* \(10, 10\) and \(10, 40\)",
        ),
        (polyline([BOX[i] for i in (0, 2, 1, 3)]), r"layer LEASE: .* crosses itself at \(30, 25\)"),
        (
            polyline(np.add(BOX, 5000)),
            r"layer LEASE: the outline at \(5010, 5010\) misses the block",
        ),
        (lambda space: space.add_text("lease"), "holds no outline"),
    ],
)
@pytest.mark.parametrize("key", ["boundary", "keep_out"])
def test_a_faulty_outline_is_refused_with_its_layer_and_place(tmp_path, key, draw, message):
    with pytest.raises(pitwise.InputError, match=message):
        flat_mine(**{key: drawn(tmp_path, draw)})


def test_one_drawing_may_hold_both_on_their_own_layers(tmp_path):
    def draw(space):
        polyline(BOX)(space)
        polyline([(21, 21), (29, 21), (29, 29)], layer="creek")(space)

    path = drawn(tmp_path, draw)
    with pytest.raises(pitwise.InputError, match=r"layer CREEK: .* lies within another outline"):
        flat_mine(boundary=path)
    found = allowed(boundary=path, boundary_layer="Lease", keep_out=path, keep_out_layer="creek")
    assert found == where("10 < x < 50 and 10 < y < 40 and not (x == 25 and y == 25)")


@pytest.mark.parametrize("seed", range(2))
def test_the_plan_and_the_cost_of_a_boundary_equal_enumeration(tmp_path, seed):
    section, mining = Section(seed, 4, 2), {"max": 300}
    schedules = section.schedules()
    optimum = section.optimum(schedules[(schedules[:, section.x == 3] == 3).all(axis=1)], mining)
    lease = listed(tmp_path, "x,y\n-5,-5\n34,-5\n34,20\n-5,20\n")
    mine = pitwise.read(section.keys(mining, geometry={"boundary": lease}), section.blocks())
    result = pitwise.solve(mine, iterations=200)
    assert result.objective == pytest.approx(optimum)
    assert result.bound >= optimum - 1e-6
    (cost,) = result.summary["control_costs"]
    assert cost["found"] == pytest.approx(section.optimum(schedules, mining) - optimum)
    assert cost["at_least"] - 1e-6 <= cost["found"] <= cost["at_most"] + 1e-6
    everything = section.blocks()[["x", "y", "z"]].assign(period=3)
    assert pitwise.evaluate(mine, everything).violations[0].startswith("boundary: block 3 is mined")


def test_an_outline_within_the_boundary_is_refused_even_if_it_touches_it(tmp_path):
    def draw(space):
        polyline(BOX)(space)
        polyline([BOX[0], (29, 21), (21, 29)])(space)

    with pytest.raises(pitwise.InputError, match="lies within another outline"):
        flat_mine(boundary=drawn(tmp_path, draw))


def test_an_outlines_name_may_differ_in_case_and_spaces(tmp_path):
    path = tmp_path / "area.csv"
    path.write_text("outline,x,y\nRIVER ,10,10\nriver,50,10\n River,50,40\nriver,10,40\n")
    assert allowed(boundary=path) == where("10 < x < 50 and 10 < y < 40")
