"""Random fleets, each as a scenario's keys and as the cars of the plain LP."""

import numpy as np
import pandas as pd

from tests.support.plain_lp import Car, Stay, stays_by_vehicle, to_whole_second

START = pd.Timestamp("2024-01-28", tz="UTC")  # so that longer runs have two billing periods


def stamps(hours):
    return START + pd.to_timedelta(np.round(3600 * np.array(hours)), unit="s")


def draw_sessions(rng, hours):
    """The fleet's keys and its cars. A third of the stays last for days."""
    cars = {}
    for number in range(rng.integers(2, 14) * max(hours // (7 * 24), 1)):
        arrive = to_whole_second(rng.uniform(0, hours - 1))
        length = rng.uniform(24, 100) if rng.random() < 1 / 3 else rng.uniform(0.5, 14)
        depart = to_whole_second(min(arrive + length, hours))
        energy_kwh = round(min(rng.uniform(1, 80), 10 * (depart - arrive)), 3)
        cars[f"v{number}"] = Car([Stay(arrive, depart, None, energy_kwh)], usable_kwh=energy_kwh, initial_kwh=0)
    arrive, depart, _, energy_kwh = zip(*(car.stays[0] for car in cars.values()), strict=True)
    table = {"vehicle": list(cars), "arrive": stamps(arrive), "depart": stamps(depart), "energy_kwh": energy_kwh}
    return {"source": pd.DataFrame(table), "charger_kw": 11}, cars


def draw_trips(rng, hours):
    """The same for trips. Some fit within a step, and some are too long for the battery."""
    trips = []
    for number in range(rng.integers(1, 6)):
        depart = rng.uniform(0.1, 10)
        while depart < hours:
            arrive = depart + rng.choice([0.05, 0.5, 3, 9])
            trips.append((f"v{number}", depart, arrive, round(rng.uniform(0, 31), 3)))
            depart = arrive + rng.choice([0.3, 5, 14, 70]) * rng.uniform(0.5, 1)
    vehicle, depart, arrive, energy_kwh = zip(*trips, strict=True)
    table = {"vehicle": vehicle, "depart": stamps(depart), "arrive": stamps(arrive), "energy_kwh": energy_kwh}
    cars = [Car(stays, usable_kwh=28, initial_kwh=12, efficiency=0.9) for stays in stays_by_vehicle(trips, end=hours)]
    return {"source": pd.DataFrame(table), "efficiency": 0.9}, dict(zip(dict.fromkeys(vehicle), cars, strict=True))
