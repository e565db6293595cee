"""What a comparison says of a site with real chargers, where its figures alone would mislead."""

import pytest

import cosim
from cosim import figures
from cosim.results.comparison import comparison_cells

BILLED_PEAK = "Billed peak (kW)"
ONE_MONTH = "demand charge of 1 whole month"


def site_case(case, prices, **keys):
    """A car needs 11 kWh in two hours, at 0.30 a kWh."""
    path = case(sessions=[(0, 2, 11)], hours=2, step_minutes=60, **keys)
    changes = {f"prices.{key}": value for key, value in ({"source": 0.3} | prices).items()}
    return cosim.Scenario.load(path, changes)


def notes_of(result):
    return " ".join(result.summary["notes"])


def test_the_billed_peak_is_shown_only_where_it_is_not_the_meters(case):
    site = {"building": 5}
    second_hour = cosim.compare(site_case(case, {"demand_charge": 3, "demand_hours": [1, 2]}, site=site), ["eager"])
    cells = comparison_cells(second_hour).eager
    assert [cells["Meter's peak (kW)"], cells[BILLED_PEAK]] == ["16.0", "5.0"]

    always = cosim.compare(site_case(case, {"demand_charge": 3}, site=site), ["eager"])
    assert always["eager"].summary["billed_peak_kw"] == pytest.approx(16)
    assert BILLED_PEAK not in comparison_cells(always).index


def test_a_months_demand_charge_on_a_short_run_is_noted(case):
    monthly = cosim.run(site_case(case, {"demand_charge": 36}, site={"building": 5}), "eager")
    assert ONE_MONTH in notes_of(monthly)
    assert "demand_charge = 0.1 " in notes_of(monthly)  # for 2 hours of 720
    by_run = cosim.run(site_case(case, {"demand_charge": 36, "demand_period": "run"}, site={"building": 5}), "eager")
    assert ONE_MONTH not in notes_of(by_run)


def test_a_negative_demand_charge_is_shown_and_explained(case):
    site = {"building": 5, "battery": {"capacity_kwh": 20, "power_kw": 5, "efficiency": 1.0}}
    results = cosim.compare(site_case(case, {"demand_charge": 3, "demand_hours": [1, 2]}, site=site), ["price"])
    assert comparison_cells(results).price["Of it, demand charge"] == "-15.00"
    assert "is negative for price" in " ".join(results.remarks)


def test_an_optimum_in_currents_is_said_to_be_inexact_and_has_its_bound(case):
    chargers = {"min_current_a": 6, "current_step_a": 1}
    results = cosim.compare(site_case(case, {}, chargers=chargers), ["price", "optimum"])
    assert results["optimum"].summary["ideal_cost"] == pytest.approx(3.3)
    assert "optimum is not exact here" in results.remarks[0]
    assert "it would cost 3.30" in results.remarks[0]
    assert "UTC" not in notes_of(results["optimum"])


def test_an_optimum_with_a_standing_loss_is_said_to_be_inexact():
    scenario = {"days": 1, "step_minutes": 60, "fleet": {"vehicles": 1}, "chargers": {"standby_kw": 0.2}}
    results = cosim.compare(scenario, ["optimum"])
    assert "optimum is not exact here" in results.remarks[0]
    assert results["optimum"].summary["ideal_cost"] is None


def test_different_levels_after_a_warm_up_are_remarked_on():
    scenario = {"days": 1, "warmup_days": 1, "step_minutes": 60, "fleet": {"vehicles": 2, "initial_soc": 0.5}}
    assert "The warm-up leaves different amounts" in " ".join(cosim.compare(scenario, ["eager", "price"]).remarks)


def test_the_window_covers_the_billing_period_where_plans_decide_who_holds_a_plug(case):
    keys = {"hours": 48, "step_minutes": 60, "chargers": {"plugs": 1, "unplug": "when_full"}}
    path = case(sessions=[(0, 10, 10), (20, 24, 22), (21, 24, 1), (30, 34, 40)], **keys)
    scenario = cosim.Scenario.load(path, {"prices.demand_charge": 3})
    assert scenario.plugs_depend_on_plans
    assert "A window of" not in notes_of(cosim.run(scenario, "price"))


def test_the_meters_figure_has_curtailed_solar_and_the_demand_hours(case):
    site = {"solar": 8, "export_limit_kw": 2}
    results = cosim.compare(site_case(case, {"demand_charge": 3, "demand_hours": [1, 2]}, site=site), ["eager"])
    assert results["eager"].steps.counts_for_demand.tolist() == [False, True]
    (legend,) = figures.meter(results).legends
    assert {"curtailed", "demand hours"} <= {text.get_text() for text in legend.get_texts()}


def test_the_plugs_of_listed_chargers_add_up(tmp_path):
    (tmp_path / "chargers.csv").write_text("charger,power_kw,plugs\nA,22,2\nB,11,1\n")
    (tmp_path / "log.csv").write_text(
        "charger,arrive,depart,energy_kwh\n" + 2 * "B,2024-01-17 00:00,2024-01-17 02:00,5\n"
    )
    fleet = {"source": str(tmp_path / "log.csv"), "charger_table": str(tmp_path / "chargers.csv")}
    assert set(cosim.run({"fleet": fleet}, "eager").steps.plugs) == {3}
