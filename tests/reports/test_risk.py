import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.reports.risk import spread
from support import write_case


def test_percentiles_of_equally_likely_values_are_numpys():
    values = np.random.default_rng(0).normal(size=7)
    found = spread(np.append(values, np.nan), np.full(8, 1 / 8))
    assert list(found.values()) == pytest.approx(
        [*np.percentile(values, [10, 50, 90]), values.mean()]
    )


def test_true_stockpile_grades_follow_what_was_stocked(tmp_path):
    case = write_case(tmp_path)
    blocks = {"x": [10, 30], "y": 10, "z": 10, "tonnes": [2e5, 1e5], "cu_1": [2.0, 0.5]}
    pd.DataFrame(blocks).to_csv(tmp_path / "blocks.csv", index=False)
    result = pitwise.evaluate(case, pd.DataFrame({"block": [0, 1], "period": [1, 2]}))

    rich, poor = (grade * 1e4 / 453.59237 * 0.9 * 3.5 - 12 for grade in (2.0, 0.5))
    first = 1.5e5 * rich - 2e5 * 2 - 5e4 * 0.4
    second = 1e5 * poor + 5e4 * rich - 1e5 * 2 - 5e4 * 0.6
    assert result.summary["npv_true_grades"] == pytest.approx(first / 1.1 + second / 1.21)
    grade = result.periods.query("quantity == 'cu grade'")["p50"]
    assert grade.tolist() == pytest.approx([2.0, 1.0, np.nan], nan_ok=True)
