import pitwise
from pitwise.cli.main import run

BLOCKS = """\
XC;YC;ZC;Tonnes;AU {1};AU {2}
10;10;15;1000;-99;0
30;10;15;1000;0;0
10;35;5;2000;1,5;2,5
"""


def test_a_draft_checks_and_is_never_replaced(tmp_path, capsys):
    (tmp_path / "model.csv").write_text(BLOCKS)
    assert run(["init", str(tmp_path / "model.csv")]) == 0
    assert run(["check", str(tmp_path / "case.toml")]) == 0
    printed = capsys.readouterr().out
    assert "2 x 2 x 2 cells of 20 x 25 x 10" in printed
    assert "mean 1 g/t, from 0 to 2.5" in printed
    assert "Took a missing au grade as 0 in 1 row(s)" in printed
    assert "still marked FILL IN" in printed
    assert run(["init", str(tmp_path / "model.csv")]) == 2


def test_check_warns_of_a_minimum_above_the_ore(tmp_path):
    (tmp_path / "model.csv").write_text(BLOCKS)
    case = pitwise.init(tmp_path / "model.csv")
    case.write_text(case.read_text() + "tonnes = { min = 300 }\n")
    found = pitwise.check(case)
    assert found.facts["Ore for mill"].startswith("2,000 t")
    assert "mill tonnes: min adds up to 3,000" in found.warnings[0]
    assert found.warnings[0].endswith("no schedule is feasible.")
