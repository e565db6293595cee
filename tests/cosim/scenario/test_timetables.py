"""Runs of a table of shifts, whose trips have no date."""

import pytest

import cosim
from cosim.scenario.scenario import resize_fleet

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHIFTS = """vehicle,start,end,on_shift,km
day,06:00,14:00,1,50
day,14:00,06:00,0,0
night,21:00,05:00,1,100
night,05:00,21:00,0,0
spare,00:00,24:00,0,0
"""
DAILY_KWH = 0.2 * (50 + 100)


@pytest.fixture
def load(tmp_path):
    (tmp_path / "shifts.csv").write_text(SHIFTS)
    fleet = {"source": tmp_path / "shifts.csv", "kwh_per_km": 0.2}
    return lambda **keys: cosim.Scenario.load({"timezone": "Europe/Berlin", "step_minutes": 60, "fleet": fleet}, keys)


def test_a_vehicle_that_is_never_on_duty_is_named(load):
    scenario = load()
    assert len(scenario.fleet.vehicles) == 2
    assert any("1 vehicle with no spell on duty: spare" in note for note in scenario.notes)


@pytest.mark.parametrize("foresight", ["perfect", "none"])
def test_after_a_warm_up_a_day_charges_what_its_shifts_use(load, foresight):
    scenario = load(warmup_days=2, foresight=foresight)
    charged_kwh = cosim.run(scenario, "eager").summary["energy_kwh"] * scenario.settings.fleet.efficiency
    assert charged_kwh == pytest.approx(DAILY_KWH)


def test_copies_of_a_vehicle_drive_its_shifts(load):
    assert resize_fleet(load(), vehicles=4, seed=1).fleet.stopovers.trip_kwh.sum() == pytest.approx(2 * DAILY_KWH)
