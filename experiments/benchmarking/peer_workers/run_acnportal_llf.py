"""Least laxity first in ACN-Sim, on chargers with a minimum current and steps of 1 A, behind one limit.

Reads work.npz in the working directory, as `stepped_site.stepped_site_work` makes it. Writes answer.npz, with
`power_kw` for each step.
"""

from datetime import datetime
from time import perf_counter

import numpy as np
from acnportal import acnsim, algorithms

Work = dict[str, np.ndarray]

START = datetime(2024, 1, 1)  # the date only labels its output


def main() -> None:
    work = dict(np.load("work.npz"))
    began = perf_counter()
    charger = fewest_chargers(work)
    simulator = acnsim.Simulator(
        build_network(work, chargers=max(charger) + 1),
        algorithms.SortedSchedulingAlgo(algorithms.least_laxity_first),
        acnsim.EventQueue(plug_ins(work, charger)),
        START,
        period=int(work["step_minutes"]),
        verbose=False,
    )
    built = perf_counter()
    simulator.run()
    ended = perf_counter()
    np.savez("answer.npz", setup_s=built - began, run_s=ended - built, power_kw=acnsim.aggregate_power(simulator))


def fewest_chargers(work: Work) -> list[int]:
    """A charger for each session: the first that is free. Its time grows with their number."""
    free_from = np.zeros(len(work["arrive_step"]), int)
    charger = [0] * len(free_from)
    for session in np.argsort(work["arrive_step"], kind="stable"):
        charger[session] = int(np.argmax(free_from <= work["arrive_step"][session]))
        free_from[charger[session]] = work["depart_step"][session]
    return charger


def build_network(work: Work, chargers: int) -> acnsim.ChargingNetwork:
    voltage_v = float(work["voltage_v"])
    rating_a = 1000 * float(work["rating_kw"]) / voltage_v
    currents_a = [0, *np.arange(int(work["min_current_a"]), rating_a), rating_a]
    phase_angle = 0
    network = acnsim.ChargingNetwork()
    for charger in range(chargers):
        network.register_evse(acnsim.FiniteRatesEVSE(str(charger), currents_a), voltage_v, phase_angle)
    network.add_constraint(acnsim.Current(network.station_ids), 1000 * float(work["limit_kw"]) / voltage_v)
    return network


def plug_ins(work: Work, charger: list[int]) -> list[acnsim.PluginEvent]:
    events = []
    for session, energy_kwh in enumerate(work["energy_kwh"].tolist()):
        arrive_step = int(work["arrive_step"][session])
        depart_step = int(work["depart_step"][session])
        battery = acnsim.Battery(energy_kwh, 0, float(work["rating_kw"]))
        vehicle = acnsim.EV(arrive_step, depart_step, energy_kwh, str(charger[session]), str(session), battery)
        events.append(acnsim.PluginEvent(arrive_step, vehicle))
    return events


if __name__ == "__main__":
    main()
