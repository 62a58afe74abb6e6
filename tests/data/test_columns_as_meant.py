"""Block tables whose columns, depths and totals could be taken for something else."""

import ezdxf
import numpy as np
import pytest

from pitwise import InputError
from pitwise.data.case_reading import read_case

CASE = """\
model = "destinations"
periods = 2
discount_rate = 0.1
slopes = {{ angle = 45, benches = 1 }}
mining = {{ cost = "{cost}" }}
destinations = {{ waste = {{}}, mill = {{ value = "{value}", accepts_if = "{accepts}" }} }}
[blocks]
file = "b.csv"
size = [10, 10, 10]
{more}
"""
TWO_BENCHES = "X,Y,Z,tonnes,nsr\n5,5,5,2000,10\n5,5,15,2000,20\n"


@pytest.fixture
def read(tmp_path):
    def read(table, value="nsr * tonnes", cost="2", accepts="tonnes > 0", more=""):
        (tmp_path / "b.csv").write_text(table)
        text = CASE.format(value=value, cost=cost, accepts=accepts, more=more)
        (tmp_path / "c.toml").write_text(text)
        return read_case(tmp_path / "c.toml")

    return read


def warnings_with(words, case):
    return [warning for warning in case.warnings if words in warning]


def sub_blocks(widths):
    """Twenty parents, each cut along x. `worth` is for a whole row, and `nsr` for a tonne."""
    lines, rng = ["x,y,z,dx,dy,dz,tonnes,nsr,worth,nsr_total"], np.random.default_rng(0)
    for parent in range(20):
        for end, width in zip(np.cumsum(widths), widths, strict=True):
            x, tonnes, nsr = 10 * parent + end - width / 2, 250 * width, rng.uniform(20, 60)
            lines.append(f"{x},5,5,{width},10,10,{tonnes},{nsr},{nsr * tonnes},{nsr}")
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("widths", [(5, 5), (1, 2, 7)])
@pytest.mark.parametrize(
    ("keys", "is_averaged"),
    [
        ({"value": "0.9 * worth - 12 * tonnes"}, True),
        ({"cost": "0.01 * worth / tonnes"}, True),
        ({"value": "worth", "accepts": "worth > 0"}, False),
        ({"value": "(nsr_total - 12) * tonnes", "cost": "2 + 0.01 * nsr"}, False),
    ],
)
def test_an_amount_averaged_over_sub_blocks_is_warned_of(read, widths, keys, is_averaged):
    found = warnings_with("not their sum", read(sub_blocks(widths), **keys))
    assert [warning.split()[1] for warning in found] == ["'worth'"] * is_averaged


def test_an_amount_in_whole_blocks_is_not_warned_of(read):
    assert not warnings_with("not their sum", read(sub_blocks((10,)), value="0.9 * worth"))


def test_z_is_the_negative_of_a_depth_with_a_warning(read):
    down = 'levels = "down"'
    assert warnings_with("from -15 to -5", read(TWO_BENCHES, cost="2 - 0.1 * z", more=down))
    assert not warnings_with("negative of", read(TWO_BENCHES, cost="2 + 0.1 * z"))
    case = read(TWO_BENCHES, cost="2 + 0.1 * depth", more=f'{down}\n[columns]\ndepth = "Z"')
    assert case.blocks.columns["depth"].ravel().tolist() == [5, 15]
    assert not warnings_with("negative of", case)


@pytest.mark.parametrize(("z", "n_blocks", "n_warnings"), [(10, 2, 1), (-10, 1, 0), (2, 2, 0)])
def test_a_surface_in_depths_is_warned_of(read, tmp_path, z, n_blocks, n_warnings):
    (tmp_path / "s.csv").write_text(f"x,y,z\n0,0,{z}\n30,0,{z}\n0,30,{z}\n")
    case = read(TWO_BENCHES, more='levels = "down"\n[geometry]\nsurface = "s.csv"')
    assert case.blocks.n_blocks == n_blocks
    assert len(warnings_with("change the sign", case)) == n_warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_drawing_may_have_a_byte_order_mark(read, tmp_path, encoding):
    drawing = ezdxf.new()
    drawing.modelspace().add_3dface([(0, 0, 10), (30, 0, 10), (0, 30, 10)])
    with (tmp_path / "s.dxf").open("w", encoding=encoding) as file:
        drawing.write(file)
    case = read(TWO_BENCHES, more='[geometry]\nsurface = "s.dxf"')
    assert case.blocks.xyz.tolist() == [[5, 5, 5]]


def test_totals_of_groups_at_the_foot_are_skipped(read):
    table = "X,Y,Z,pit,tonnes,nsr\n5,5,5,A1,2000,10\n5,5,15,A2,3000,20\n"
    case = read(table + ",,,A1 Total,2000,\n,,,A2 Subtotal,3000,\n,,,Grand Total,5000,\n")
    assert case.blocks.tonnes.ravel().tolist() == [2000, 3000]
    assert "Skipped 3 row(s)" in " ".join(case.notes)


def test_the_fraction_may_be_a_number(read):
    assert read(TWO_BENCHES, more="fraction = 0.25").blocks.tonnes.ravel().tolist() == [500, 500]
    with pytest.raises(InputError, match=r"blocks\.fraction: .*1, but is 25"):
        read(TWO_BENCHES, more="fraction = 25")


@pytest.mark.parametrize("cost", ["[Haul (km)] * 2", "2 * `Haul km`", "2 * Haul km"])
def test_an_awkward_header_in_a_formula_is_pointed_to_columns(read, cost):
    with pytest.raises(InputError, match=r"a name under \[columns\]"):
        read(TWO_BENCHES, cost=cost)
