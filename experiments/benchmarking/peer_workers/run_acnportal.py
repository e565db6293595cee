"""Uncontrolled charging in ACN-Sim.

Reads work.npz in the working directory, as `peer_work.stays_of` describes it. Writes answer.npz, with `power_kw` for
each step.
"""

from datetime import datetime
from time import perf_counter

import numpy as np
from acnportal import acnsim, algorithms

Work = dict[str, np.ndarray]

VOLTAGE_V = 400  # it rates chargers in amperes
START = datetime(2024, 1, 1)  # the date only labels its output


def main() -> None:
    work = dict(np.load("work.npz"))
    began = perf_counter()
    simulator = build_simulator(work)
    built = perf_counter()
    simulator.run()
    ended = perf_counter()
    power_kw = acnsim.aggregate_power(simulator)[: work["steps"]]
    np.savez("answer.npz", setup_s=built - began, run_s=ended - built, power_kw=power_kw)


def build_simulator(work: Work) -> acnsim.Simulator:
    network = build_network(work)
    events = acnsim.EventQueue(plug_ins(work))
    period = int(work["step_minutes"])
    return acnsim.Simulator(network, algorithms.UncontrolledCharging(), events, START, period=period, verbose=False)


def build_network(work: Work) -> acnsim.ChargingNetwork:
    chargers = int(work["vehicles"])
    rating_a = 1000 * float(work["rating_kw"]) / VOLTAGE_V
    phase_angle = 0
    network = acnsim.ChargingNetwork()
    for charger in range(chargers):
        network.register_evse(acnsim.EVSE(str(charger), max_rate=rating_a), VOLTAGE_V, phase_angle)
    # Its algorithms fail on a network with no constraint, so here is one that never binds.
    network.add_constraint(acnsim.Current(network.station_ids), 2 * rating_a * chargers)
    return network


def plug_ins(work: Work) -> list[acnsim.PluginEvent]:
    """An event for each stay, whose vehicle asks to be filled."""
    rating_kw = float(work["rating_kw"])
    full_kwh = float(work["full_kwh"])
    events = []
    for stay, charger in enumerate(work["charger"]):
        arrive_step = int(work["arrive_step"][stay])
        depart_step = int(work["depart_step"][stay])
        arrive_kwh = float(work["arrive_kwh"][stay])
        battery = acnsim.Battery(full_kwh, arrive_kwh, rating_kw)
        vehicle = acnsim.EV(arrive_step, depart_step, full_kwh - arrive_kwh, str(charger), str(stay), battery)
        events.append(acnsim.PluginEvent(arrive_step, vehicle))
    return events


if __name__ == "__main__":
    main()
