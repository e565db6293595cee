import numpy as np
import pytest

import cosim


def load(**fleet):
    return cosim.Scenario.load({"start": "2024-01-17", "days": 2, "fleet": {"vehicles": 2, **fleet}})


@pytest.mark.parametrize(("place", "has_plug"), [("home", [1, 0, 1, 0, 1]), ("work", [0, 1, 0, 1, 0])])
def test_commuters_plug_in_at_one_place_and_keep_their_trips(place, has_plug):
    everywhere = load().fleet.stopovers
    stays = load(plug_at=place).fleet.stopovers
    assert (stays.power_kw > 0).tolist() == 2 * has_plug
    assert np.array_equal(stays.depart_s, everywhere.depart_s)
    assert np.array_equal(stays.trip_kwh, everywhere.trip_kwh)


def test_each_type_has_its_own_place():
    stays = load(plug_at="home", types={"owner": {}, "tenant": {"plug_at": "work"}}).fleet.stopovers
    assert (stays.power_kw > 0).reshape(2, 5).tolist() == [[1, 0, 1, 0, 1], [0, 1, 0, 1, 0]]


@pytest.mark.parametrize(
    "fleet",
    [
        {"source": "taxis", "plug_at": "home"},
        {"plug_at": "home", "types": {"cab": {"source": "taxis"}}},
        {"types": {"cab": {"source": "taxis", "plug_at": "home"}}},
    ],
)
def test_a_note_says_that_only_commuters_choose(fleet):
    with pytest.warns(UserWarning, match="not commuters: fleet.*plug_at"):
        load(**fleet)
