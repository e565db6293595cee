"""Small scenarios written to disk, the nets that they use, and controllers that are easy to predict."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
import tomli_w

import cosim

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder of real files is not beside the project")

DAY = "2024-01-17"
TRIP_COLUMNS = ["vehicle", "depart", "arrive", "energy_kwh", "from_bus", "to_bus"]
SESSION_COLUMNS = ["arrive", "depart", "energy_kwh", "bus", "declared_depart", "declared_kwh"]
TIME_COLUMNS = ["arrive", "depart", "declared_depart"]


def at(clock):
    """A time such as "08:07", or hours as a number, as a stamp on the test day."""
    hours = clock
    if isinstance(clock, str):
        hour, minute = clock.split(":")
        hours = int(hour) + int(minute) / 60
    return str(pd.Timestamp(DAY) + pd.Timedelta(seconds=round(3600 * hours)))


def feeder(ratings_kva=(30,), loads_kw=(3,), length_km=0.05, parents=None):
    """Bus 0 feeds a 400 V chain, or a tree: line i runs from `parents[i]` to bus i + 1, which has load i."""
    net = pp.create_empty_network()
    pp.create_buses(net, len(ratings_kva) + 1, vn_kv=0.4)
    pp.create_ext_grid(net, 0)
    for line, (rating_kva, load_kw) in enumerate(zip(ratings_kva, loads_kw, strict=True)):
        pp.create_line_from_parameters(
            net,
            from_bus=parents[line] if parents else line,
            to_bus=line + 1,
            length_km=length_km,
            r_ohm_per_km=0.2,
            x_ohm_per_km=0.08,
            c_nf_per_km=0,
            max_i_ka=rating_kva / (np.sqrt(3) * 400),
        )
        pp.create_load(net, line + 1, p_mw=load_kw / 1000)
    return net


def write_series(path, values, header="price (EUR/kWh)", minutes=60, start=DAY):
    """Write evenly spaced values as CSV, and return the path as text."""
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min")
    pd.DataFrame({"time": times, header: values}).to_csv(path, index=False)
    return str(path)


def write_case(folder, *, trips=None, sessions=None, prices=None, net=None, **keys):
    """Write a scenario on the test day with its files, and return its path.

    Trips and sessions are tuples in the order of TRIP_COLUMNS and SESSION_COLUMNS, with times as `at` takes them. There
    is a price for each hour of the run. `keys` are top-level keys, dicts to add to sections, or None to leave one out.
    """
    folder.mkdir(parents=True, exist_ok=True)
    tree = {"start": DAY, "hours": 24, "fleet": {"efficiency": 1.0}}
    if trips is not None:
        write_log(folder / "fleet.csv", trips, TRIP_COLUMNS)
        tree["fleet"] = {"efficiency": 1.0, "source": "fleet.csv"}
    elif sessions is not None:
        write_log(folder / "fleet.csv", sessions, SESSION_COLUMNS)
        tree["fleet"] = {"charger_kw": 11, "source": "fleet.csv"}
    if prices is not None:
        write_series(folder / "prices.csv", prices)
        tree["hours"] = len(prices)
        tree["prices"] = {"source": "prices.csv"}
    if net is not None:
        pp.to_json(net, str(folder / "grid.json"))
        tree["grid"] = {"source": "grid.json", "load_profile": "constant"}

    for key, value in keys.items():
        if value is None:
            tree.pop(key, None)
        elif isinstance(value, dict):
            tree[key] = tree.get(key, {}) | value
        else:
            tree[key] = value
    path = folder / "scenario.toml"
    path.write_text(tomli_w.dumps(tree))
    return path


def write_log(path, rows, columns):
    """Write as many of the columns as the rows have values for. With no rows, the first three."""
    width = len(rows[0]) if rows else 3
    table = pd.DataFrame(list(rows), columns=columns[:width])
    for column in table.columns.intersection(TIME_COLUMNS):
        table[column] = table[column].map(at)
    table.to_csv(path, index=False)


def random_trips(rng, vehicles, hours, buses=None):
    """Trips for `write_case`. Some are shorter than a step, and some longer than the battery allows."""

    def draw_bus():
        return rng.choice(buses) if buses else None

    trips = []
    for vehicle in range(vehicles):
        depart = rng.uniform(0, 2)
        from_bus = draw_bus()
        while depart < hours:
            arrive = depart + rng.choice([0.05, 0.4, 1.5])
            to_bus = draw_bus()
            fits_the_battery = rng.random() < 0.9
            energy_kwh = round(rng.uniform(0, 10), 3) if fits_the_battery else 35
            ends = (from_bus, to_bus) if buses else ()
            trips.append((f"v{vehicle}", depart, arrive, energy_kwh, *ends))
            depart = arrive + rng.exponential(2)
            from_bus = to_bus
    return trips


class Fixed(cosim.Controller):
    """Asks the same kW of every vehicle in every step."""

    def __init__(self, power_kw):
        self.power_kw = power_kw

    def plan(self, view):
        return np.full(view.max_power_kw.shape, self.power_kw)


class Spy(cosim.Controller):
    """Charges nothing, and keeps the views that it is shown. Its plans have at most `columns` steps."""

    def __init__(self, columns=None):
        self.columns = columns
        self.views = []

    def plan(self, view):
        self.views.append(view)
        return np.zeros_like(view.max_power_kw[:, : self.columns])


def controller_with(plan, **attributes):
    """A controller class whose plan is a function of the view."""
    return type("Sketch", (cosim.Controller,), {"plan": lambda self, view: plan(view), **attributes})
