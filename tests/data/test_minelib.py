import re

import numpy as np
import pytest

from pitwise.data.errors import InputError
from pitwise.data.minelib.instance import read_minelib
from pitwise.data.schedules.periods import read_sol
from support import SHARED, needs_shared

FILES = {
    ".pcpsp": """\
% Keywords may have spaces, and sections come in any order.
NAME: Three
TYPE: PCPSP
OBJECTIVE FUNCTION:
2 -3 30
0 -1 -5e19  % never milled
1 -2 20
NBLOCKS: 3
NPERIODS: 3
NDESTINATIONS: 2
NRESOURCE SIDE CONSTRAINTS: 1
NGENERAL_SIDE_CONSTRAINTS: 0
DISCOUNT_RATE: 0.1
RESOURCE_CONSTRAINT_LIMITS:
0 2 I 4 6
0 0 L 9
0 1 G 2
RESOURCE_CONSTRAINT_COEFFICIENTS:

1 1 0 7
2 1 0 8.5
EOF
""",
    ".prec": "0 0\n2 2 0 1\n1 1 0\n",
    ".blocks": "1 0 0 1 OX\n0 0 0 2 OX\n2 0 0 0 FR\n",
}


def write(folder, old="", new=""):
    for suffix, text in FILES.items():
        (folder / f"mine{suffix}").write_text(text.replace(old, new), newline="\r\n")
    return folder / "mine.pcpsp"


def test_every_part_is_read(tmp_path):
    mine = read_minelib(write(tmp_path))
    assert (mine.name, mine.model, mine.periods, mine.discount_rate) == ("Three", "pcpsp", 3, 0.1)
    assert mine.value.tolist() == [[-1, -np.inf], [-2, 20], [-3, 30]]
    assert mine.use[..., 0].tolist() == [[0, 0], [0, 7], [0, 8.5]]
    assert mine.lower.tolist() == [[-np.inf], [2], [4]]
    assert mine.upper.tolist() == [[9], [np.inf], [6]]
    assert mine.xyz[:, 2].tolist() == [2, 1, 0]
    assert np.array_equal(mine.precedence.arcs(), [[1, 2, 2], [0, 0, 1]])


def test_an_ultimate_pit_needs_only_values_and_precedence(tmp_path):
    path = tmp_path / "pit.upit"
    path.write_text("TYPE: UPIT\nNBLOCKS: 2\nOBJECTIVE_FUNCTION:\n0 -1\n1 2\n")
    with pytest.raises(InputError, match=r"pit\.prec is missing"):
        read_minelib(path)
    path.with_suffix(".prec").write_text("0 0\n1 1 0\n")
    mine = read_minelib(path)
    assert (mine.periods, mine.use.shape, mine.upper.shape) == (1, (2, 1, 0), (1, 0))
    assert mine.xyz is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (".5\nEOF\n", "", "the closing EOF line is missing"),
        ("EOF\n", "EOF\n0 1 0 1\n", "line 23: there is more after EOF"),
        ("1 -2 20\n", "", "no row for block 1, and 2 rows for 3 blocks"),
        ("1 -2 20", "1 -2", "line 7: expected a block and 2 value(s)"),
        ("1 -2 20", "1 -2 2O", "line 7: '2O' (field 3) is not a number"),
        ("1 -2 20", "1 -2 nan", "line 7: values must be finite"),
        ("1 -2 20", "2 -2 20", "line 7: repeats the block of line 5"),
        ("NPERIODS: 3\n", "", "NPERIODS is missing"),
        ("NPERIODS: 3", "NPERIODS: 0", "line 9: NPERIODS must be at least 1"),
        ("NPERIODS: 3", "NPERIODS: 1e9", "line 9: NPERIODS is 1,000,000,000, which is above"),
        ("NDESTINATIONS: 2", "NDESTINATIONS: 1000000000", "above the limit of 127"),
        ("NBLOCKS: 3", "NBLOCKS: 1e300", "above the limit of 5,000,000"),
        ("CONSTRAINTS: 1", "CONSTRAINTS: 1e18", "above the limit of 10,000"),
        ("NPERIODS", "PERIODS", "line 9: unknown keyword 'PERIODS'; did you mean 'NPERIODS'?"),
        ("PCPSP", "CPIT", "line 3: TYPE is 'CPIT'"),
        ("CONSTRAINTS: 0", "CONSTRAINTS: 2", "line 12: general side constraints"),
        ("I 4 6", "I 6 4", "line 15: the minimum is above the maximum"),
        ("L 9", "E 9", "line 16: expected a resource, a period, then 'L max'"),
        ("0 1 G 2\n", "", "no row for resource 0 in period 1"),
        ("1 1 0 7", "1 2 0 7", "line 20: destination 2 is not a whole number from 0 to 1"),
        ("1 1 0 7", "2 1 0 7", "line 21: repeats the coefficient of line 20"),
        ("2 2 0 1", "2 2 0", "mine.prec, line 2: the count does not match"),
        ("2 2 0 1", "2 2 0 3", "mine.prec, line 2: block 3 is not a whole number from 0 to 2"),
        ("1 1 0\n", "", "mine.prec: no row for block 1"),
        ("1 1 0\n", "1 1 2\n", "mine.prec, line 3: precedence cycle: block 1 needs 2 needs 1"),
        ("1 1 0\n", "1 1 1\n", "precedence cycle: block 1 needs 1"),
        ("2 0 0 0 FR", "2 0", "mine.blocks, line 3: expected 4 fields"),
    ],
)
def test_faults_name_the_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_minelib(write(tmp_path, old, new))


@needs_shared
@pytest.mark.parametrize(
    ("name", "kind", "published"),
    [("newman1", "cpit", 23_483_671), ("kd", "cpit", 396_858_192), ("kd", "pcpsp", 406_871_207)],
)
def test_published_schedules_have_their_published_values(name, kind, published):
    folder = SHARED / "minelib" / name
    mine = read_minelib(folder / f"{name}.{kind}")
    n_blocks, n_destinations = mine.value.shape
    [solution] = folder.glob(f"*_{kind}_*.sol")
    period_of, share = read_sol(solution, np.arange(n_blocks), mine.periods, n_destinations)
    value = (mine.value * share).sum(axis=1) @ (1 + mine.discount_rate) ** -period_of
    assert value == pytest.approx(published, abs=2)
