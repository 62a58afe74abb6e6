"""The parser and the evaluator, against junk and against arithmetic on single numbers."""

import math
import operator
import random
import re

import numpy as np
import pytest

from pitwise.data.formulas.arithmetic import evaluate, first_fault
from pitwise.data.formulas.parsing import FormulaError, names_in, parse

VALUES = {
    "a": np.array([0, 1, -2.5, 3, 0.25, 700]),
    "b": np.array([2, 0, 4, np.nan, 0.25, -1]),
    "rock": np.array(["ox", "fr", "ox", "fr", "", "ox"], object),
}
BINARY = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": lambda a, b: math.pow(a, b) if abs(b) <= 100 else math.nan,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
UNARY = {
    "-": operator.neg,
    "not ": operator.not_,
    "abs": abs,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
}


def finite(number):
    if not math.isfinite(number):
        raise ArithmeticError
    return float(number)


def random_formula(rng, depth):
    """Its text, and a function of a row that gives its value, or raises if it has none."""
    if depth == 0 or rng.random() < 0.15:
        name, number = rng.choice("ab"), rng.choice([0, 1, 2, 0.5, 1e3])
        leaves = [
            (name, lambda row: finite(VALUES[name][row])),
            (str(number), lambda row: number),
            ("(rock == 'ox')", lambda row: float(VALUES["rock"][row] == "ox")),
        ]
        return rng.choice(leaves)
    (p, f), (q, g), (r, h) = (random_formula(rng, depth - 1) for _ in range(3))
    sign, function = rng.choice(list(BINARY)), rng.choice(list(UNARY))
    text, value = rng.choice(
        [
            *[(f"{p} {sign} {q}", lambda row: BINARY[sign](f(row), g(row)))] * 5,
            *[(f"{function}({p})", lambda row: UNARY[function](f(row)))] * 3,
            (f"{p} and {q}", lambda row: bool(f(row) and g(row))),
            (f"{p} or {q}", lambda row: bool(f(row) or g(row))),
            (f"{p} < {q} <= {r}", lambda row: f(row) < g(row) <= h(row)),
            (f"min({p}, {q}, {r})", lambda row: min(f(row), g(row), h(row))),
            (f"max({p}, {q})", lambda row: max(f(row), g(row))),
            (f"where({p}, {q}, {r})", lambda row: g(row) if f(row) else h(row)),
            (f"interp({p}, [-1, 3], [2, 10])", lambda row: min(max(4 + 2 * f(row), 2), 10)),
        ]
    )
    return f"({text})", lambda row: finite(value(row))


def test_random_formulas_agree_with_single_numbers():
    rng, faults = random.Random(0), 0
    for _ in range(1000):
        text, value = random_formula(rng, depth=3)
        found = np.broadcast_to(evaluate(parse(text), VALUES), 6)
        for row in range(6):
            try:
                expected = value(row)
            except (ArithmeticError, ValueError):
                expected, faults = math.nan, faults + 1
                own = {name: values[row, ...] for name, values in VALUES.items()}
                assert first_fault(parse(text), own)
            assert found[row] == pytest.approx(expected, nan_ok=True), (text, row)
    assert 300 < faults < 3000


def test_junk_raises_nothing_but_formula_errors():
    plain = "a b rock 1 .5 1e9 1e999 'ox' ( ( ) ) [ ] , + - * ** / // < == and or not"
    risky = "min( where( interp( log( [1,2] if else lambda for in is None . : = ; @ _0"
    pieces = [*plain.split(), *risky.split(), *"\0\n\t\\\"'#{}é²\u0663\ud800"]
    rng, read = random.Random(0), 0
    for _ in range(20_000):
        text = rng.choice(["", " "]).join(rng.choices(pieces, k=rng.randrange(8)))
        try:
            values = {name: VALUES.get(name, VALUES["a"]) for name in names_in(text)}
            result = evaluate(parse(text), values)
        except FormulaError:
            continue
        read += 1
        assert result.dtype == object or not np.isinf(result).any(), text
    assert read > 500


def nested(form, times):
    text = "a"
    for _ in range(times):
        text = form.format(text)
    return text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "'__import__' is not a function"),
        ("a.__class__", "cannot use '.'"),
        ("lambda: 1", "cannot use ':'"),
        ("a(*b)", "'a' is not a function"),
        ("abs(*b)", "out of place"),
        ("max(a, **b)", "out of place"),
        ("a[0]", "out of place"),
        ("[a for a in b]", "cannot read"),
        ("a if b else 1", "write where(test, a, b)"),
        ("a ^ 2", "write a power as **"),
        ("a\0", "cannot use '\\x00'"),
        ("rock == 'a\0'", "cannot use"),
        ("sqr(a)", "did you mean 'sqrt'"),
        ("where(a, b)", "where is written where(test, a, b)"),
        ("interp(a, [2, 1], [0, 1])", "rising order"),
        ("interp(a, [b], [1])", "lists of numbers"),
        ("rock + 1", "uses text as a number"),
        ("rock == 2", "put a code in quotes"),
        ("a" * 2001, "the limit is 2,000"),
        ("-" * 1999 + "a", "nests more than 60"),
        (nested("({})", 999), "nests more than 60"),
        (nested("abs({})", 61), "nests more than 60"),
        (nested("interp(a,[" + "-" * 55 + "{}],[1])", 27), "nests more than 60"),
        (nested("a<({})<a", 29), "too many comparisons"),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_refusals(text, cause):
    with pytest.raises(FormulaError, match=re.escape(cause)):
        evaluate(parse(text), VALUES)


def test_a_tower_of_powers_is_a_fault_and_takes_no_time():
    assert np.isnan(evaluate(parse("9**9**9"), {}))
    assert first_fault(parse("9**9**9"), {}).endswith("beyond the limit of 100")


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2**2", -4), ("1 + 2 * 3 > 6", 1), ("8 / 2 / 2", 2), ("as +\n 1_000", 1003), ("2**-1", 0.5)],
)
def test_the_order_of_operations(text, value):
    assert evaluate(parse(text), {"as": np.array(3.0)}) == value
