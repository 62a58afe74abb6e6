"""A block table that could be read in two ways is refused or doubted, with the column's name."""

import re

import pandas as pd
import pytest

from pitwise.data.case_reading import case_from
from pitwise.data.errors import InputError

COLUMN = pd.DataFrame({"x": 5, "y": 5, "z": [25, 15, 5], "cu": 1})
SLOPES = {"angle": 45, "benches": 1}


def read(table, blocks=None, mill=None, grade="cu", **tables):
    keys = {
        "model": "destinations",
        "periods": 1,
        "discount_rate": 0,
        "blocks": {"size": [10, 10, 10]} | (blocks or {}),
        "slopes": SLOPES,
        "metals": {"cu": {"grade": grade, "unit": "%", "price": 100, "per": "t"}},
        "mining": {"cost": 1},
        "destinations": {"mill": {"recovery": {"cu": 1}} | (mill or {}), "dump": {}},
    }
    return case_from(keys | tables, table)


@pytest.mark.parametrize(
    ("word", "other"),
    [("Hard", "HARD"), ("high grade", "High_Grade"), ("Ox", "Ox."), ("LG1", "LG-1")],
)
@pytest.mark.parametrize(
    "use",
    [
        lambda word: {"mill": {"cost": f"1 + (material == '{word}')"}},
        lambda word: {"mill": {"accepts_if": f"'{word}' != zone"}},
        lambda word: {"mill": {"value": f"5 * (zone == '{word}')"}},
        lambda word: {"mill": {"accepts": [word]}},
        lambda word: {"formulas": {"a": "zone", "b": f"a == '{word}'"}},
        lambda word: {"grade": f"cu * (zone == '{word}')"},
        lambda word: {"slopes": SLOPES | {"domains": {word: 40}}},
    ],
)
def test_a_second_spelling_of_a_word_that_the_case_names_is_refused(use, word, other):
    table = COLUMN.assign(sg=2, zone=[word, "soft", other])
    message = f"{word!r}, but the block table also has {other!r}, first in column zone on row 2"
    with pytest.raises(InputError, match=re.escape(message)):
        read(table, {"material": "zone", "domain": "zone"}, **use(word))


def test_spellings_that_the_case_tells_apart_or_never_names_are_kept():
    table, blocks = COLUMN.assign(sg=2, rock=["Qa", "soft", "QA"]), {"material": "rock"}
    both = "(material == 'Qa') + 2 * (material == 'QA')"
    for cost in both, "1 + (material == 'soft')":
        case = read(table, blocks, {"cost": cost})
        assert (case.blocks.materials, case.warnings) == (("QA", "Qa", "soft"), ())
    (warning,) = read(table, blocks, {"cost": both, "price": "material == 'Qa'"}).warnings
    assert warning.startswith("destinations.mill.price: names 'Qa', but the block table also has")


@pytest.mark.parametrize("code", ["2", "02"])
def test_a_padded_code_answers_to_its_number_or_to_its_spelling(tmp_path, code):
    COLUMN.assign(sg=2, rock=["01", "02", "10"]).to_csv(tmp_path / "b.csv", index=False)
    blocks = {"file": str(tmp_path / "b.csv"), "material": "rock"}
    case = read(None, blocks, {"accepts": [code]})
    assert (case.blocks.materials[case.blocks.material[1, 0]], case.warnings) == (code, ())


def test_codes_that_differ_in_a_sign_or_between_digits_are_different():
    for codes in ["A", "A+", "A-"], ["11", "1-1", "1.1"]:
        case = read(COLUMN.assign(sg=2, rock=codes), {"material": "rock"}, {"accepts": codes[:1]})
        assert set(case.blocks.materials) == set(codes)


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"density": 2, "SG": [2, 2, 3]}, "density"),
        ({"Tonnes (ore)": [0, 5, 9], "Tonnes (waste)": 2000}, "tonnes"),
        ({"tonnes": [0, 5, 9], "mass": 2000}, "tonnes"),
    ],
)
def test_two_usual_columns_of_mass_that_differ_are_refused(columns, key):
    first, second = columns
    with pytest.raises(InputError, match=re.escape(f"{first!r} and {second!r} may hold the {key}")):
        read(COLUMN.assign(**columns))
    assert read(COLUMN.assign(**columns), {key: second}).blocks.tonnes[0, 0] == 2000


@pytest.mark.parametrize("other", [{"tons": 2204.6}, {"mass": 2000}, {"mass": "heavy"}, {"sg": 9}])
def test_a_second_column_that_agrees_or_is_of_another_kind_is_no_rival(other):
    assert read(COLUMN.assign(tonnes=2000, **other)).blocks.tonnes.sum() == 6000


@pytest.mark.parametrize(
    ("columns", "keys", "warning"),
    [
        ({"Metal (kg)": 9}, {"grade": "Metal"}, "suggests contained metal in kg"),
        ({"cu_tonnes": 9}, {"grade": "cu_tonnes"}, "suggests contained metal in t"),
        ({"volume": [400, 1000, 1000]}, {}, "row 0 has 400, not 1000"),
        ({"x": [5, 15, 25]}, {}, "Most blocks touch no other"),
    ],
)
def test_a_likelier_reading_gets_a_warning(columns, keys, warning):
    assert any(warning in found for found in read(COLUMN.assign(sg=2, **columns), **keys).warnings)
