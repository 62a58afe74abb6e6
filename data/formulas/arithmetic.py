"""Working out a formula's tree on arrays.

A value is an array of floats, or of objects if it is text. Whatever has no finite answer is NaN,
and so is all that depends on it. A branch of `where` that is not taken does not count, and nor
does the right side of an `and` or `or` whose left side decides it.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from pitwise.data.formulas.parsing import Constant, FormulaError, Name, Operation, Term

HIGHEST_POWER = 100

Values = Mapping[str, np.ndarray]

OPERATIONS: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": lambda base, power: np.where(np.abs(power) > HIGHEST_POWER, np.nan, base**power),
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "negative": np.negative,
    "positive": np.positive,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "where": np.where,
    "interp": np.interp,
}


def evaluate(term: Term, values: Values) -> np.ndarray:
    if isinstance(term, Name):
        return values[term.name]
    if isinstance(term, Constant):
        return np.array(term.value, object if isinstance(term.value, str) else float)
    operands = [evaluate(operand, values) for operand in term.operands]
    if any(map(is_text, operands)):
        return _on_text(term.operator, operands)
    with np.errstate(all="ignore"):
        result = np.asarray(OPERATIONS[term.operator](*operands, *term.curve), float)
    is_void = ~np.isfinite(result)
    for operand, counts in zip(operands, _counting(term.operator, operands), strict=True):
        is_void = is_void | (np.isnan(operand) & counts)
    return np.where(is_void, np.nan, result) if is_void.any() else result


def is_text(value: np.ndarray) -> bool:
    return value.dtype.kind == "O"


def first_fault(term: Term, values: Values) -> Name | str:
    """Why a term is NaN for these single values: a name that is, or what went wrong."""
    if isinstance(term, Name):
        return term
    assert isinstance(term, Operation)
    operands = [evaluate(operand, values) for operand in term.operands]
    counting = _counting(term.operator, operands)
    for part, operand, counts in zip(term.operands, operands, counting, strict=True):
        if counts and pd.isna(operand):
            return first_fault(part, values)
    last = float(operands[-1])
    if term.operator == "/" and last == 0:
        return "divides by zero"
    if term.operator == "**" and abs(last) > HIGHEST_POWER:
        return f"has a power of {last:g}, beyond the limit of {HIGHEST_POWER}"
    numbers = [f"{float(operand):g}" for operand in operands]
    shown = f" {term.operator} ".join(numbers) if numbers[1:] else f"{term.operator}({numbers[0]})"
    return f"has no finite number for {shown}"


def _counting(operator: str, operands: list[np.ndarray]) -> list[np.ndarray | bool]:
    """Where each operand has a say in the result."""
    if operator not in ("where", "and", "or"):
        return [True] * len(operands)
    holds = operands[0] != 0
    if operator == "where":
        return [True, holds, ~holds]
    return [True, holds if operator == "and" else ~holds]


def _on_text(operator: str, operands: list[np.ndarray]) -> np.ndarray:
    if operator not in ("==", "!="):
        raise FormulaError("uses text as a number; text can only be compared, with == or !=")
    if not all(map(is_text, operands)):
        raise FormulaError(
            "compares text with a number; put a code in quotes, as in material == '2'"
        )
    is_void = pd.isna(operands[0]) | pd.isna(operands[1])
    return np.where(is_void, np.nan, OPERATIONS[operator](*operands))
