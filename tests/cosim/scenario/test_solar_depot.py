"""The built-in depot, and the daily curves of its building and solar."""

import pytest

import cosim


def test_the_built_in_building_and_solar_follow_the_local_clock():
    site = {"building": {"source": "workshop", "scale": 10}, "solar": {"source": "sunny", "scale": 100}}
    scenario = {"start": "2024-05-14", "timezone": "Asia/Tokyo", "days": 1, "step_minutes": 60}
    steps = cosim.run(scenario | {"fleet": {"vehicles": 1}, "site": site}, "eager").steps
    assert steps.building_kw.iloc[[0, 5, 12, 18]].tolist() == pytest.approx([3, 3, 10, 3], abs=0.1)
    assert steps.solar_kw.iloc[[0, 5, 13, 20]].tolist() == pytest.approx([0, 0, 100, 0], abs=2)
    assert steps.solar_kw.sum() == pytest.approx(700)  # a squared cosine has half its peak, over 14 hours


def test_a_curve_is_only_taken_for_its_own_key():
    with pytest.raises(cosim.InputError, match=r'site\.building.*No such file.*"workshop"'):
        cosim.Scenario.load("solar-depot", {"site.building.source": "sunny"})


def test_only_eager_breaks_the_depots_limits_and_price_pays_least():
    results = cosim.compare(cosim.Scenario.load("solar-depot", {"days": 1}), ["eager", "llf", "price"])
    eager, llf, price = (result.summary for result in results.values())
    assert eager["steps_over_circuit"] > 0
    for held in (llf, price):
        assert held["steps_over_circuit"] == held["steps_over_connection"] == 0
    assert price["bill"] < min(llf["bill"], eager["bill"])
    assert price["waited_hours"] > 0
