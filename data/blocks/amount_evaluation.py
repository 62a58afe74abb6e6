"""Working out a formula of tonnes, density, fraction or grade for each row of a block table."""

from collections.abc import Mapping

import numpy as np

from pitwise.data.blocks.amount_formulas import AmountFormula, as_written
from pitwise.data.blocks.missing import NEGATIVE_REMEDY, in_rows, without_codes
from pitwise.data.blocks.rows import BlockRows
from pitwise.data.formulas.arithmetic import evaluate, first_fault, is_text
from pitwise.data.formulas.parsing import FormulaError, Name
from pitwise.data.kernels.arrays import Bools, Floats
from pitwise.data.schema.validation import BadKeyError

Values = Mapping[str, np.ndarray]


def evaluate_amount(
    rows: BlockRows,
    formula: AmountFormula,
    given: Values,
    counted: Bools,
    limit: tuple[float, str],
    notes: list[str],
) -> Floats:
    """[R, 1 or S] The amount in each row, or NaN where it is missing.

    `given` holds the metals and built-in names that the formula uses. `limit` is the highest
    possible amount, with its unit. A fault is an error only in the rows that are `counted`.

    A missing input may mean either 0 or that the whole amount is missing. Where 0 would leave no
    amount anyway, as in `metal / tonnes`, the amount is missing. Where it would leave one, as in
    `ore + waste`, the two readings give different mines, and the row is refused.
    """
    inputs = {name: _input(rows, formula, name, counted, notes) for name in formula.columns}
    values = _with_parts(formula, {**given, **inputs})
    amount = _result(formula, values)
    shape = np.broadcast_shapes(counted.shape, *(value.shape for value in values.values()))

    def refuse(bad: np.ndarray, cause: str = "", hint: str = "") -> None:
        if (bad := np.broadcast_to(bad & counted, shape)).any():
            row, s = divmod(int(bad.argmax()), shape[1])
            at = {name: np.broadcast_to(v, shape)[row, s, ...] for name, v in values.items()}
            if cause:
                cause = f"gives {np.broadcast_to(amount, shape)[row, s]:.6g}, which is {cause},"
            else:
                cause, hint = _why_no_number(formula, at)
            where = f"{rows.table.place(row)} of {rows.table.source}"
            where = rows.table.place(row) if rows.table.files is not None else where
            where += f", in realisation {s + 1}" if shape[1] > 1 else ""
            raise BadKeyError(formula.key, f"{formula.text!r} {cause} on {where}{hint}")

    if (is_void := np.isnan(amount)).any():
        numbers = {name: cells for name, cells in inputs.items() if not is_text(cells)}
        lacks_input = np.zeros(shape, bool)
        for cells in numbers.values():
            lacks_input |= np.isnan(cells)
        zeros = {name: np.nan_to_num(cells) for name, cells in numbers.items()}
        with_zeros = _result(formula, _with_parts(formula, {**given, **inputs, **zeros}))
        refuse(is_void & (~lacks_input | (with_zeros > 0)))
    if rows.keys.negative == "error":
        refuse(amount < 0, "negative", f"{NEGATIVE_REMEDY}, or write max(0, ...)")
    refuse(amount > limit[0], "impossible", f": above {limit[0]:g} {limit[1]}")
    amount = np.where((amount < 0) | (amount > limit[0]), np.nan, amount)
    return np.array(np.broadcast_to(amount, np.broadcast_shapes(amount.shape, (shape[0], 1))))


def _input(
    rows: BlockRows, formula: AmountFormula, name: str, counted: Bools, notes: list[str]
) -> np.ndarray:
    """[R, 1 or S] The column that a name stands for, with any default in its missing cells."""
    table, series = rows.table, rows.columns.inputs[formula.columns[name]]
    written, holds_text = as_written(name), name in formula.words
    if holds_text:
        cells = text_cells(rows, series)
        missing = cells == ""
    else:
        cells = np.column_stack([without_codes(table, column, rows.keys) for column in series])
        missing = np.isnan(cells)
        if (negative := ((cells < 0) & counted).any(axis=1)).any():
            notes.append(f"Took a negative {written} for a real one {in_rows(table, negative)}.")
    if (default := rows.keys.if_missing.get(written)) is not None:
        if isinstance(default, str) != holds_text:
            cause = f"should be {'text in quotes' if holds_text else 'a number'}"
            raise BadKeyError(f"blocks.if_missing.{written}", cause)
        cells[missing] = default
        if (lacking := (missing & counted).any(axis=1)).any():
            notes.append(f"Took a missing {written} as {default!r} {in_rows(table, lacking)}.")
    return cells


def text_cells(rows: BlockRows, series: list[str]) -> np.ndarray:
    """[R, columns] The words in these columns, with "" for a blank."""
    labels = (rows.table.labels(column, allow_missing=True) for column in series)
    return np.column_stack([np.array(words, object)[codes] for codes, words in labels])


def _with_parts(formula: AmountFormula, values: Values) -> Values:
    """The values, and also those of the named formulas that this one needs."""
    known = dict(values)
    for name, term in formula.parts.items():
        try:
            known[name] = evaluate(term, known)
        except FormulaError as error:
            raise BadKeyError(f"formulas.{name}", str(error)) from None
    return known


def _result(formula: AmountFormula, values: Values) -> Floats:
    try:
        amount = evaluate(formula.term, values)
    except FormulaError as error:
        raise BadKeyError(formula.key, str(error)) from None
    if is_text(amount):
        raise BadKeyError(formula.key, "should give a number, but gives text")
    return amount


def _why_no_number(formula: AmountFormula, at: Values) -> tuple[str, str]:
    """The cause and the remedy, given the single values of one row."""
    fault = first_fault(formula.term, at)
    while isinstance(fault, Name) and fault.name in formula.parts:
        fault = first_fault(formula.parts[fault.name], at)
    if not isinstance(fault, Name):
        return fault, "; give such rows a figure with where(test, a, b)"
    name = as_written(fault.name)
    key = name if name == fault.name else f'"{name}"'
    return f"needs {name}, which has no value", f"; give one as blocks.if_missing.{key}"
