"""Uncontrolled charging in ACN-Sim. Reads work.npz and writes answer.npz in the working directory."""

from datetime import datetime
from time import perf_counter

import numpy as np
from acnportal import acnsim, algorithms

VOLTAGE_V = 400


def build(work: dict[str, np.ndarray]) -> acnsim.Simulator:
    network, rating_kw, full_kwh = acnsim.ChargingNetwork(), float(work["rating_kw"]), float(work["full_kwh"])
    rating_a = 1000 * rating_kw / VOLTAGE_V
    for charger in range(work["vehicles"]):
        network.register_evse(acnsim.EVSE(str(charger), max_rate=rating_a), VOLTAGE_V, 0)
    # Its algorithms fail on a network with no constraint, so here is one that never binds.
    network.add_constraint(acnsim.Current(network.station_ids), 2 * rating_a * int(work["vehicles"]))
    stays = zip(*(work[key].tolist() for key in ("charger", "arrive_step", "depart_step", "arrive_kwh")), strict=True)
    events = []
    for stay, (charger, arrive, depart, arrive_kwh) in enumerate(stays):
        battery = acnsim.Battery(full_kwh, arrive_kwh, rating_kw)
        vehicle = acnsim.EV(arrive, depart, full_kwh - arrive_kwh, str(charger), str(stay), battery)
        events.append(acnsim.PluginEvent(arrive, vehicle))
    queue, start = acnsim.EventQueue(events), datetime(2024, 1, 1)  # the date only labels its output
    period = int(work["step_minutes"])
    return acnsim.Simulator(network, algorithms.UncontrolledCharging(), queue, start, period=period, verbose=False)


def main() -> None:
    work = dict(np.load("work.npz"))
    began = perf_counter()
    simulator = build(work)
    built = perf_counter()
    simulator.run()
    run_s = perf_counter() - built
    power_kw = acnsim.aggregate_power(simulator)[: work["steps"]]
    np.savez("answer.npz", setup_s=built - began, run_s=run_s, power_kw=power_kw)


if __name__ == "__main__":
    main()
