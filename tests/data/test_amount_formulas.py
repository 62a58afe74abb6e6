"""Tonnes, densities, fractions and grades that are formulas of a block table's other columns."""

import re

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.data.case_reading import case_from
from pitwise.data.errors import InputError

TWO_BLOCKS = pd.DataFrame({"x": 5, "y": 5, "z": [15, 5]})


def keys_with(grade="cu", blocks=None, **tables):
    return {
        "model": "destinations",
        "periods": 1,
        "discount_rate": 0,
        "blocks": {"size": [10, 10, 10]} | (blocks or {}),
        "slopes": {"angle": 45, "benches": 1},
        "metals": {"cu": copper(grade)},
        "mining": {"cost": 1},
        "destinations": {"mill": {"recovery": {"cu": 1}}},
    } | tables


def copper(grade):
    return {"grade": grade, "unit": "%", "price": 100, "per": "t"}


def read(cells, grade="cu", blocks=None, **tables):
    return case_from(keys_with(grade, blocks, **tables), TWO_BLOCKS.assign(**cells))


@pytest.mark.parametrize(
    ("columns", "grade", "tables"),
    [
        ({"m_1": [10, 40], "m_2": [20, 80]}, "100 * m_{s} / tonnes", {}),
        (
            {"M (t) 1": [10, 40], "M (t) 2": [20, 80]},
            "100*m/tonnes",
            {"columns": {"m": "M (t) {s}"}},
        ),
        (
            {"m1": [10, 40], "m2": [20, 80]},
            "percent",
            {"columns": {"m": "m{s}"}, "formulas": {"percent": "100 * part", "part": "m / tonnes"}},
        ),
        ({"cu_1": [2, 4], "cu_2": [4, 8]}, "cu_{s} / 2", {}),
        ({"cu": [1, 2], "f1": 1, "f2": 2}, "cu * f{s}", {}),
        ({"f1": 1, "f2": 2}, "f{s} * where(z > 10, 1, 2)", {}),
        ({"f1": 1, "f2": 2, "zone": ["ox", "fr"]}, "f{s} * (1 + (zone == 'fr'))", {}),
    ],
)
def test_a_grade_is_worked_out_in_each_realisation(columns, grade, tables):
    case = read({"tonnes": [1000, 2000]} | columns, grade, **tables)
    assert case.blocks.grades["cu"].tolist() == [[1, 2], [2, 4]]


def test_realisations_in_files_or_in_rows(tmp_path):
    tables = [TWO_BLOCKS.assign(ore=[400, 500], waste=600, metal=[4 * s, 11 * s]) for s in (1, 2)]
    tables[0].to_csv(tmp_path / "r1.csv", index=False)
    tables[1][::-1].to_csv(tmp_path / "r2.csv", index=False)
    blocks = {"tonnes": "ore + waste", "file": str(tmp_path / "r{s}.csv")}
    long = pd.concat([table.assign(sim=s) for s, table in enumerate(tables)])
    for table in None, long:
        case = case_from(keys_with("100 * metal / tonnes", blocks), table)
        assert case.blocks.tonnes.tolist() == [[1000, 1000], [1100, 1100]]
        assert case.blocks.grades["cu"].tolist() == [[0.4, 0.8], [1, 2]]


@pytest.mark.parametrize(
    ("columns", "blocks", "tonnes"),
    [
        ({"tonnes": [1000, 2000], "water": 0.1}, {"tonnes": "tonnes * (1 - water)"}, [900, 1800]),
        ({"sg": [2, 3]}, {"tonnes": "volume * sg"}, [2000, 3000]),
        ({"sg": [2, 3], "Volume": 500}, {"tonnes": "volume * sg"}, [1000, 1500]),
        ({"a": [1, 2], "b": 0.5}, {"tonnes": "a + b", "tonnes_unit": "kt"}, [1500, 2500]),
        ({}, {"density": "2 + cu / 2"}, [2500, 3000]),
        ({"sg": 2, "topo": [25, 100]}, {"fraction": "topo / 100"}, [500, 2000]),
        (
            {"rock": ["ox", "fr"]},
            {"material": "rock", "density": "where(material == 'ox', 2, 3)"},
            [2000, 3000],
        ),
        (
            {"ore": [-99, 5], "waste": 1000},
            {"tonnes": "ore + waste", "if_missing": {"ore": 0}},
            [1000, 1005],
        ),
    ],
)
def test_a_mass_is_worked_out(columns, blocks, tonnes):
    assert read({"cu": [1, 2]} | columns, blocks=blocks).blocks.tonnes[:, 0].tolist() == tonnes


