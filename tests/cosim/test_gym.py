import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from cosim.gym import ChargingEnv


@pytest.mark.parametrize("scenario", ["site", "stochastic"])
def test_the_environment_passes_gymnasiums_own_check(scenario):
    env = gymnasium.make("cosim/Charging-v0", scenarios=scenario)
    assert check_env(env.unwrapped) is None


def test_an_episodes_reward_is_minus_its_cost_and_penalties(case):
    scenario = case(sessions=[(0, 1, 20), (0, 2, 11)], prices=[0.1, 0.2], site={"limit_kw": 20})
    env = ChargingEnv(scenario, unmet_penalty=3)
    observation, _ = env.reset()
    assert observation["hours_left"].tolist() == [1, 2]

    total = 0
    done = False
    while not done:
        _, reward, done, _, _ = env.step(np.ones(2))
        total += reward
    # Both draw 11 kW in the first hour: 2 kW over the limit, and the first leaves 9 kWh short.
    assert total == pytest.approx(-(22 * 0.1 + 3 * 9 + 2))


def test_a_vehicle_keeps_its_slot_and_a_newcomer_takes_a_freed_one(case):
    sessions = [(0, 1, 5), (0, 3, 6), (2, 3, 7)]
    env = ChargingEnv(case(sessions=sessions, prices=[1, 1, 1], step_minutes=60))
    observation, _ = env.reset()
    needs_kwh = [observation["need_kwh"].tolist()]
    for _ in range(2):
        observation, *_ = env.step(np.zeros(2))
        needs_kwh.append(observation["need_kwh"].tolist())
    assert needs_kwh == [[5, 6], [0, 6], [7, 6]]


def test_the_environment_takes_the_render_mode_none_and_no_other():
    env = gymnasium.make("cosim/Charging-v0", render_mode=None)
    observation, _ = env.reset()
    assert observation in env.observation_space
    with pytest.raises(TypeError, match="draws nothing"):
        ChargingEnv(render_mode="rgb_array")


@pytest.fixture
def whole_site(case):
    """Three cars for two plugs, on one phase each, for two hours."""
    site = {
        "connection_kw": 10,
        "building": 6,
        "solar": 2,
        "battery": {"capacity_kwh": 10, "power_kw": 4, "efficiency": 1, "initial_soc": 0.5},
        "circuits": [{"name": "garage", "limit_a": 10}],
    }
    chargers = {"plugs": 2, "phases": 1, "min_current_a": 6, "current_step_a": 1}
    keys = {"site": site, "chargers": chargers, "fleet": {"charger_kw": 3.68}, "step_minutes": 60}
    return case(sessions=[(0, 2, 7.36), (0, 2, 3.68), (0, 2, 1)], prices=[0.1, 0.2], **keys)


def test_a_whole_site_is_observed(whole_site):
    observation, _ = ChargingEnv(whole_site, horizon_hours=2).reset()
    expected = {
        "waiting": [1],
        "min_kw": [1.38, 1.38, 0],
        "step_kw": [0.23, 0.23, 0],
        "fuse_room_kw": [2.3, 2.3, 2.3],
        "fuse_share": [[1, 0, 0], [0, 1, 0], [0, 0, 0]],
        "building_kw": [6, 6],
        "solar_kw": [2, 2],
        "connection_kw": [10, 10],
        "battery_kwh": [5],
    }
    for name, values in expected.items():
        assert observation[name] == pytest.approx(np.array(values)), name


def test_the_reward_counts_the_meter_the_circuit_and_a_battery_left_lower(whole_site):
    env = ChargingEnv(whole_site, unmet_penalty=3)
    env.reset()
    observation, reward, _, _, info = env.step(np.array([1, 1, 0, 0.25]))
    # The meter reads 6 − 2 + 7.36 + 1 kW, and each car is 1.38 kW over its phase.
    assert (info["meter_kw"], info["over_circuit_kw"]) == pytest.approx((12.36, 1.38))
    assert reward == pytest.approx(-(8.36 * 0.1 + 2.36 + 1.38))
    assert observation["battery_kwh"] == 6

    _, reward, *_ = env.step(np.array([0, 0, 0, -1]))
    # The battery ends 3 kWh lower than it began. The first car lacks 3.68 kWh, and the third never had a plug.
    assert reward == pytest.approx(4 * 0.2 - 3 * (3 + 3.68 + 1))


def test_a_whole_site_passes_gymnasiums_check_also_among_plain_scenarios(whole_site, case):
    plain = case(sessions=[(0, 1, 5)], prices=[0.1, 0.2], step_minutes=60)
    for scenarios in ([whole_site], [whole_site, plain]):
        assert check_env(gymnasium.make("cosim/Charging-v0", scenarios=scenarios).unwrapped) is None


def test_a_plain_scenario_has_none_of_a_sites_parts(case):
    env = ChargingEnv(case(sessions=[(0, 1, 5)], prices=[0.1]))
    env.reset()
    observation, *_, info = env.step(np.ones(1))
    assert env.action_space == gymnasium.spaces.Box(0, 1, (1,))
    assert (len(observation), len(info)) == (8, 6)
