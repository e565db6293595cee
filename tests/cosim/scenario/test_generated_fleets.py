"""Fleets that the keys of [fleet] describe, with no log to follow."""

import numpy as np
import pytest

import cosim

SATURDAY = 5
SUNDAY = 6


@pytest.fixture(scope="module")
def depot_stays():
    return cosim.run("depot", "eager").stopovers


def test_delivery_vans_rest_at_weekends(depot_stays):
    kwh_by_weekday = depot_stays.groupby(depot_stays.depart.dt.dayofweek).trip_kwh.sum()

    assert kwh_by_weekday[SUNDAY] < kwh_by_weekday[SATURDAY] < kwh_by_weekday[:SATURDAY].min() / 2


def test_a_range_extender_caps_each_trip_at_the_usable_energy(depot_stays):
    assert depot_stays.trip_kwh.max() == pytest.approx(0.7 * 16)
    assert depot_stays.unmet_kwh.sum() == pytest.approx(0)


def test_a_mixed_fleet_has_each_type_in_its_share_with_its_own_battery():
    overrides = {
        "fleet.vehicles": 12,
        "fleet.types.taxi.share": 0.25,  # beside the commuters' 0.5
        "fleet.types.taxi.battery": "linear",
        "fleet.efficiency": 0.5,
    }

    result = cosim.run(cosim.Scenario.load("battery-models", overrides), "eager")

    assert result.vehicles.usable_kwh.round(1).tolist() == [18.4] * 8 + [36.8] * 4
    stays = result.stopovers
    efficiency = (stays.depart_kwh - stays.arrive_kwh) / stays.energy_kwh
    is_taxi = stays.vehicle.str.startswith("taxi")
    assert np.allclose(efficiency[is_taxi], 0.5)
    assert efficiency[~is_taxi].between(0.9, 0.97).all()


def test_a_markov_fleet_can_be_fitted_to_a_log(case, tmp_path):
    case(sessions=[(24 * day + 9, 24 * day + 12, 8) for day in range(-1, 14)])  # writes fleet.csv: 09:00 to 12:00 daily
    scenario = cosim.Scenario.load("stochastic", {"fleet.fit": tmp_path / "fleet.csv", "fleet.vehicles": 5})

    stays = cosim.run(scenario, "eager").stopovers

    assert len(stays) == 5 * 3  # one for each vehicle and day
    assert set(stays.arrive.dt.tz_convert("Europe/Berlin").dt.hour) == {9}
