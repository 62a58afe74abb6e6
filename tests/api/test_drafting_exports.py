"""`init` and then `check`, on tables like those that mining programs export."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import pitwise

EVERY_OTHER = np.arange(18) % 2


def grid(axes="x y z", size=10, **columns):
    """18 blocks, which weigh 45,000 t at 2.5 t/m3."""
    centres = (np.indices((3, 3, 2)).reshape(3, -1).T + 0.5) * size + [500, 800, 100]
    return pd.DataFrame(centres, columns=axes.split()).assign(**columns)


def sub_blocked(axes, sizes):
    """The last block is cut into eight."""
    whole = grid(axes, **dict.fromkeys(sizes.split(), 10))
    parts = whole.iloc[[-1] * 8].assign(**dict.fromkeys(sizes.split(), 5))
    parts[axes.split()] += 5 * np.indices((2, 2, 2)).reshape(3, -1).T - 2.5
    return pd.concat([whole[:-1], parts]).assign(au=1, sg=2.5)


@pytest.fixture
def drafted(tmp_path):
    def drafted(table):
        table.to_csv(tmp_path / "blocks.csv", index=False)
        path = pitwise.init(tmp_path / "blocks.csv")
        found = pitwise.check(path)
        warnings = [warning for warning in found.warnings if "FILL IN" not in warning]
        return tomllib.loads(path.read_text()), found.facts, warnings

    return drafted


@pytest.mark.parametrize(
    ("axes", "sizes"),
    [
        ("EAST NORTH RL", "_EAST _NORTH _RL"),
        ("XC YC ZC", "_X _Y _Z"),
        ("X Y Z", "size(X) size(Y) size(Z)"),
        ("_xcen _ycen _zcen", "_xext _yext _zext"),
        ("x y z", "xlength ylength zlength"),
    ],
)
def test_sub_block_sizes_are_found(drafted, axes, sizes):
    _, facts, warnings = drafted(sub_blocked(axes, sizes).iloc[:, ::-1])
    assert (facts["Blocks"], facts["Tonnes"], warnings) == ("18", "45,000", [])


def test_sub_blocks_whose_sizes_are_not_found_are_doubted(drafted, tmp_path):
    _, _, warnings = drafted(sub_blocked("x y z", "a b c"))
    assert "blocks.sizes" in warnings[0]
    assert "if the rows are sub-blocks" in (tmp_path / "case.toml").read_text()


@pytest.mark.parametrize(
    ("columns", "tonnes", "grade"),
    [
        ({"ore1_ton": 500, "ore2_ton": 100, "total_ton": 2500, "cu": 1}, "45,000", 1),
        ({"ore_tonnes": 500, "sg": 2.5, "cu": 1}, "45,000", 1),
        ({"Tonnes (ore)": 500, "Tonnes (waste)": 2000, "cu": 1}, "45,000", 1),
        ({"wet_tonnes": 2700, "dry_tonnes": 2500, "cu": 1}, "45,000", 1),
        ({"TOTTONS": 2500, "TON1": 500, "TON2": 1000, "CU1": 1, "CU2": 2}, "45,000", 1),
        ({"ore1_t": 500, "ore1_cu": 5, "ore2_t": -99, "ore2_cu": -99, "waste_t": 2e3}, "45,000", 1),
        ({"SG": 2.5, "ORE1%": 40, "ORE2%": 20, "CU1": 1, "CU2": 2}, "45,000", 0.8),
        ({"SG": 2.5, "TOPO": 100 - 50 * EVERY_OTHER, "CuS": 0.2, "CuT": 1}, "33,750", 1),
        ({"density": 2.5, "volume": 1000 - 500 * EVERY_OTHER, "cu": 1}, "33,750", 1),
    ],
)
def test_tonnes_are_those_of_the_whole_block(drafted, columns, tonnes, grade):
    _, facts, warnings = drafted(grid(**columns))
    assert (facts["Realisations"], facts["Tonnes"], warnings) == ("1", tonnes, [])
    assert facts["Grade of cu"].startswith(f"mean {grade} %")


@pytest.mark.parametrize(
    ("columns", "metal", "mean"),
    [
        ({"au_oz": 2500 / 31.1034768}, "au", "1 g/t"),
        ({"Au (kg)": 5}, "au", "2 g/t"),
        ({"Contained Gold": 5000}, "au", "2 g/t"),
        ({"AUOZ1": 1250 / 31.1034768, "AUOZ2": 3750 / 31.1034768}, "au", "1 g/t"),
        ({"au_oz": 99, "au_gpt": 2}, "au", "2 g/t"),
        ({"ounces": 2500 / 31.1034768}, "metal", "1 g/t"),
        ({"cu_t": 20}, "cu", "0.8 %"),
        ({"cu_t": 0.8}, "cu", "0.8 %"),
        ({"cu_lbs": 20_000 / 0.45359237}, "cu", "0.8 %"),
        ({"CuUnits": 2000}, "cu", "0.8 %"),
        ({"Fe content": 58}, "fe", "58 %"),
        ({"carats": 1250}, "diamonds", "50 cpht"),
        ({"CPHT": 50, "usd_per_ct": 120}, "diamonds", "50 cpht"),
    ],
)
def test_contained_metal_is_divided_by_the_tonnes(drafted, columns, metal, mean):
    keys, facts, warnings = drafted(grid(sg=2.5, **columns))
    assert (list(keys["metals"]), warnings) == ([metal], [])
    assert facts[f"Grade of {metal}"].startswith(f"mean {mean},")


@pytest.mark.parametrize("ounces", [0.03, 300])
def test_ounces_in_a_model_in_feet_are_a_grade_or_a_content_by_their_size(drafted, ounces):
    _, facts, warnings = drafted(grid(size=50, tons=10_000, AU_OZ=ounces))
    assert (facts["Grade of au"].split("; ")[1], warnings) == ("5,400 oz", [])


@pytest.mark.parametrize(
    "columns",
    [
        {"NSR_Cu": 20, "NSR_Au": 4.5},
        {"NSR_Cu": 20, "NSR_Au": 4.5, "NSR": 24.5},
        {"NSR_pt": 24.5},
        {"CUNSR": 24.5},
        {"$/t": 24.5},
        {"VALPT": 24.5},
        {"NSR": 24.5, "PB": 1 + EVERY_OTHER, "co_ord": 3.5},
        {"Revenue ($)": 61_250, "Mining cost ($/t)": 3},
        {"cu_value": 61_250},
        {"BLKVAL": 25_000},
        {"EconVal": 25_000},
        {"value_waste": -5000, "value_mill": 25_000},
        {"beneficio": 52_000 - 54_000 * EVERY_OTHER},
    ],
)
def test_money_is_never_drafted_as_a_metal(drafted, columns):
    """The placeholders of a draft cost 14.5 a tonne, which leaves 25,000 a block."""
    keys, facts, _ = drafted(grid(sg=2.5, **columns))
    assert "metals" not in keys
    assert "worth 450,000" in facts["Ultimate pit"]


def test_percent_signs_give_the_unit(drafted):
    keys, facts, _ = drafted(grid(sg=2.5, fraction="50%", au="0.01%"))
    assert (keys["metals"]["au"]["unit"], facts["Tonnes"]) == ("%", "22,500")
    assert facts["Grade of au"].startswith("mean 0.01 %")


def turned(table, degrees):
    plan = (table.EAST + 1j * table.NORTH).to_numpy() * np.exp(-1j * np.radians(degrees))
    return table.assign(EAST=plan.real, NORTH=plan.imag)


def test_oblong_blocks_that_are_turned_past_45_degrees(drafted):
    blocks = grid("EAST NORTH RL", np.array([20, 10, 5]), dx=20, dy=10, dz=5, sg=2.5, cu=1)
    keys, facts, warnings = drafted(turned(blocks, 60))
    assert (keys["blocks"]["rotation"], facts["Tonnes"], warnings) == (60, "45,000", [])


@pytest.mark.parametrize("form", ["short", "padded", "semicolons", "xlsx", "without types"])
@pytest.mark.parametrize(
    ("position", "shift", "rotation"),
    [("CENTRE", 0, 0), ("BOTTOM_LEFT", -0.5, 0), ("Top-Right", 0.5, 0), ("CENTRE", 0, 30)],
)
def test_micromine_rows_of_the_grid(tmp_path, form, position, shift, rotation):
    blocks = sub_blocked("EAST NORTH RL", "_EAST _NORTH _RL")
    blocks.iloc[:, :3] += shift * blocks.iloc[:, 3:6].to_numpy()
    x, y, z = blocks.iloc[0, :3]
    head = [list(blocks), ["DOUBLE"] * 8, [x, 10, y, 10, z, 10, position]]
    head += [[rotation, 0, 0, 0, 0, 0]] * bool(rotation)
    if form == "without types":
        del head[1]
    rows = head + turned(blocks, rotation).to_numpy().tolist()
    if form in ("padded", "xlsx"):
        rows = [row + [""] * (8 - len(row)) for row in rows]
    path = tmp_path / ("b.xlsx" if form == "xlsx" else "b.csv")
    if form == "xlsx":
        pd.DataFrame(rows).to_excel(path, header=False, index=False)
    else:
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
        path.write_text(text.replace(",", ";").replace(".", ",") if form == "semicolons" else text)
    facts = pitwise.check(pitwise.init(path)).facts
    assert (facts["Blocks"], facts["Tonnes"]) == ("18", "45,000")
    assert facts["Centres"].endswith("z 105 to 115")


def test_a_row_of_the_grid_is_no_block_after_its_columns_are_rearranged(drafted):
    blocks = sub_blocked("EAST NORTH RL", "_EAST _NORTH _RL")
    head = pd.DataFrame([["DOUBLE"] * 8, [505, 10, 805, 10, 105, 10, "CENTRE", ""]])
    _, facts, _ = drafted(pd.concat([head.set_axis(blocks.columns, axis=1), blocks]).iloc[:, ::-1])
    assert (facts["Blocks"], facts["Tonnes"]) == ("18", "45,000")


def test_a_zone_named_centre_makes_no_row_of_the_grid(drafted):
    _, facts, _ = drafted(grid(sg=2.5, cu=1, au=1, zone="Centre"))
    assert facts["Blocks"] == "18"
