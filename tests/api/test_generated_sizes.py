"""`generate` refuses a case that could not be read, before it builds anything."""

import pytest

import pitwise
from pitwise.data.files import size_limits
from pitwise.data.synthesis.presets import PRESETS, Preset


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ({"blocks": 5_000_001}, "5,000,001 blocks are above the limit of 5,000,000"),
        ({"blocks": 10**400}, "blocks are above the limit"),
        ({"periods": 1001}, "1,001 periods are above the limit of 1,000"),
        ({"realisations": 1001}, "1,001 realisations are above the limit of 1,000"),
        ({"blocks": 4_000_000, "realisations": 500}, "GB of memory, and 8.0 GB is free"),
    ],
)
def test_a_size_beyond_the_limits_is_refused_at_once(tmp_path, monkeypatch, size, message):
    monkeypatch.setitem(PRESETS, "s1", Preset(PRESETS["s1"].size, lambda *_: pytest.fail("built")))
    monkeypatch.setattr(size_limits, "free_memory", lambda: 8e9)
    with pytest.raises(pitwise.InputError, match=message):
        pitwise.generate(tmp_path / "case", **size)
    assert not (tmp_path / "case").exists()


def test_the_most_periods_and_realisations_can_be_read(tmp_path):
    case = pitwise.generate(tmp_path, blocks=8, periods=1000, realisations=1000)
    assert pitwise.read(case).n_blocks == 8
