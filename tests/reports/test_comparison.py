import math

import numpy as np
import pandas as pd
import pytest

from pitwise.reports.comparison import GAP_TEST, TIME_TEST, gap_table, signed_rank_tests

FAILED = math.nan


def runs_of(objectives, seconds=None):
    """Each method's runs, seed by seed, on one case whose bound is 100."""
    runs = pd.DataFrame(
        {"case": "c", "method": name, "init": "rh", "seed": seed, "objective": float(value)}
        | {"seconds": float(seconds[name][seed]) if seconds else 2.0}
        for name in objectives
        for seed, value in enumerate(objectives[name])
    ).assign(initial_objective=20.0, bound=100.0)
    runs.loc[runs["objective"].isna(), ["seconds", "initial_objective", "bound"]] = math.nan
    return runs


def test_the_tables_against_worked_numbers():
    runs = runs_of({"a": 99 - 0.1 * np.arange(6), "b": 90.0 - np.arange(6)})
    row = gap_table(runs).iloc[1]
    figures = row[["initial_gap", "mean_gap", "best_gap", "difference"]].tolist()
    assert figures == pytest.approx([0.8, 0.125, 0.1, 1 - 87.5 / 98.75])
    [test] = signed_rank_tests(runs).to_numpy().tolist()
    assert test == ["a", "b", 6, 6, 0, 2 / 2**6, "a", 6, 0, 0, 1, "neither"]


def test_medians_ignore_an_outlier_and_a_failure():
    row = gap_table(runs_of({"a": [99, 98, 40, FAILED]})).iloc[0]
    figures = row[["runs", "mean_gap", "median_gap", "value", "median_value"]].tolist()
    assert figures == pytest.approx([3, 0.21, 0.02, 79, 98])


def test_columns_keep_their_places():
    runs = runs_of({"a": [99], "b": [98]})
    assert ",".join(gap_table(runs)) == (
        "case,method,init,runs,initial_gap,mean_gap,best_gap,value,difference,seconds,"
        "median_gap,median_value"
    )
    assert ",".join(signed_rank_tests(runs)) == (
        "first,second,pairs,wins,losses,p_value,better,"
        "time_pairs,time_wins,time_losses,time_p_value,faster"
    )


def test_the_better_method_can_be_the_slower():
    """b loses only the pair of rank 1. Two of the 2^7 choices of signs have a sum of at most 1."""
    objectives = {"a": [99] * 8, "b": [*range(90, 97), FAILED]}
    seconds = {"a": [10] * 8, "b": [11, 8, 7, 6, 5, 4, 3, 1]}
    test = signed_rank_tests(runs_of(objectives, seconds)).iloc[0]
    assert test[GAP_TEST].tolist() == [7, 7, 0, 2 * 1 / 2**7, "a"]
    assert test[TIME_TEST].tolist() == [7, 1, 6, 2 * 2 / 2**7, "b"]


def test_runs_that_reach_the_time_limit_tie():
    seconds = {"a": [10.001] * 6, "b": 10.01 + 0.01 * np.arange(6)}
    runs = runs_of({"a": [99] * 6, "b": [99] * 6}, seconds)
    assert signed_rank_tests(runs)["faster"][0] == "a"
    assert signed_rank_tests(runs, 10).iloc[0][TIME_TEST].tolist() == [6, 0, 0, 1, "neither"]
