"""Charging as fast as possible in EV2Gym.

Reads work.npz in the working directory, as `peer_work.stays_of` describes it. Writes answer.npz, with `power_kw` for
each step.
"""

from importlib.resources import files
from pathlib import Path
from time import perf_counter

import numpy as np
import yaml
from ev2gym.baselines.heuristics import ChargeAsFastAsPossible
from ev2gym.models.ev import EV
from ev2gym.models.ev2gym_env import EV2Gym

Work = dict[str, np.ndarray]

CONFIG_FILE = "config.yaml"


def main() -> None:
    work = dict(np.load("work.npz"))
    began = perf_counter()
    env = build_environment(work)
    controller = ChargeAsFastAsPossible()
    built = perf_counter()
    while not env.done:
        env.step(controller.get_action(env))
    ended = perf_counter()
    np.savez("answer.npz", setup_s=built - began, run_s=ended - built, power_kw=env.current_power_usage)


def build_environment(work: Work) -> EV2Gym:
    Path(CONFIG_FILE).write_text(yaml.safe_dump(config_for(work)))
    # The controller reads no observation or reward, so no time is spent on them.
    env = EV2Gym(CONFIG_FILE, seed=1, state_function=lambda _: np.zeros(1), reward_function=lambda *_: 0)
    env.EVs_profiles = sessions(work)  # in place of those that it drew
    return env


def config_for(work: Work) -> dict:
    """One of its own examples, with our steps and chargers."""
    example = files("ev2gym") / "example_config_files" / "V2GProfitMax.yaml"
    config = yaml.safe_load(example.read_text())
    config |= {
        "timescale": int(work["step_minutes"]),
        "simulation_length": int(work["steps"]),
        "number_of_charging_stations": int(work["vehicles"]),
        "random_day": False,
        "v2g_enabled": False,
        "heterogeneous_ev_specs": False,
    }
    charger = config["charging_station"]
    watts_per_ampere = charger["voltage"] * charger["phases"] ** 0.5
    charger["max_charge_current"] = float(1000 * work["rating_kw"] / watts_per_ampere)
    return config


def sessions(work: Work) -> list[EV]:
    """A vehicle for each stay, in the order of arrival."""
    arrive_step = np.maximum(work["arrive_step"], 1)  # it admits nobody in step 0, when all are full anyway
    vehicles = []
    for stay in np.argsort(arrive_step, kind="stable"):
        if work["depart_step"][stay] <= arrive_step[stay]:
            continue
        vehicle = EV(
            id=0,
            location=int(work["charger"][stay]),
            battery_capacity_at_arrival=float(work["arrive_kwh"][stay]),
            time_of_arrival=int(arrive_step[stay]),
            time_of_departure=int(work["depart_step"][stay]) - 1,  # the last step in which it charges
            battery_capacity=round(float(work["full_kwh"]), 2),  # it rounds levels up to 0.01 kWh, even past full
            min_battery_capacity=0,
            max_ac_charge_power=float(work["rating_kw"]),
            transition_soc=1,
            timescale=int(work["step_minutes"]),
        )
        vehicles.append(vehicle)
    return vehicles


if __name__ == "__main__":
    main()
