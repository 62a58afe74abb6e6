"""A stockpile's opening stock, as a deposit of one block, so that it is valued like any other."""

from weakref import WeakKeyDictionary

import numpy as np

from pitwise.data.blocks.attributes import Attributes, Origin
from pitwise.data.blocks.model import BlockModel, Deposit
from pitwise.data.files.text import suggestion
from pitwise.data.formulas.arithmetic import is_text
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.formulas import BUILT_IN, names_of_text
from pitwise.data.schema.network import stocked_for
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.units import GRADE_UNITS, GRAMS_IN_A_TONNE, TONS

_stocks: WeakKeyDictionary[Deposit, dict[str, Deposit]] = WeakKeyDictionary()


def opening_stock(case: Deposit, pile: str) -> Deposit:
    """A pile without one gets a block of no tonnes.

    It is built once for each case, so the formulas that its limits share are evaluated once.
    """
    stocks = _stocks.setdefault(case, {})
    if pile not in stocks:
        stocks[pile] = _as_deposit(case, pile)
    return stocks[pile]


def _as_deposit(case: Deposit, pile: str) -> Deposit:
    spec, shape = case.spec, (1, case.blocks.n_realisations)
    key, given = f"stockpiles.{pile}.opening", dict(spec.stockpiles[pile].opening or {})
    places = (pile, *stocked_for(spec.nodes, pile))

    def filled(value: float | str | None) -> np.ndarray:
        return np.full(shape, value, float if isinstance(value, float) else object)

    tonnes = filled(given.pop("tonnes", 0.0)) * TONS[spec.units.mass]
    grades = {metal: filled(given.pop(metal, 0.0)) for metal in spec.metals}
    _check_grades(case, key, grades)
    _check_names(case, key, given)
    values = {}
    for name in case.blocks.values:
        value = spec.values[name] if tonnes.any() and name in places else 0.0
        if isinstance(value, str) and value not in given:
            raise BadKeyError(f"{key}.{value}", f"is needed: the whole stock's value at {name}")
        values[name] = filled(given[value] if isinstance(value, str) else value)
    text = _text_names(case)
    lacking = {name: None if name in text else np.nan for name in case.blocks.columns}
    attributes = Attributes._make(array[:1] for array in case.blocks.attributes)
    block = BlockModel(
        xyz=np.full((1, 3), np.nan),
        tonnes=tonnes,
        grades=grades,
        values=values,
        material=None,
        materials=(),
        cells=np.zeros((1, 3), int),
        attributes=attributes._replace(
            origin=Origin(f"the opening stock of {pile}", key).for_each_of(1)
        ),
        columns={name: filled(v) for name, v in {"material": None, **lacking, **given}.items()},
        lines=np.zeros(shape, int),
    )
    return Deposit(spec, block, price_paths=case.price_paths, stocked_for=places)


def _text_names(case: Deposit) -> set[str]:
    columns = (name for name, column in case.blocks.columns.items() if is_text(column))
    return {"material", *columns, *names_of_text(case.formulas.values(), {})}


def _check_names(case: Deposit, key: str, given: dict[str, float | str]) -> None:
    spec, text = case.spec, _text_names(case)
    known = [*BUILT_IN, *spec.metals, *spec.formulas, *spec.columns, *case.blocks.columns]
    known += [value for value in map(spec.values.get, case.blocks.values) if isinstance(value, str)]
    for name, value in given.items():
        if name not in known:
            cause = f"is no name that this case uses; {suggestion(name, known)}"
            raise BadKeyError(f"{key}.{name}", cause)
        if isinstance(value, str) != (name in text):
            kind = "text in quotes" if name in text else "a number"
            raise BadKeyError(f"{key}.{name}", f"should be {kind}")


def _check_grades(case: Deposit, key: str, grades: dict[str, Floats]) -> None:
    for name, metal in case.spec.metals.items():
        if grades[name].max() > (most := GRAMS_IN_A_TONNE / GRADE_UNITS[metal.unit]):
            raise BadKeyError(f"{key}.{name}", f"is impossible: above {most:g} {metal.unit}")
