import re

import numpy as np
import pytest

from pitwise.data.errors import InputError
from pitwise.data.schema.reading import read_spec

STOCKPILE = "cost = 2\nstockpile = { send_cost = 1, reclaim_cost = 1 }"


def test_defaults(write_case):
    spec = read_spec(write_case())
    assert (spec.name, spec.format, spec.risk_discount_rate) == ("case", 1, 0.1)
    assert np.array_equal(spec.mining.tonnes.bounds(2), [[0, 100], [300, 300]])
    assert np.array_equal(spec.destinations["mill"].tonnes.bounds(1), [[-np.inf], [np.inf]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("angle", "angel", "slopes.angel: unknown key; did you mean 'angle'?"),
        ("periods = 2", "", "periods: is missing"),
        ("discount_rate = 0.1", "", "discount_rate: is missing"),
        ("periods = 2", "periods = 2.5", "periods: should be a whole number, but is 2.5"),
        ("periods = 2", "periods = ", "not valid TOML: Invalid value (at line 2"),
        ("periods = 2", "format = 2\nnovelty = 1", "format: 2 is newer than 1"),
        (
            "cost = 10\n",
            "cost = 10\nfeeds = ['leach']\n",
            'destinations.mill.feeds: needs model = "complex"',
        ),
        ("= 0.1", "= 10", "discount_rate: should be less than or equal to 1"),
        ("price = 50\n", "price = true\n", "metals.au.price: should be a number, but is True"),
        ("price = 50\n", "price = nan\n", "metals.au.price: should be a finite number"),
        ('"g/t"', '"gpt"', "metals.au.unit: 'gpt' is not one of %, g/t"),
        ("10, 10]", "10]", "blocks.size, item 3: is missing"),
        ("300", '"300"', "mining.tonnes.max: should be a number, but is '300'"),
        ("[0, 100]", "[0, -1]", "mining.tonnes.min, item 2: should be greater than or equal to 0"),
        ("[0, 100]", "[0]", "mining.tonnes.min: has 1 values for 2 periods"),
        ("[0, 100]", "[0, 400]", "mining.tonnes: min 400 is above max 300 in period 2"),
        ("max = 300", "surplus_cost = 1", "mining.tonnes.surplus_cost: needs a max"),
        ("min = [0, 100]", "shortage_cost = 1", "mining.tonnes.shortage_cost: needs a min"),
        ("cu = 0.9", "cu = 90", "destinations.mill.recovery.cu: should be less than or equal to 1"),
        ("cu = 0.9", "Cu = 0.9", "destinations.mill.recovery.Cu: unknown metal; did you mean 'cu'"),
        ('material = "rock"', "", "destinations.mill.accepts: needs blocks.material"),
        ("cost = 2", STOCKPILE, "destinations.leach.stockpile: needs tonnes.max"),
        ("cost = 2", f"{STOCKPILE}\ntonnes.max = 5", "destinations.leach.stockpile: needs model"),
        (
            "cost = 2",
            f"{STOCKPILE}\ntonnes = {{ min = 1, max = 5 }}",
            "destinations.leach.tonnes.min: cannot be used beside a stockpile",
        ),
    ],
)
def test_faults_name_the_key_and_cause(write_case, old, new, message):
    with pytest.raises(InputError, match=re.escape(f"case.toml: {message}")):
        read_spec(write_case({old: new}))
