"""Public exports, against the counts and sums that stand in the README of their folder."""

import pandas as pd
import pytest

import cosim
from tests.support.cases import SHARED, needs_shared

pytestmark = needs_shared

MOST_KWH_IN_A_FAULTY_ROW = 10  # on average; the README's sums include the rows that are left out


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "options", "rows", "left_out", "energy_kwh"),
    [
        ("acn_office001.json", {}, 1481, 0, 25_099.697),
        ("acn_caltech_march2019.csv", {}, 954, 0, 8900.522),
        ("boulder.csv", {}, 4999, 1, 34_293.868),
        ("uk_dft_domestic.csv", {}, 5000, 0, 38_276.93),
        ("nl_laadpaaldata.csv", {"unit": "Wh"}, 10_188, 7, 95_507.688),
        ("dundee_winter_2017_18.csv", {"swap_day_month": True}, 1250, 13, 10_501.407),
    ],
)
def test_a_real_log_gives_its_sessions_and_their_energy(name, options, rows, left_out, energy_kwh):
    sessions = cosim.read_sessions(SHARED / "data/sessions" / name, **options)
    assert len(sessions) == rows - left_out
    tolerance_kwh = 1e-3 + left_out * MOST_KWH_IN_A_FAULTY_ROW
    assert sessions.energy_kwh.sum() == pytest.approx(energy_kwh, abs=tolerance_kwh)


@pytest.mark.parametrize(
    ("name", "options", "values", "mean_per_mwh"),
    [
        ("smard_2024.csv", {"column": "Dänemark 2"}, 8784, 70.862902),
        ("entsoe_old_fr_2022.csv", {}, 8760, 275.878425),
        ("entsoe_new_fi_2024.csv", {}, 8784, 45.570274),
        ("energinet_dk1_dk2.csv", {"column": "DK2", "unit": "EUR/MWh"}, 2499, 61.053777),
        ("energycharts_si_2025.csv", {}, 11_163, 105.141442),
    ],
)
def test_real_prices_give_their_mean_and_skip_no_hour(name, options, values, mean_per_mwh):
    per_kwh = cosim.read_prices(SHARED / "data/prices" / name, "Europe/Helsinki", **options)
    assert len(per_kwh) == values
    assert 1000 * per_kwh.mean() == pytest.approx(mean_per_mwh)
    assert per_kwh.index.to_series().diff().max() == pd.Timedelta(hours=1)


@pytest.mark.parametrize(
    ("name", "vehicles", "shifts", "km"),
    [("nrel_beverage_shifts.csv", 76, 79, 9334.218), ("nrel_warehouse_shifts.csv", 100, 101, 13_257.566)],
)
def test_real_shifts_repeat_on_every_day(name, vehicles, shifts, km):
    keys = {"source": SHARED / "data/trips" / name, "kwh_per_km": 1.0, "capacity_kwh": 600}
    fleet = cosim.Scenario.load({"days": 30, "fleet": keys}).fleet
    assert len(fleet.vehicles) == vehicles
    assert (fleet.stopovers.trip_kwh > 0).sum() == 30 * shifts
    assert fleet.stopovers.trip_kwh.sum() / 30 == pytest.approx(km, abs=1e-3)


def test_a_real_wind_meter_gives_its_hours_that_are_not_blank():
    power_kw = cosim.read_series(SHARED / "data/series/bornholm_snorrebakken_wind.csv", unit="MW")
    assert len(power_kw) == 35_064 - 4697
    assert power_kw.max() == pytest.approx(2610, abs=5)
