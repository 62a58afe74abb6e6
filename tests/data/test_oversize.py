"""A case or a value that is too deep or too long is refused with its place and its cause."""

import pytest
from site_case import BLOCKS, keys_with

import pitwise
from pitwise import InputError
from pitwise.cli.main import run

DEEP = "has too many lists or tables inside one another"
DIGITS = "has a number with too many digits"


@pytest.mark.parametrize(
    ("line", "place", "cause"),
    [
        ("capital = " + "[" * 3000 + "]" * 3000, "line 3 ", DEEP),
        ("capital = " + "{a = " * 3000 + "1" + "}" * 3000, "line 3 ", DEEP),
        ("capital = " + "[" * 200 + "]" * 200, "capital: ", DEEP),
        ("capital" + ".a" * 100_000 + " = 1", "line 3 ", DEEP),
        ("[options" + ".a" * 3000 + "]", "line 3 ", DEEP),
        ("options = {a" + ".a" * 3000 + " = 1}", "options.a.a", DEEP),
        ("fixed_cost = " + "7" * 6000, "line 3 ", DIGITS),
        ("capital = [\n1,\n-" + "7" * 6000 + "]", "line 5 ", DIGITS),
        ("fixed_cost = " + "7" * 400, "fixed_cost: ", DIGITS),
        ("format = 0x" + "f" * 6000, "format: ", DIGITS),
    ],
    ids=lambda text: text[:16],
)
def test_a_case_file(write_case, line, place, cause):
    path = write_case({"discount_rate": f"{line}\ndiscount_rate"})
    with pytest.raises(InputError) as caught:
        pitwise.read(path)
    assert str(caught.value).startswith(f"{path}: {place}")
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"fixed_cost": 10**5000}, DIGITS), ({"capital" + ".a" * 3000: 1}, DEEP)],
)
def test_a_dict_and_a_change(write_case, changes, cause):
    with pytest.raises(InputError, match=cause):
        pitwise.read(keys_with(changes), BLOCKS)
    with pytest.raises(InputError, match=cause):
        pitwise.check(write_case(), changes=changes)


def test_a_limit_may_be_a_long_whole_number(write_case):
    path = write_case({"max = 300": "max = 1" + "0" * 25})
    assert pitwise.check(path).facts["Tonnes"] == "400"


@pytest.mark.parametrize("key", ["blocks.file", "geometry.surface", "phases.file"])
def test_the_name_of_a_file(write_case, capsys, key):
    assert run(["check", str(write_case()), "--set", f"{key}={'n' * 5000}"]) == 2
    assert "the name is too long for a file" in capsys.readouterr().err


def test_more_benches_than_an_integer_array_holds_limit_nothing(write_case):
    path = write_case()
    limited = pitwise.check(path, changes={"geometry.max_benches_per_period": 10**30})
    assert limited.facts["Ultimate pit"] == pitwise.check(path).facts["Ultimate pit"]


@pytest.mark.parametrize("command", ["check", "sweep"])
@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("capital=" + "[" * 3000 + "]" * 3000, DEEP),
        ("capital=" + "[" * 200 + "]" * 200, DEEP),
        ("fixed_cost=" + "7" * 6000, DIGITS),
        ("fixed_cost=" + "7" * 400, DIGITS),
        (" . ".join("a" * 60), "takes KEY=VALUE"),
    ],
    ids=lambda text: text[:16],
)
def test_a_value_on_the_command_line(write_case, capsys, monkeypatch, command, setting, cause):
    path = write_case()
    monkeypatch.chdir(path.parent)
    assert run([command, str(path), "--set", setting]) == 2
    assert cause in " ".join(capsys.readouterr().err.split())
