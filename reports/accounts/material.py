"""Tables of what a plan mines: by destination and material, and as grade-tonnage curves.

A material is a rock type, such as oxide or sulphide. A block's tonnes, grades, material and
destination may all differ between the S realisations (simulations of the orebody). In both tables,
`mined` has the indices of the n blocks that the plan mines in any period.
"""

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.dilution import as_ore
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.units import TONNAGE_UNITS
from pitwise.models.network.network import Routes
from pitwise.reports.production import ratio
from pitwise.reports.risk import PERCENTILES, percentiles_and_mean

LOSS_LESS_DILUTION = "ore loss less dilution"
MODEL = "model_"
"""The prefix of the grade-tonnage columns that are for the whole block model."""
CURVE_POINTS = 25
"""A grade-tonnage curve has about this many points."""
HIGHEST_CUT_OFF_QUANTILE = 0.99
"""A curve ends near this quantile of the positive grades, so that outliers do not stretch it."""


def by_destination(case: Case, mined: Ints, routes: Routes) -> pd.DataFrame:
    """A row of expected tonnes and mean grades for each destination and material that has any.

    A destination here is where a block goes straight from the pit, which may be a stockpile. The
    figures are those that it receives. With dilution, a last row has the tonnes by which that
    changes the waste, so that the rows add up to all that is mined.
    """
    blocks, ore = (deposit.blocks.subset(mined) for deposit in (case, as_ore(case)))
    is_ore = np.array([not case.spec.is_dump(name) for name in routes.names])[routes.sent_to[mined]]
    received = np.where(is_ore, ore.tonnes, blocks.tonnes)
    unit = case.spec.units.tonnage_unit
    materials = blocks.materials or ("",)
    # In each realisation, a block belongs to row destination * len(materials) + material. The
    # modulo turns destination -1 into the last destination, for which it stands.
    row_of = routes.sent_to[mined].astype(np.int64) % len(routes.names) * len(materials)
    row_of = (row_of if blocks.material is None else row_of + blocks.material).ravel()
    labels = pd.MultiIndex.from_product([routes.names, materials])

    def expected(amount: Floats) -> Floats:
        """The expected total of an amount [n, S] in each row of the table."""
        return np.bincount(row_of, (amount * case.probability).ravel(), len(labels)).astype(float)

    tonnes = expected(received)
    table = labels.to_frame(index=False, name=["destination", "material"])
    table[f"tonnes ({unit})"] = tonnes / TONNAGE_UNITS[unit]
    for metal, metal_keys in case.spec.metals.items():
        content = expected(received * np.where(is_ore, ore.grades[metal], blocks.grades[metal]))
        table[f"{metal} grade ({metal_keys.unit})"] = ratio(content, tonnes)
    table = table[tonnes > 0].reset_index(drop=True)
    if case.spec.has_dilution:
        change = expected(blocks.tonnes - received).sum() / TONNAGE_UNITS[unit]
        table.loc[len(table), table.columns[:3]] = [LOSS_LESS_DILUTION, "", change]
    return table


def grade_tonnage(case: Case, mined: Ints) -> pd.DataFrame:
    """A row for each metal and cut-off, with the mined tonnes at or above it and their mean grade.

    Both figures are worked out in each realisation, and given as their 10th, 50th and 90th
    percentiles. The same columns with the prefix `MODEL` are for the whole block model. Nothing is
    diluted.
    """
    blocks_by_prefix = {"": case.blocks.subset(mined), MODEL: case.blocks}
    unit = case.spec.units.tonnage_unit
    rows = []
    for metal, metal_keys in case.spec.metals.items():
        if not len(cut_offs := _cut_offs(blocks_by_prefix[""].grades[metal])):
            continue
        curves = {}
        for prefix, blocks in blocks_by_prefix.items():
            grade = blocks.grades[metal]
            tonnes, content = (
                _total_above(cut_offs, grade, amount)
                for amount in (blocks.tonnes, blocks.tonnes * grade)
            )
            curves[f"{prefix}tonnes"] = tonnes / TONNAGE_UNITS[unit]
            curves[f"{prefix}grade"] = ratio(content, tonnes)
        for n, cut_off in enumerate(cut_offs):
            row = {
                "metal": metal,
                "grade_unit": metal_keys.unit,
                "tonnes_unit": unit,
                "cut_off": cut_off,
            }
            for name, curve in curves.items():
                statistics = percentiles_and_mean(curve[n], case.probability)
                row |= {f"{name}_{level}": statistics[level] for level in PERCENTILES}
            rows.append(row)
    return pd.DataFrame(rows)


def _cut_offs(grade: Floats) -> Floats:
    """Evenly spaced cut-off grades from zero upward, or none if no grade is positive.

    The step is the smallest of 1, 2 or 5 times a power of ten that does not give too many points.
    """
    if not (grade > 0).any():
        return np.empty(0)
    highest = np.quantile(grade[grade > 0], HIGHEST_CUT_OFF_QUANTILE)
    round_steps = 10 ** np.floor(np.log10(highest / CURVE_POINTS)) * np.array([1, 2, 5, 10])
    step = round_steps[np.argmax(highest / round_steps <= 1.5 * CURVE_POINTS)]
    return np.array([float(f"{n * step:.6g}") for n in range(int(highest / step) + 1)])


def _total_above(cut_offs: Floats, grade: Floats, amount: Floats) -> Floats:
    """[cut-offs, S] The total amount in the blocks whose grade is at or above each cut-off.

    `grade` and `amount` are [n, S]. Each block is put in the band of the highest cut-off that it
    reaches, and the bands are then summed from the top down.
    """
    band = np.maximum(np.searchsorted(cut_offs, grade, side="right") - 1, 0)
    in_band = [np.bincount(b, a, len(cut_offs)) for b, a in zip(band.T, amount.T, strict=True)]
    return np.cumsum(np.transpose(in_band)[::-1], axis=0, dtype=float)[::-1]
