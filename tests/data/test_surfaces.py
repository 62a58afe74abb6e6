"""Surfaces from drawings and tables, against ground whose height is known."""

import ezdxf
import numpy as np
import pandas as pd
import pytest
from ezdxf.math import OCS, Vec3

import pitwise
from pitwise import InputError, PitwiseWarning
from pitwise.cli.main import run
from pitwise.data.surfaces.dxf import read_dxf
from pitwise.data.surfaces.surface import Surface

CENTRES = np.mgrid[5:120:10, 5:80:10, 302.5:370:5].reshape(3, -1).T
X, Y, Z = CENTRES.T
ABOVE_SLOPE = Z > 310 + X * 0.4 + 0.01
FAR = np.array([612_345.6, 7_654_321.2, 0])


def drawn(folder, *draws):
    drawing = ezdxf.new()
    for draw in draws:
        draw(drawing.modelspace())
    drawing.saveas(folder / "s.dxf")
    return folder / "s.dxf"


def on(layer, **more):
    return {"layer": layer, **more}


def contours(space, layer=lambda x: "MINOR" if x % 40 else "MAJOR"):
    """Of the plane z = 310 + 0.4 x."""
    for x in range(0, 121, 20):
        space.add_lwpolyline([(x, -9), (x, 89)], dxfattribs=on(layer(x), elevation=310 + x * 0.4))


def faces(space, east=120):
    corners = [(x, y, 310 + x * 0.4) for x, y in ((0, -9), (east, -9), (east, 89), (0, 89))]
    space.add_3dface(corners, dxfattribs=on("TIN"))


def rectangle(inset, z, layer):
    corners = [(inset, inset), (120 - inset, inset), (120 - inset, 80 - inset), (inset, 80 - inset)]
    return lambda space: space.add_polyline3d(
        [(*xy, z) for xy in corners], close=True, dxfattribs=on(layer)
    )


def pit_design(space):
    rectangle(11, 315, "DESIGN")(space)
    rectangle(27, 301, "DESIGN")(space)


def second_survey(space):
    for x, y in np.mgrid[7:120:22, 3:80:18].reshape(2, -1).T.tolist():
        space.add_point((x, y, 280 + x * 0.4), dxfattribs=on("BEDROCK"))


def drillholes(space):
    for x in (30, 50, 70):
        space.add_line((x, 30, 310 + x * 0.4), (x, 44, 250), dxfattribs=on("HOLES"))


def assert_is_the_slope(path, layer=None):
    surface = Surface(path, layer)
    assert surface.lies_under(CENTRES).tolist() == ABOVE_SLOPE.tolist()
    return surface


# Each draws a ring of radius 30 about (60, 40), at a height of 320.
MIRRORED = {"extrusion": (0, 0, -1)}


def ring_of_arcs(space):
    space.add_arc((60, 40, 320), 30, 0, 100)
    space.add_arc((-60, 40, -320), 30, 180, 80, dxfattribs=MIRRORED)


def ring_of_nested_inserts(space):
    space.doc.blocks.new("oval", base_point=(1, 1, 1)).add_ellipse((1, 1, 1), (2, 0, 0), 0.5)
    space.doc.blocks.new("outer").add_blockref("oval", (0, 0, 5), {"xscale": 0.5})
    space.add_blockref("outer", (60, 40, 310), {"xscale": 30, "yscale": -30, "zscale": 2})


def ring_of_a_spline(space):
    arc = ezdxf.math.rational_bspline_from_arc((60, 40, 320), 30, 0, 360)
    space.add_spline().apply_construction_tool(arc)


def ring_of_a_smoothed_polyline(space):
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 120, endpoint=False)) * 30 + 60 + 40j
    line = space.add_polyline3d([], close=True)
    line.append_vertices([(0, 0, 9), (99, 0, 9)], {"flags": 16})
    line.append_vertices([(at.real, at.imag, 320) for at in turn], {"flags": 8})


