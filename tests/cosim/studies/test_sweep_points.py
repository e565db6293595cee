"""The combinations of a sweep, and what its table calls their values."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.config.loading import read_draft
from cosim.studies.sweep_points import sweep_points
from tests.support.cases import DAY, feeder


def labels(vary):
    return [point.labels for point in sweep_points(read_draft("site"), vary, overrides=None)]


def prices(price, name=None):
    return pd.Series(price, pd.date_range(DAY, periods=2, freq="h", tz="UTC"), name=name)


def test_the_last_key_changes_fastest():
    assert labels({"seed": range(1, 3), "site.limit_kw": np.array([8, 30])}) == [
        {"seed": 1, "site.limit_kw": 8},
        {"seed": 1, "site.limit_kw": 30},
        {"seed": 2, "site.limit_kw": 8},
        {"seed": 2, "site.limit_kw": 30},
    ]


@pytest.mark.parametrize(
    ("key", "values", "expected"),
    [
        ("prices.source", [prices(0.1, "DK1"), prices(0.2, "DK2")], ["DK1", "DK2"]),
        ("prices.source", [prices(0.1, "spot"), prices(0.2, "spot")], ["Series 1", "Series 2"]),
        ("prices.source", ["own.csv", prices(0.2)], ["own.csv", "Series 2"]),
        ("prices", [{"source": prices(0.1)}, {"source": prices(0.2)}], ["dict 1", "dict 2"]),
        ("grid.source", [feeder([30]), feeder([50])], ["net 1", "net 2"]),
    ],
)
def test_objects_go_by_distinct_names_or_else_by_their_places(key, values, expected):
    assert [point[key] for point in labels({key: values})] == expected


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"seed": 3}, "it needs a list of values, not 3"),
        ({"prices.source": prices(0.1)}, "not a Series. Put that in a list"),
        ({"prices.source": [prices(0.1), prices(0.1)]}, "a value stands twice"),
        (["seed"], "must be a dict of dotted keys"),
    ],
)
def test_values_that_make_no_sweep_are_refused(vary, message):
    with pytest.raises(cosim.InputError, match=message):
        labels(vary)
