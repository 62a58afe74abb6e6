"""The table of presets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pitwise.data.synthesis.complexes import copper_gold_complex, single_element, two_mines
from pitwise.data.synthesis.copper import LEACH, PLANT, copper_mine
from pitwise.data.synthesis.copper_gold import copper_gold
from pitwise.data.synthesis.draft import Size, SyntheticCase


@dataclass(frozen=True)
class Preset:
    size: Size
    make: Callable[[Size, int], SyntheticCase]
    """Takes the size and a seed."""


_ONE, _TWO = {"plant": PLANT}, {"leach": LEACH, "plant": PLANT}

PRESETS = {
    "smps": Preset(Size(12_627, 7, 20), partial(copper_mine, "targets", _ONE, 1.2, 1.05)),
    "s1": Preset(Size(12_627, 7, 20), partial(copper_mine, "stockpiles", _ONE, 1.2, 1.05)),
    "s2": Preset(Size(28_154, 16, 20), partial(copper_mine, "stockpiles", _TWO, 1.2, 1.0)),
    "s3": Preset(Size(22_388, 12, 20), partial(copper_mine, "stockpiles", _TWO, 1.0, 1.0)),
    "s4": Preset(Size(40_090, 21, 20), partial(copper_mine, "stockpiles", _TWO, 1.0, 1.0)),
    "copper-gold": Preset(Size(175_598, 22, 40), copper_gold),
    "buried-copper-gold": Preset(Size(175_598, 22, 40), partial(copper_gold, erosion=0.0)),
    "complex-copper-gold": Preset(Size(34_057, 22, 25), copper_gold_complex),
    "complex-copper": Preset(Size(28_154, 16, 20), partial(single_element, "cu")),
    "complex-gold": Preset(Size(48_821, 14, 20), partial(single_element, "au")),
    "two-mines": Preset(Size(5_000, 8, 10), two_mines),
}