RINGS = {
    "circle": lambda space: space.add_circle((60, 40, 320), 30),
    "mirrored circle": lambda space: space.add_circle((-60, 40, -320), 30, MIRRORED),
    "arcs": ring_of_arcs,
    "ellipse": lambda space: space.add_ellipse((60, 40, 320), (0, 30, 0), 1),
    "bulges": lambda space: space.add_lwpolyline(
        [(30, 40, 1), (90, 40, 1)], "xyb", close=True, dxfattribs={"elevation": 320}
    ),
    "mirrored, clockwise bulges": lambda space: space.add_polyline2d(
        [(-30, 40, -1), (-90, 40, -1)],
        "xyb",
        close=True,
        dxfattribs={"elevation": (0, 0, -320), **MIRRORED},
    ),
    "heights on vertices": lambda space: space.add_polyline2d(
        [((30, 40, 320), 1), ((90, 40, 320), 1)], "vb", close=True
    ),
    "spline": ring_of_a_spline,
    "smoothed polyline": ring_of_a_smoothed_polyline,
    "nested inserts": ring_of_nested_inserts,
}


@pytest.mark.parametrize("ring", RINGS)
def test_every_way_to_draw_a_ring_gives_the_same_cone(tmp_path, ring):
    def rim_and_apex(space):
        space.add_circle((60, 40, 360), 80)
        space.add_point((60, 40, 305))

    surface = Surface(drawn(tmp_path, RINGS[ring], rim_and_apex))
    height = np.interp(np.hypot(X - 60, Y - 40), [0, 30, 80], [305, 320, 360])
    for rise in (-0.15, 0.15):
        assert (surface.lies_under(np.c_[X, Y, height + rise]) == (rise > 0)).all()


def test_a_spline_passes_through_its_fit_points(tmp_path):
    fit = [(0, 0, 5), (30, 20, 9), (70, -10, 2), (90, 40, 7)]
    points = read_dxf(drawn(tmp_path, lambda space: space.add_spline(fit))).layers["0"].points
    assert np.linalg.norm(points[:, None] - fit, axis=2).min(axis=0).max() < 1.5


def test_a_tilted_polyline_is_put_in_world_coordinates(tmp_path):
    normal = Vec3(-0.4, 0, 1).normalize()
    corners = [(x, y, 310 + x * 0.4) for x, y in ((0, 0), (120, 0), (120, 80), (0, 80))]
    own = list(OCS(normal).points_from_wcs(corners))
    keys = {"extrusion": normal, "elevation": own[0].z}
    assert_is_the_slope(
        drawn(tmp_path, lambda space: space.add_lwpolyline(own, "xy", dxfattribs=keys))
    )


def test_a_repeated_insert_is_read_in_every_row_and_column(tmp_path):
    def draw(space):
        space.doc.blocks.new("peg").add_point((1, 0, 7))
        row = space.doc.blocks.new("row")
        row.add_blockref("peg", (0, 0, 0)).grid(size=(1, 3), spacing=(0, 10))
        keys = on("pegs", rotation=90, xscale=2)
        space.add_blockref("row", (100, 200, 1), keys).grid(size=(2, 1), spacing=(50, 0))

    points = read_dxf(drawn(tmp_path, draw)).layers["PEGS"].points.round(6)
    assert sorted(points.tolist()) == [[x, y, 8] for x in (50, 100) for y in (202, 222, 242)]


def test_a_polygon_mesh_may_be_closed(tmp_path):
    def draw(space):
        mesh = space.add_polymesh((4, 2))
        for m, (x, y) in enumerate([(-1, -1), (1, -1), (1, 1), (-1, 1)]):
            mesh.set_mesh_vertex((m, 0), (60 + x, 40 + y, 300))
            mesh.set_mesh_vertex((m, 1), (60 + 61 * x, 40 + 61 * y, 360))
        mesh.close(True, False)

    above = 299 + np.maximum(abs(X - 60), abs(Y - 40)) < Z
    assert Surface(drawn(tmp_path, draw)).lies_under(CENTRES).tolist() == above.tolist()


@pytest.mark.parametrize("seed", range(8))
def test_the_ground_passes_through_every_line(tmp_path, seed):
    rng = np.random.default_rng(seed)
    ends = np.stack([np.tile([0, 500], (6, 1)), np.sort(rng.uniform(0, 90, (6, 2)), axis=0)], 2)
    lines = np.dstack([ends, rng.uniform(300, 340, (6, 2))]) + FAR * (seed % 2)
    lines[2] = lines[2, 0] + np.outer([0.3, 0.6], lines[2, 1] - lines[2, 0])
    surface = Surface(drawn(tmp_path, lambda space: [space.add_line(*ends) for ends in lines]))
    share = rng.uniform(0.05, 0.95, (40, 1, 1))
    along = (lines[1:-1, 0] * share + lines[1:-1, 1] * (1 - share)).reshape(-1, 3)
    for rise in (-0.1, 0.1):
        assert (surface.lies_under(along + np.array([0, 0, rise])) == (rise > 0)).all()


