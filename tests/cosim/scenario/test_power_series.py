"""Files of load, generation and site limits onto the steps of a run."""

import pandapower as pp
import pandas as pd
import pytest

import cosim
from tests.support.cases import DAY, SHARED, feeder, needs_shared, write_series


@pytest.fixture
def net_with_generators():
    """Two wind turbines of 30 and 10 kW, and 20 kW of solar."""
    net = feeder(ratings_kva=[300], loads_kw=[50])
    pp.create_sgens(net, buses=[1, 1, 1], p_mw=[0.03, 0.01, 0.02], type=["WP", "WP", "PV"])
    return net


@pytest.fixture
def wind_with_a_gap(tmp_path):
    """The keys of [grid.wind] for three hours: 8 kW, no value, and 20 kW."""
    return {"source": write_series(tmp_path / "wind.csv", [0.008, None, 0.02], "power"), "unit": "MW"}


def test_a_gap_in_the_wind_is_refused_with_the_key_that_fills_it(case, net_with_generators, wind_with_a_gap):
    with pytest.raises(cosim.InputError, match=r"no values from 2024-01-17 01:00.*grid\.wind\.gaps"):
        case(sessions=[], hours=2, net=net_with_generators, grid={"wind": wind_with_a_gap})


def test_wind_and_solar_follow_files(case, tmp_path, net_with_generators, wind_with_a_gap):
    solar_factors = write_series(tmp_path / "solar.csv", [0, 0.5, 1], "pv")
    grid = {"wind": wind_with_a_gap | {"gaps": "zero"}, "solar": solar_factors}

    result = cosim.run(case(sessions=[], hours=3, step_minutes=60, net=net_with_generators, grid=grid), "eager")

    assert result.steps.generation_kw.tolist() == pytest.approx([8 + 0, 0 + 10, 20 + 20])
    last_hour_kw = 1000 * result.net_at(2).sgen.p_mw
    assert last_hour_kw.tolist() == pytest.approx([15, 5, 20])  # the turbines share 20 kW by their sizes


def test_meter_readings_in_kwh_become_power(case, tmp_path):
    meter = write_series(tmp_path / "meter.csv", [1, 2], "Verbrauch (kWh)", minutes=15)

    scenario = case(sessions=[], hours=0.5, base_load={"source": meter})

    assert scenario.base_load_kw.tolist() == [4, 8]


def test_a_load_of_large_bare_numbers_needs_a_unit(case, tmp_path):
    profile = write_series(tmp_path / "load.csv", [350], "load")

    with pytest.raises(cosim.InputError, match=r"gives no unit of power\. Set grid\.unit"):
        case(sessions=[], hours=1, net=feeder(), grid={"load_profile": profile})


def test_hourly_load_keeps_its_energy_in_a_quarter_hourly_run(case, tmp_path):
    profile = write_series(tmp_path / "load.csv", [0.004, 0.01], header="load (MW)")
    net = feeder(ratings_kva=[30, 30], loads_kw=[1, 3])

    result = cosim.run(case(sessions=[], net=net, hours=2, grid={"load_profile": profile}), "eager")

    assert result.steps.base_load_kw.tolist() == pytest.approx([4] * 4 + [10] * 4)
    second_hour_kw = 1000 * result.net_at(5).load.p_mw
    assert second_hour_kw.tolist() == pytest.approx([2.5, 7.5])  # the loads share 10 kW by their sizes


def test_a_site_limit_may_be_a_file(case, tmp_path):
    limit = write_series(tmp_path / "limit.csv", [0, 3, 20], header="limit_kw")

    result = cosim.run(case(sessions=[(0, 3, 10)], prices=[1, 2, 3], site={"limit_kw": limit}), "price")

    # The cheapest hour allows nothing and the next 3 kWh, which leaves 7 kWh for the dearest.
    assert result.summary["cost"] == pytest.approx(3 * 2 + 7 * 3)


def write_load(folder, skipped_hours=()):
    """5 kW from three hours before the day of the run until its last hour, with no row for some hours of that day."""
    hours = [hour for hour in range(-3, 24) if hour not in skipped_hours]
    times = pd.Timestamp(DAY) + pd.to_timedelta(hours, unit="h")
    path = folder / "load.csv"
    pd.DataFrame({"time": times, "load (kW)": 5}).to_csv(path, index=False)
    return str(path)


@pytest.mark.parametrize(
    ("skipped_hours", "is_noted"),
    [((-1, 0), True), ((3,), True), ((-1,), False), ((4,), False)],
    ids=["reaches into the run", "within the last step", "ends at the start", "begins at the end"],
)
def test_a_filled_gap_is_noted_if_it_overlaps_the_run(case, tmp_path, skipped_hours, is_noted):
    base_load = {"source": write_load(tmp_path, skipped_hours), "gaps": "zero"}

    scenario = case(sessions=[], hours=4, step_minutes=120, base_load=base_load)

    assert any("filled 1 gap with zero" in note.text for note in scenario.input_notes) == is_noted


def test_a_hole_in_a_series_that_ends_with_the_run_is_refused_with_the_key_that_fills_it(case, tmp_path):
    with pytest.raises(cosim.InputError, match=r"no values from 2024-01-17 12:00.*base_load\.gaps"):
        case(sessions=[], hours=24, base_load={"source": write_load(tmp_path, skipped_hours=[12])})


def test_a_flat_load_goes_to_the_top_of_its_range_with_a_note(case, tmp_path):
    base_load = {"source": write_load(tmp_path), "range_kw": [10, 30]}

    scenario = case(sessions=[], hours=2, step_minutes=60, base_load=base_load)

    assert scenario.base_load_kw.tolist() == [30, 30]
    assert any("top of the range, 30 kW" in note.text for note in scenario.input_notes)


@needs_shared
def test_the_real_pjm_load_is_read_across_a_clock_change():
    overrides = {
        "base_load.source": SHARED / "data/series/pjm_east_load.csv",
        "base_load.range_kw": None,
        "start": "2014-11-02",
        "hours": 4,
    }

    scenario = cosim.Scenario.load("v2g", overrides)

    assert scenario.base_load_kw.tolist() == [23_538e3, 22_935e3, 23_755e3, 22_789e3]
