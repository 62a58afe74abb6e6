import pytest

CASE = """\
model = "targets"
periods = 2
discount_rate = 0.1

[blocks]
file = "blocks.csv"
size = [10, 10, 10]
tonnes = "tonnes"
material = "rock"

[slopes]
angle = 45
benches = 2

[metals.cu]
grade = "cu_{s}"
unit = "%"
price = 5000
selling_cost = 1000
per = "t"

[metals.au]
grade = "au"
unit = "g/t"
price = 50
per = "g"

[mining]
cost = 1
tonnes = { min = [0, 100], max = 300 }

[destinations.mill]
accepts = ["fresh"]
cost = 10
recovery = { cu = 0.9, au = 0.5 }

[destinations.leach]
accepts = ["fresh", "NA"]
cost = 2
recovery = { cu = 0.5 }
"""

BLOCKS = """\
x,y,z,tonnes,cu_10,cu_2,au,rock
5,5,15,100,0.05,0,0,NA
15,5,15,100,2,1,0,NA
5,5,5,200,0.25,1,0.2,fresh
"""


@pytest.fixture
def write_case(tmp_path):
    """Writes a three-block case, with each `old: new` edit made, and gives its path."""

    def write(edits=None):
        case, blocks = CASE, BLOCKS
        for old, new in (edits or {}).items():
            assert old in case or old in blocks
            case, blocks = case.replace(old, new), blocks.replace(old, new)
        (tmp_path / "blocks.csv").write_text(blocks, encoding="utf-8")
        (tmp_path / "case.toml").write_text(case, encoding="utf-8")
        return tmp_path / "case.toml"

    return write