def test_a_breakline_decides_a_squares_diagonal(tmp_path):
    for ridge, others in ((0, 2), (1, 3)), ((1, 3), (0, 2)):
        corners = np.array([(0, 0), (80, 0), (80, 80), (0, 80)])

        def draw(space, ridge=corners[list(ridge)], others=corners[list(others)]):
            space.add_line(*[(*xy, 40) for xy in ridge])
            for xy in others:
                space.add_point((*xy, 10))

        assert not Surface(drawn(tmp_path, draw)).lies_under(np.array([[41, 40, 38.0]])).any()


def test_close_points_at_map_coordinates_all_count(tmp_path):
    rng = np.random.default_rng(0)
    points = np.c_[rng.uniform(0, 12, (1500, 2)), rng.uniform(300, 310, 1500)]
    probes = np.c_[rng.uniform(1, 11, (500, 2)), rng.uniform(300, 310, 500)]
    found = []
    for shift in (0, FAR):
        np.savetxt(tmp_path / "s.xyz", points + shift)
        found.append(Surface(tmp_path / "s.xyz").lies_under(probes + shift).tolist())
    assert found[0] == found[1]


def test_a_block_whose_centre_is_on_the_surface_stays(tmp_path):
    (tmp_path / "s.xyz").write_text("-3 -7 332.5\n171 -1 332.5\n133 97 332.5\n-11 91 332.5\n")
    assert Surface(tmp_path / "s.xyz").lies_under(CENTRES).tolist() == (Z > 333).tolist()


def with_unknown_entity(path):
    unknown = (
        "  0\nAECC_COGO_POINT\n  5\nFFF0\n100\nAcDbEntity\n  8\nSurvey\n100\nAeccDbCogoPoint\n"
    )
    path.write_text(path.read_text().replace("ENTITIES\n", f"ENTITIES\n{unknown}", 1))
    return path


def write_case_on(folder, geometry):
    pd.DataFrame(CENTRES, columns=list("xyz")).to_csv(folder / "b.csv", index=False)
    (folder / "case.toml").write_text(
        'model = "targets"\nperiods = 1\ndiscount_rate = 0\nmining.cost = 1\n'
        'blocks = { file = "b.csv", size = [10, 10, 5], density = 2 }\n'
        "slopes = { angle = 45, benches = 2 }\ndestinations.mill.price = 9\n"
        f'[geometry]\nsurface = "s.dxf"\n{geometry}'
    )
    return folder / "case.toml"


def test_check_and_solve_say_which_entities_were_skipped(tmp_path, capsys):
    with_unknown_entity(drawn(tmp_path, contours, lambda space: space.add_text("A note")))
    case = write_case_on(tmp_path, "")
    said = "s.dxf: skipped what pitwise cannot read: 1 AECC_COGO_POINT on layer SURVEY."
    found = pitwise.check(case)
    assert (found.facts["Blocks"], found.warnings) == (f"{(~ABOVE_SLOPE).sum():,}", (said,))
    assert run(["solve", str(case), "--iterations", "1", "--out", str(tmp_path / "run")]) == 0
    assert said in "".join(capsys.readouterr())


def test_what_was_skipped_is_named_when_nothing_else_is_left(tmp_path):
    with pytest.raises(InputError, match=r"has no mesh.*1 AECC_COGO_POINT on layer SURVEY"):
        Surface(with_unknown_entity(drawn(tmp_path))).lies_under(CENTRES)


def test_only_the_named_layers_give_warnings(tmp_path):
    path = with_unknown_entity(drawn(tmp_path, contours, pit_design))
    assert not assert_is_the_slope(path, ["major", "Minor"]).warnings


def test_an_absent_block_is_skipped_and_a_circular_one_refused(tmp_path):
    path = drawn(tmp_path, contours, lambda space: space.add_blockref("gone", (0, 0)))
    assert "absent block gone" in assert_is_the_slope(path).warnings[0]

    def circular(space):
        space.doc.blocks.new("a").add_blockref("a", (1, 1))
        space.add_blockref("a", (0, 0))

    with pytest.raises(InputError, match="inserted into itself"):
        Surface(drawn(tmp_path, circular)).lies_under(CENTRES)