def test_sub_blocks_keep_their_metal():
    rows = pd.DataFrame({"x": [2.5, 7.5], "y": 5, "z": 5, "dx": 5, "dy": 10, "dz": 10})
    case = case_from(keys_with("100 * metal / tonnes"), rows.assign(sg=[2, 4], metal=[9, 21]))
    assert case.blocks.tonnes.tolist() == [[3000]]
    assert case.blocks.grades["cu"][0, 0] == pytest.approx(1)


def test_a_metal_may_use_another_that_is_listed_later():
    metals = {"eq": copper("cu + zn / 4"), "cu": copper("cu / 2")}
    case = read({"tonnes": 2000, "cu": [2, 4], "zn": 4}, metals=metals)
    assert case.blocks.grades["eq"][:, 0].tolist() == [2, 3]


def test_tonnes_in_a_formula_are_the_tons_of_the_case():
    case = read({"tonnes": 2000, "metal": 20}, "100 * metal / tonnes", units={"mass": "st"})
    assert case.blocks.grades["cu"] == pytest.approx(1)


def test_missing_metal_is_barren_and_air_is_no_fault():
    rows = pd.DataFrame({"x": 5, "y": 5, "z": [35, 25, 15, 5], "tonnes": [-99, 0, 2000, 2000]})
    case = case_from(keys_with("100 * m / tonnes"), rows.assign(m=[np.nan, 0, -99, 20]))
    assert case.blocks.grades["cu"][:, 0].tolist() == [0, 0, 1]
    assert "Took a missing cu grade as 0 in 1 row(s), first on row 2." in case.notes


@pytest.mark.parametrize("header", ["cu/tonnes", "Cu-Eq", "cu * 2"])
def test_a_header_that_looks_like_a_formula_is_still_a_column(header):
    case = read({"tonnes": 2000, "cu": 9, "Eq": 1, header: 0.5}, header)
    assert case.blocks.grades["cu"].tolist() == [[0.5], [0.5]]


@pytest.mark.parametrize(
    ("columns", "grade", "blocks", "message"),
    [
        ({"m": 1}, "100 * n / tonnes", {}, "uses 'n', which is no column"),
        ({"m_1": 1}, "100 * m / tonnes", {}, "if it is simulated, write m_{s}"),
        ({"m": 1}, "100 * (m", {}, "As a formula, cannot read"),
        ({"m": 1, "ore": [5, 0]}, "1 * m / ore", {}, "divides by zero on row 1"),
        ({"m": [1, 3000]}, "100 * m / tonnes", {}, "gives 150, which is impossible, on row 1"),
        ({"m1": 2, "m2": [2, 0]}, "m{s} - 1", {}, "negative, on row 1 of the block table, in real"),
        ({"a": 1, "b": [1, -99]}, "a + b", {}, "give one as blocks.if_missing.b"),
        ({"cu": 0, "a": 9, "b": [1, None]}, "cu", {"tonnes": "a + b"}, "needs b, which has no"),
        ({"m": 5, "tonnes": [9, -99]}, "1 * m / tonnes", {}, "but the block has a grade"),
        ({"cu": 1, "sg": [2, -99]}, "cu", {"tonnes": "volume * sg"}, "but the block has a grade"),
        ({"m": [5, None]}, "2 * m", {"missing_grade": "error"}, "row 1: metals.cu.grade lacks"),
        ({"m": 1}, "1 * m / tonnes", {"density": "2 + cu"}, "makes a cycle"),
        ({"m": 1, "m_tonnes": 1}, "m / tonnes", {}, "may be a formula, or the column 'm_tonnes'"),
        ({"a1": 1, "a2": 1, "b1": 1}, "a{s} + b{s}", {}, "no column 'b2'"),
    ],
)
def test_a_fault_names_its_place_and_cause(columns, grade, blocks, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read({"tonnes": 2000} | columns, grade, blocks)


@pytest.mark.parametrize(("grade", "unit", "per"), [(50, "cpht", "ct"), (0.5, "ct/t", "carats")])
def test_diamonds_are_graded_and_priced_in_carats(grade, unit, per):
    metals = {"cu": {"grade": "stones", "unit": unit, "price": 100, "per": per}}
    mine = pitwise.read(keys_with(metals=metals), blocks=TWO_BLOCKS.assign(sg=2, stones=grade))
    facts = pitwise.check(mine).facts
    assert facts["Grade of cu"].endswith("2,000 ct")
    assert "worth 196,000" in facts["Ultimate pit"]
