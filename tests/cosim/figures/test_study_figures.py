"""What the figures of a sweep and of a hosting study show."""

import pandas as pd
import pytest

from cosim.figures.studies import capacity_figure, sweep_figure


def test_the_bar_of_an_even_number_of_seeds_ends_at_the_lower_middle_one():
    capacity = pd.DataFrame({"controller": "eager", "vehicles": [40, 10, 30, 20], "fails_at": [41, 11, 31, 21]})

    (bar,) = capacity_figure(capacity).axes[0].patches

    assert bar.get_width() == 20


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (["data/dk1.csv", "data/dk2.csv"], ["dk1.csv", "dk2.csv"]),
        (["data/2023/prices.csv", "data/2024/prices.csv"], ["2023/prices.csv", "2024/prices.csv"]),
        (["day_ahead_prices_2023.csv", "day_ahead_prices_2024.csv"], ["2023.csv", "2024.csv"]),
        (["dayaheadpricesof2023", "dayaheadpricesof2024"], ["1: dayaheadpricesof", "2: dayaheadpricesof"]),
    ],
)
def test_different_values_get_different_tick_labels(values, labels):
    table = pd.DataFrame({"controller": "eager", "prices.source": values, "cost": [1.0, 2.0]})

    axes = sweep_figure(table, "prices.source", {"cost": "Cost"}).axes[0]

    assert [label.get_text() for label in axes.get_xticklabels()] == labels
