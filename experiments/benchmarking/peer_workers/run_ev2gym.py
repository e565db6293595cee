"""Charging as fast as possible in EV2Gym. Reads work.npz and writes answer.npz in the working directory."""

from importlib.resources import files
from pathlib import Path
from time import perf_counter

import numpy as np
import yaml
from ev2gym.baselines.heuristics import ChargeAsFastAsPossible
from ev2gym.models.ev import EV
from ev2gym.models.ev2gym_env import EV2Gym


def write_config(work: dict[str, np.ndarray]) -> str:
    config = yaml.safe_load((files("ev2gym") / "example_config_files" / "V2GProfitMax.yaml").read_text())
    config |= {
        "timescale": int(work["step_minutes"]),
        "simulation_length": int(work["steps"]),
        "number_of_charging_stations": int(work["vehicles"]),
        "random_day": False,
        "v2g_enabled": False,
        "heterogeneous_ev_specs": False,
    }
    charger = config["charging_station"]
    charger["max_charge_current"] = float(1000 * work["rating_kw"] / (charger["voltage"] * charger["phases"] ** 0.5))
    Path("config.yaml").write_text(yaml.safe_dump(config))
    return "config.yaml"


def sessions(work: dict[str, np.ndarray]) -> list[EV]:
    arrive_step = np.maximum(work["arrive_step"], 1)  # it admits nobody in step 0, when all are full anyway
    return [
        EV(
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
        for stay in np.argsort(arrive_step, kind="stable")
        if work["depart_step"][stay] > arrive_step[stay]
    ]


def main() -> None:
    work = dict(np.load("work.npz"))
    began = perf_counter()
    # This controller reads no observation or reward, so no time is spent on them.
    env = EV2Gym(write_config(work), seed=1, state_function=lambda _: np.zeros(1), reward_function=lambda *_: 0)
    env.EVs_profiles = sessions(work)  # in place of those that it drew
    controller = ChargeAsFastAsPossible()
    built = perf_counter()
    while not env.done:
        env.step(controller.get_action(env))
    np.savez("answer.npz", setup_s=built - began, run_s=perf_counter() - built, power_kw=env.current_power_usage)


if __name__ == "__main__":
    main()