def test_a_spline_without_points_is_skipped(tmp_path):
    path, spline = drawn(tmp_path, contours), "  0\nSPLINE\n100\nAcDbEntity\n100\nAcDbSpline\n"
    path.write_text(path.read_text().replace("ENTITIES\n", f"ENTITIES\n{spline}", 1))
    assert "1 SPLINE on layer 0" in assert_is_the_slope(path).warnings[0]


def test_a_floor_of_faces_may_be_at_zero_below_steep_walls(tmp_path):
    def draw(space):
        for (west, low), (east, high) in (
            ((0, 0), (60, 0)),
            ((60, 0), (61, 90)),
            ((61, 90), (120, 90)),
        ):
            space.add_3dface([(west, 0, low), (east, 0, high), (east, 80, high), (west, 80, low)])

    assert (
        Surface(drawn(tmp_path, draw)).lies_under(np.c_[X, Y, Z - 300]).tolist()
        == (X < 60).tolist()
    )


def test_a_drawing_may_begin_with_several_comments(tmp_path):
    path = drawn(tmp_path, contours)
    path.write_text("999\nExported\n999\nIn metres\n" + path.read_text())
    assert_is_the_slope(path)


@pytest.mark.parametrize("layer", ["LEASE", "MAJOR"])
@pytest.mark.parametrize("ground", [contours, faces])
def test_lines_without_heights_are_skipped_with_a_warning(tmp_path, ground, layer):
    path = drawn(
        tmp_path, ground, rectangle(13, 0, layer), lambda s: s.add_circle((9, 9), 3, on(layer))
    )
    (warning,) = assert_is_the_slope(path).warnings
    assert f"at z = 0 on layer {layer}" in warning


def test_a_contour_or_a_pit_floor_may_be_at_zero(tmp_path):
    path = drawn(tmp_path, rectangle(-40, 70, "CREST"), rectangle(30, 0, "TOE"))
    surface = Surface(path)
    probes = np.array([[60, 40, 1], [60, 40, -1], [60, 10, 21], [60, 10, 19.0]])
    assert surface.lies_under(probes).tolist() == [True, False, True, False]
    assert not surface.warnings


def test_a_vertex_without_a_height_is_refused(tmp_path):
    road = [(10, 20, 314), (30, 20, 0), (50, 20, 330)]
    path = drawn(
        tmp_path, contours, lambda space: space.add_polyline3d(road, dxfattribs=on("ROAD"))
    )
    with pytest.raises(InputError, match=r"\(30, 20, 0\) on layer ROAD"):
        Surface(path).lies_under(CENTRES)


@pytest.mark.parametrize(
    ("ground", "other", "layer"),
    [
        (contours, pit_design, "DESIGN"),
        (contours, rectangle(13, 400, "LEASE"), "LEASE"),
        (contours, rectangle(20, 290, "LEASE"), "LEASE"),
        (contours, second_survey, "BEDROCK"),
        (contours, drillholes, "HOLES"),
        (faces, pit_design, "DESIGN"),
        (faces, second_survey, "BEDROCK"),
    ],
)
def test_layers_that_are_different_surfaces_must_be_chosen_from(tmp_path, ground, other, layer):
    path, own = drawn(tmp_path, ground, other), ["TIN"] if ground is faces else ["MAJOR", "MINOR"]
    with pytest.raises(InputError, match=rf"two ways.*surface_layer.*{layer} .*{own[0]} "):
        Surface(path).lies_under(CENTRES)
    found = pitwise.check(write_case_on(tmp_path, f"surface_layer = {own}"))
    assert (found.facts["Blocks"], found.warnings) == (f"{(~ABOVE_SLOPE).sum():,}", ())


def test_a_patch_of_faces_does_not_stand_for_contours_that_reach_further(tmp_path):
    path = drawn(tmp_path, contours, lambda space: faces(space, east=30))
    with pytest.raises(InputError, match="faces on layer TIN and the lines and points on layers M"):
        Surface(path).lies_under(CENTRES)


def spot_heights(space):
    for x, y in np.mgrid[7:120:22, 3:80:18].reshape(2, -1).T.tolist():
        space.add_point((x, y, 310 + x * 0.4), dxfattribs=on("SPOTS"))


def draped_road(space):
    space.add_polyline3d([(3, 3, 311.2), (113, 71, 355.2)], dxfattribs=on("ROAD"))


