"""A stockpile's opening stock, as a deposit of one block, so that it is valued like any other."""

import numpy as np

from pitwise.data.blocks.attributes import Attributes
from pitwise.data.blocks.model import BlockModel, Deposit
from pitwise.data.files.text import suggestion
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.network import stocked_for
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.units import GRADE_UNITS, GRAMS_IN_A_TONNE, TONS


def opening_stock(case: Deposit, pile: str) -> Deposit:
    """A pile without one gets a block of no tonnes."""
    spec, shape = case.spec, (1, case.blocks.n_realisations)
    key, stated = f"stockpiles.{pile}.opening", spec.stockpiles[pile].opening
    given = dict(stated or {})

    def filled(value: float | str) -> np.ndarray:
        return np.full(shape, value, object if isinstance(value, str) else float)

    tonnes = filled(given.pop("tonnes", 0.0)) * TONS[spec.units.mass]
    grades = {metal: filled(given.pop(metal, 0.0)) for metal in spec.metals}
    _check_grades(case, key, grades)
    values = {}
    for name in case.blocks.values:
        value = spec.values[name]
        if isinstance(value, str):
            is_needed = tonnes.any() and name in stocked_for(spec.nodes, pile)
            if is_needed and not isinstance(given.get(value), float):
                raise BadKeyError(f"{key}.{value}", f"is needed: the whole stock's value at {name}")
            value = given[value] if is_needed else 0.0
        values[name] = filled(value) * (tonnes > 0)

    known = ["x", "y", "z", "material", *spec.formulas, *case.blocks.columns]
    for name in sorted(given.keys() - {*known, *spec.values.values()}):
        hint = suggestion(name, [*spec.metals, *known])
        raise BadKeyError(f"{key}.{name}", f"is no name of this case; {hint}")
    if not isinstance(given.get("material", ""), str):
        raise BadKeyError(f"{key}.material", "should be text in quotes")
    columns = {name: filled(value) for name, value in given.items()}
    text = {"material", *(name for name, column in case.blocks.columns.items() if is_text(column))}
    for name in ("material", *case.blocks.columns):
        columns.setdefault(name, np.full(shape, None, object) if name in text else filled(np.nan))
    attributes = Attributes._make(array[:1] for array in case.blocks.attributes)
    block = BlockModel(
        xyz=np.full((1, 3), np.nan),
        tonnes=tonnes,
        grades=grades,
        values=values,
        material=None,
        materials=(),
        cells=np.zeros((1, 3), int),
        attributes=attributes._replace(origin=np.array([key], object)),
        columns=columns,
        lines=np.zeros(shape, int),
    )
    return Deposit(
        spec,
        block,
        price_paths=case.price_paths,
        stocked_for=(pile, *stocked_for(spec.nodes, pile)),
    )


def _check_grades(case: Deposit, key: str, grades: dict[str, Floats]) -> None:
    for name, metal in case.spec.metals.items():
        if grades[name].max() > (most := GRAMS_IN_A_TONNE / GRADE_UNITS[metal.unit]):
            raise BadKeyError(f"{key}.{name}", f"is impossible: above {most:g} {metal.unit}")
