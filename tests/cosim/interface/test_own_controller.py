"""What the author of a controller relies on: entry points, the briefing, notes, and stepping from outside."""

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.support.cases import DAY, controller_with, feeder, random_trips, write_series

CAPPED = """
import cosim

class Capped(cosim.Controller):
    def __init__(self, kw: float):
        self.kw = kw

    def plan(self, view):
        return view.max_power_kw.clip(max=self.kw)
"""


def test_an_installed_package_offers_a_controller_by_name(command, tmp_path, monkeypatch):
    package = tmp_path / "tiny-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: tiny\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[cosim.controllers]\ncapped = tiny_capped:Capped\n")
    (tmp_path / "tiny_capped.py").write_text(CAPPED)
    monkeypatch.syspath_prepend(tmp_path)

    _, listing, _ = command("list")
    assert "from the package tiny" in listing
    result = cosim.run(cosim.Scenario.load("site", {"controller.capped.kw": 0.5}), "capped")
    assert result.name == "capped"
    assert result.summary["peak_kw"] == pytest.approx(40 * 0.5)  # the site has 40 vehicles


def test_stepping_from_outside_gives_the_result_of_a_run(case):
    trips = random_trips(np.random.default_rng(1), vehicles=4, hours=6, buses=[1])
    scenario = case(trips=trips, prices=[3, 1, 2, 5, 4, 1], net=feeder())
    simulation = cosim.Simulation(scenario)
    controller = cosim.controllers.Price()
    with pytest.raises(RuntimeError, match="no result yet"):
        simulation.result()

    outcomes = []
    while not simulation.done:
        plan = controller.plan(simulation.view()) if simulation.plan_due else None
        outcomes.append(simulation.advance(plan))

    expected = cosim.run(scenario, "price")
    assert simulation.result().charging.equals(expected.charging)
    assert sum(outcome.cost for outcome in outcomes) == pytest.approx(expected.summary["cost"])
    assert sum(outcome.unmet_kwh for outcome in outcomes) == pytest.approx(expected.summary["unmet_kwh"])


@pytest.mark.parametrize("as_file", [True, False])
def test_the_briefing_fills_a_series_gaps_when_asked(case, tmp_path, as_file):
    power_kw = [4, np.nan, 6]
    source = pd.Series(power_kw, pd.date_range(DAY, periods=3, freq="h", tz="UTC"))
    if as_file:
        source = write_series(tmp_path / "power.csv", power_kw, header="power (kW)")
    notes = []
    briefing = case(sessions=[(0, 2, 5)], hours=3, step_minutes=60).briefing(notes.append)

    with pytest.raises(cosim.InputError, match="no values from 2024-01-17 01:00"):
        briefing.power_kw(source)
    assert briefing.power_kw(source, gaps="zero").tolist() == [4, 0, 6]
    assert any("filled 1 gap with zero" in note for note in notes)


def test_a_controllers_notes_that_differ_only_in_a_number_are_all_kept(case):
    def plan(view):
        view.report("feeder 1 is overloaded")
        view.report("feeder 2 is overloaded")
        return view.max_power_kw[:, :1]

    result = cosim.run(case(sessions=[(0, 2, 5)], hours=2), controller_with(plan))
    assert result.summary["notes"] == ["feeder 1 is overloaded", "feeder 2 is overloaded"]
