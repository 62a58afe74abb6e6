"""In MineLib's format, any run of spaces, tabs and colons separates two fields."""

import numpy as np
import pytest

from pitwise.data.minelib.instance import read_minelib
from pitwise.data.schedules.periods import read_sol

FILES = {
    ".cpit": "NAME two\nTYPE CPIT\nNBLOCKS 2\nNPERIODS 1\nNRESOURCE SIDE CONSTRAINTS 1\n"
    "DISCOUNT_RATE 0.1\nOBJECTIVE_FUNCTION \n0 -1\n 1 5\nRESOURCE_CONSTRAINT_LIMITS \n0 0 I 2 9\n"
    "RESOURCE_CONSTRAINT_COEFFICIENTS \n1 0 7 \n \nEOF \n",
    ".prec": "0 0\n1 1 0\nEOF \n",
    ".blocks": "0 0 0 1 OX\n1 0 0 0 FR\n",
    ".sol": " 0 0 0 1\n",
}


@pytest.mark.parametrize("separator", [":", " : ", "::\t", " "])
def test_every_file_is_read(tmp_path, separator):
    for suffix, text in FILES.items():
        (tmp_path / f"two{suffix}").write_text(text.replace(" ", separator))
    mine = read_minelib(tmp_path / "two.cpit")
    assert (mine.name, mine.discount_rate, mine.value.tolist()) == ("two", 0.1, [[-1], [5]])
    assert (mine.lower.item(), mine.upper.item(), mine.use.ravel().tolist()) == (2, 9, [0, 7])
    assert np.array_equal(mine.precedence.arcs(), [[1], [0]])
    assert mine.xyz[:, 2].tolist() == [1, 0]
    assert read_sol(tmp_path / "two.sol", mine.ids, 1, 1)[0].tolist() == [0, 1]
