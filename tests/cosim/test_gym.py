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
