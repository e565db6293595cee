"""Small scenarios written to disk, and the nets that they use."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
import tomli_w

import cosim

SHARED = Path(__file__).parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder of real files is not beside the project")
DAY = "2024-01-17"


def at(clock):
    """ "08:07", or hours as a number, as a stamp on the test day."""
    hours = clock if not isinstance(clock, str) else int(clock[:-3]) + int(clock[-2:]) / 60
    return f"{pd.Timestamp(DAY) + pd.Timedelta(seconds=round(3600 * hours))}"


def feeder(ratings_kva=(30,), loads_kw=(3,), length_km=0.05, parents=None):
    """Bus 0 feeds a 400 V chain, or a tree: line i ends at bus i + 1, which has load i."""
    net = pp.create_empty_network()
    pp.create_buses(net, len(ratings_kva) + 1, 0.4)
    pp.create_ext_grid(net, 0)
    for line, (rating_kva, load_kw) in enumerate(zip(ratings_kva, loads_kw, strict=True)):
        parent = parents[line] if parents else line
        pp.create_line_from_parameters(net, parent, line + 1, length_km, 0.2, 0.08, 0, rating_kva / (np.sqrt(3) * 400))
        pp.create_load(net, line + 1, load_kw / 1000)
    return net


def write_series(path, values, header="price (EUR/kWh)", minutes=60, start=DAY):
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min")
    pd.DataFrame({"time": times, header: values}).to_csv(path, index=False)
    return str(path)


def write_case(folder, *, trips=None, sessions=None, prices=None, net=None, **keys):
    """Rows are tuples in the order of the columns below. `keys` are top-level keys, or dicts for sections."""
    folder.mkdir(parents=True, exist_ok=True)
    tree = {"start": DAY, "hours": len(prices) if prices is not None else 24, "fleet": {"efficiency": 1.0}}
    if trips is not None:
        rows = [(name, at(depart), at(arrive), *rest) for name, depart, arrive, *rest in trips]
        columns = ["vehicle", "depart", "arrive", "energy_kwh", "from_bus", "to_bus"]
    elif sessions is not None:
        rows = [(at(arrive), at(depart), *rest) for arrive, depart, *rest in sessions]
        rows = [(*row[:4], at(row[4]), *row[5:]) if len(row) > 4 else row for row in rows]
        columns, tree["fleet"] = (
            ["arrive", "depart", "energy_kwh", "bus", "declared_depart", "declared_kwh"],
            {"charger_kw": 11},
        )
    if trips is not None or sessions is not None:
        table = pd.DataFrame(rows, columns=columns[: len(rows[0]) if rows else 3])
        table.to_csv(folder / "fleet.csv", index=False)
        tree["fleet"]["source"] = "fleet.csv"
    if prices is not None:
        write_series(folder / "prices.csv", prices)
        tree["prices"] = {"source": "prices.csv"}
    if net is not None:
        pp.to_json(net, str(folder / "grid.json"))
        tree["grid"] = {"source": "grid.json", "load_profile": "constant"}
    for key, value in keys.items():
        tree[key] = tree.get(key, {}) | value if isinstance(value, dict) else value
    (folder / "scenario.toml").write_text(
        tomli_w.dumps({key: value for key, value in tree.items() if value is not None})
    )
    return folder / "scenario.toml"


def random_trips(rng, vehicles, hours, buses=None):
    """Some trips are shorter than a step, and some longer than the battery allows."""
    trips = []
    for vehicle in range(vehicles):
        now, bus = rng.uniform(0, 2), rng.choice(buses) if buses else None
        while now < hours:
            back, next_bus = now + rng.choice([0.05, 0.4, 1.5]), rng.choice(buses) if buses else None
            energy_kwh = round(rng.uniform(0, 10) if rng.random() < 0.9 else 35, 3)
            trips.append((f"v{vehicle}", now, back, energy_kwh, *((bus, next_bus) if buses else ())))
            now, bus = back + rng.exponential(2), next_bus
    return trips


class Fixed(cosim.Controller):
    """Asks the same kW of every vehicle in every step."""

    def __init__(self, power_kw):
        self.power_kw = power_kw

    def plan(self, view):
        return np.full(view.max_power_kw.shape, self.power_kw)


class Spy(cosim.Controller):
    """Charges nothing, and keeps the views that it is shown."""

    def __init__(self, columns=None):
        self.views, self.columns = [], columns

    def plan(self, view):
        self.views.append(view)
        return 0 * view.max_power_kw[:, : self.columns]
