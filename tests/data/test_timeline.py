"""The labels of a calendar's periods, and the dates that tables may give for them."""

import numpy as np
import pytest

from pitwise.data.timeline import Timeline

HALVES_THEN_YEARS = Timeline(np.array([0.5, 0.5, 1, 2]), 2028)


@pytest.mark.parametrize(
    ("years", "labels"),
    [
        ([0.5, 0.5, 1, 2], ["2028 H1", "2028 H2", "2029", "2030-2031"]),
        ([0.25, 0.25, 1], ["2028 Q1", "2028 Q2", "2028 Jul to 2029 Jun"]),
        ([0.083, 0.083], ["2028 Jan", "2028 Feb"]),
        ([0.3, 0.7], ["2028.00 to 2028.30", "2028.30 to 2029.00"]),
    ],
)
def test_each_label_names_its_own_period(years, labels):
    timeline = Timeline(np.array(years), 2028)
    assert timeline.labels == labels
    assert [*map(timeline.periods_named, labels)] == [[n + 1] for n in range(len(years))]


@pytest.mark.parametrize(
    ("text", "periods"),
    [
        ("h2 2028", [2]),
        ("2028-H1", [1]),
        (2029.0, [3]),
        ("2028", [1, 2]),
        ("2030", [4]),
        ("2031", [4]),
        ("2040", []),
        ("3", None),
    ],
)
def test_dates_as_users_type_them(text, periods):
    assert HALVES_THEN_YEARS.periods_named(text) == periods


def test_mid_period_discounting():
    middle = Timeline(HALVES_THEN_YEARS.years, is_mid_period=True)
    assert middle.discount(0.1) == pytest.approx(1.1 ** -np.array([0.25, 0.75, 1.5, 3]))
    assert HALVES_THEN_YEARS.discount(0.1) == pytest.approx(1.1 ** -np.array([0.5, 1, 2, 4]))