@pytest.mark.parametrize(
    "draws",
    [
        (contours, spot_heights, draped_road),
        (lambda space: contours(space, layer=str),),
        (faces, contours, spot_heights),
    ],
)
def test_layers_that_agree_need_no_choice(tmp_path, draws):
    assert not assert_is_the_slope(drawn(tmp_path, *draws)).warnings


@pytest.mark.parametrize("other", [drillholes, rectangle(13, 400, "LEASE")])
def test_lines_beside_faces_that_are_no_surface_only_give_a_warning(tmp_path, other):
    assert "were not used" in assert_is_the_slope(drawn(tmp_path, faces, other)).warnings[0]


def test_lines_of_one_layer_that_cross_give_a_warning(tmp_path):
    surface = Surface(drawn(tmp_path, contours, rectangle(13, 400, "MAJOR")), "MAJOR")
    assert "on layer MAJOR meet on the map at different heights" in surface.warnings[0]


def slope_table(path, header="x,y,z", order="xyz", shift=0, hole=None, east=120):
    x, y = np.mgrid[0 : east + 1 : 20, 0:81:20].reshape(2, -1)
    columns = {"x": x, "y": y, "z": 310 + 0.4 * x + shift, "p": range(len(x)), "d": "GND"}
    if hole is not None:
        columns["z"][-13] = hole
    table = pd.DataFrame(columns)[list(order)]
    table.to_csv(path, index=False, header=header.split(","))
    return path


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("E,N,Z", "xyz"),
        ("N,E,RL", "yxz"),
        ("P,N,E,Z,D", "pyxzd"),
        ("N,X,Y,Z", "pxyz"),
        ("mE,mN,mRL", "xyz"),
        ("East_m,North_m,Elev_m", "xyz"),
        ("E (m),N (m),H (m)", "xyz"),
        ("Easting,Northing,Height", "xyz"),
        ("POINT_X,POINT_Y,POINT_Z", "xyz"),
        ("x,y,topo", "xyz"),
        ("Norte,Este,Cota", "yxz"),
    ],
)
def test_the_usual_headers_of_a_survey(tmp_path, header, order):
    assert_is_the_slope(slope_table(tmp_path / "s.csv", header, order))


def test_a_title_of_many_cells_does_not_hide_a_surveys_header(tmp_path):
    path = slope_table(tmp_path / "s.csv", "N,E,Z", "yxz")
    path.write_text("Site,North pit,Flown in,June\n" + path.read_text())
    assert_is_the_slope(path)


def test_of_two_columns_of_heights_neither_is_guessed(tmp_path):
    with pytest.raises(InputError, match="Height and Topo could each be the points' z"):
        assert_is_the_slope(slope_table(tmp_path / "s.csv", "E,N,Height,Topo", "xyzp"))


@pytest.mark.parametrize("code", [-999, -99, -999.25, -999.99, 0, -1, 999, 9999, -32768, 1e30])
def test_a_code_for_a_missing_height_is_refused(tmp_path, code):
    with pytest.raises(InputError, match=r"line 24, column z: .* is no height"):
        assert_is_the_slope(slope_table(tmp_path / "s.csv", hole=code))


def test_a_code_that_changes_no_block_is_harmless(tmp_path):
    assert_is_the_slope(slope_table(tmp_path / "s.csv", hole=-999, east=400))


@pytest.mark.parametrize("height", [-999, -99, 0, 999])
def test_a_code_may_be_a_true_height(tmp_path, height):
    surface = Surface(slope_table(tmp_path / "s.csv", shift=height - 310))
    assert surface.lies_under(np.c_[X, Y, Z + height - 310]).tolist() == ABOVE_SLOPE.tolist()


def test_of_two_heights_at_one_place_the_lowest_counts(tmp_path):
    low, high = (slope_table(tmp_path / "s.csv", shift=rise).read_text() for rise in (0, 12))
    for text in (low + high[6:], high + low[6:]):
        (tmp_path / "s.csv").write_text(text)
        with pytest.warns(PitwiseWarning, match="several heights"):
            assert_is_the_slope(tmp_path / "s.csv")


def test_swapped_coordinates_are_pointed_out(tmp_path):
    np.savetxt(tmp_path / "s.xyz", (CENTRES + FAR)[:, [1, 0, 2]])
    with pytest.raises(InputError, match="x and y swapped"):
        Surface(tmp_path / "s.xyz").lies_under(CENTRES + FAR)
