"""A formula's value for each block and realisation, or an error that names the first bad one."""

import numpy as np

from pitwise.data.blocks.model import Deposit
from pitwise.data.formulas.arithmetic import evaluate, first_fault, is_text
from pitwise.data.formulas.named import each_value, value_on_blocks
from pitwise.data.formulas.parsing import Name, names_in, parse
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.schema.validation import BadKeyError

LARGEST = 1e20
"""Of a result, so that sums over all the blocks stay finite."""


def worked_out(
    case: Deposit,
    key: str,
    formula: str,
    counted: Bools | bool = True,
    is_share: bool = False,
    otherwise: float = 0.0,
) -> Floats:
    """[N, S] It must be a number, from 0 to 1 if a share, in all the rock that is `counted`.

    Elsewhere it is `otherwise` if it is not.
    """
    result = value_on_blocks(case, key, formula)
    if is_text(result):
        raise BadKeyError(key, "should give a number, but gives text")
    low, high = (0, 1) if is_share else (-LARGEST, LARGEST)
    is_bad = ~((result >= low) & (result <= high))
    shape = case.blocks.tonnes.shape
    if is_bad.any():
        faults = is_bad & counted & (case.blocks.tonnes > 0)
        if faults.any():
            block, s = divmod(int(faults.argmax()), shape[1])
            raise BadKeyError(key, _fault(case, formula, block, s, (low, high)))
        result = np.where(is_bad, otherwise, result)
    return np.broadcast_to(result, shape)


def of_whole_blocks(case: Deposit, key: str, formula: str, counted: Bools | bool) -> Floats:
    """[N, S] As `worked_out`, for a value or an amount: air and an empty stockpile have none."""
    result, weighs = worked_out(case, key, formula, counted), case.blocks.tonnes > 0
    return result if weighs.all() else np.where(weighs, result, 0.0)


def unchecked(case: Deposit, key: str, formula: str) -> np.ndarray:
    """[N, S] Numbers, with NaN where there is none, or text."""
    return np.broadcast_to(value_on_blocks(case, key, formula), case.blocks.tonnes.shape)


def _fault(case: Deposit, formula: str, block: int, s: int, span: tuple[float, float]) -> str:
    blocks = case.blocks
    at = {
        name: np.broadcast_to(value, blocks.tonnes.shape)[block, s, ...].copy()
        for name, value in each_value(case, names_in(formula))
    }
    where = blocks.describe(block, s)
    if not np.isnan(number := evaluate(parse(formula), at)):
        return f"should be from {span[0]:g} to {span[1]:g}, but is {number:.10g} for {where}"
    cause, within, formulas = first_fault(parse(formula), at), "", case.spec.formulas
    while isinstance(cause, Name) and cause.name in formulas and cause.name not in blocks.columns:
        within = f"formulas.{cause.name} "
        cause = first_fault(parse(formulas[cause.name]), at)
    if not isinstance(cause, Name):
        return f"{within}{cause} for {where}"
    remedy = f"{blocks.attributes.origin[block].defaults}.{cause.name}"
    return f"{within}needs {cause.name}, which has no value for {where}; give one as {remedy}"
