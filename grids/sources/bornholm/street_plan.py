"""A seeded street plan for the Bornholm-like grid: its buses, the trees that join them, and their consumers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from grids.sources.bornholm import island_data

_FEEDERS_PER_TRANSFORMER = 12
_DETOUR = 1.15  # cables follow roads
_LOW_VOLTAGE_RADIUS_KM = 0.39  # gives about the island's 1,900 km of low-voltage line

# Share of the end nodes, and median MWh a year of one customer. Chosen for a rural island, then scaled to its total.
_CONSUMERS = {
    "h0": (0.72, 4.0),  # households
    "l0": (0.04, 25.0),  # farms
    "l1": (0.02, 45.0),  # dairy farms
    "l2": (0.03, 20.0),  # other farms
    "g0": (0.05, 35.0),  # trades in general
    "g1": (0.04, 25.0),  # offices and workshops
    "g2": (0.02, 30.0),  # evening trades
    "g3": (0.02, 100.0),  # round the clock
    "g4": (0.035, 30.0),  # shops
    "g5": (0.005, 50.0),  # bakeries
    "g6": (0.02, 25.0),  # weekend trades
}


@dataclass(frozen=True)
class Layout:
    """`buses` has name, vn_kv, x_km, y_km, and the parent and length_km of its feed. The 60 kV buses have no parent."""

    buses: pd.DataFrame
    consumers: pd.DataFrame  # bus, profile, customers, annual_mwh
    wind: pd.DataFrame  # bus, name, p_mw


def draw_layout(end_nodes: int, seed: int) -> Layout:
    rng, scale = np.random.default_rng([seed, 5]), end_nodes / island_data.END_NODES
    parts: list[pd.DataFrame] = []

    def add(name: object, vn_kv: float, km: np.ndarray, parent: object = -1) -> np.ndarray:
        first = sum(len(part) for part in parts)
        parts.append(pd.DataFrame({"name": name, "vn_kv": vn_kv, "x_km": km[:, 0], "y_km": km[:, 1], "parent": parent}))
        return first + np.arange(len(km))

    names, site_km = list(island_data.SITES), island_data.to_km(list(island_data.SITES.values()))
    add([*names, "Sweden"], 60.0, np.vstack([site_km, island_data.to_km(island_data.SWEDEN)]))

    stations = max(round(island_data.SECONDARY_STATIONS * scale), min(end_nodes, len(names)))
    station_km = _scatter_stations(stations, site_km, rng)
    site = KDTree(site_km).query(station_km)[1]
    feeder, transformer = _share_out(station_km - site_km[site], site)
    keys, busbar_of_station = np.unique(np.c_[site, transformer], axis=0, return_inverse=True)
    busbars = add([f"{names[at]} 10 kV {number + 1}" for at, number in keys], 10.0, site_km[keys[:, 0]], keys[:, 0])
    parent = _grow_trees(station_km, site_km[site], site * stations + feeder)
    parent = np.where(parent < 0, busbars[busbar_of_station], busbars[-1] + 1 + parent)
    stations_10 = add([f"station {number + 1} 10 kV" for number in range(stations)], 10.0, station_km, parent)
    stations_04 = add([f"station {number + 1} 0.4 kV" for number in range(stations)], 0.4, station_km, stations_10)

    station = np.sort(np.r_[np.arange(stations), rng.integers(stations, size=end_nodes - stations)])
    angle, reach = rng.uniform(0, 2 * np.pi, end_nodes), np.sqrt(rng.uniform(0.01, 1, end_nodes))
    end_km = station_km[station] + (_LOW_VOLTAGE_RADIUS_KM * reach)[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    parent = _grow_trees(end_km, station_km[station], station)
    parent = np.where(parent < 0, stations_04[station], stations_04[-1] + 1 + parent)
    ends = add([f"end node {number + 1}" for number in range(end_nodes)], 0.4, end_km, parent)

    wind_sites = np.array([names.index(name) for name in island_data.WIND_MW])
    wind_names = [f"{name} wind" for name in island_data.WIND_MW]
    wind_buses = add(wind_names, 10.0, site_km[wind_sites], wind_sites)
    wind = pd.DataFrame(
        {"bus": wind_buses, "name": wind_names, "p_mw": scale * np.array([*island_data.WIND_MW.values()])}
    )

    buses = pd.concat(parts, ignore_index=True)
    km = buses[["x_km", "y_km"]].to_numpy()
    # A smaller grid keeps the island's spacing of stations, although the map spreads them over all of it.
    shrink = np.where(buses.vn_kv == 10, min(np.sqrt(scale), 1), 1)
    buses["length_km"] = np.maximum(route_km(km, km[buses.parent]) * shrink, 0.01)
    return Layout(buses, _draw_consumers(ends, scale, rng), wind)


def route_km(here_km: np.ndarray, there_km: np.ndarray) -> np.ndarray:
    return _DETOUR * np.linalg.norm(here_km - there_km, axis=-1)


def _scatter_stations(count: int, site_km: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One station beside each primary site; of the rest, a third in the towns and the others across the country."""
    coast_km, draws = island_data.to_km(island_data.COAST), 4 * count + 100
    country = rng.uniform(coast_km.min(axis=0), coast_km.max(axis=0), (draws, 2))
    town = site_km[rng.integers(len(site_km), size=draws)] + rng.normal(0, 0.9, (draws, 2))
    points = np.where(rng.random((draws, 1)) < 0.25, town, country)  # more of the country's draws fall in the sea
    return np.vstack([0.98 * site_km, points[island_data.on_land(points)]])[:count]


def _share_out(offset_km: np.ndarray, site: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each station's feeder and transformer at its site. Feeders are sectors with equally many stations."""
    angle = pd.Series(np.arctan2(offset_km[:, 1], offset_km[:, 0])).groupby(site)
    count = angle.transform("size").to_numpy()
    feeders = np.maximum(np.round(count * island_data.FEEDERS / island_data.SECONDARY_STATIONS), 1)
    feeder = (angle.rank(method="first").to_numpy() - 1) * feeders // count
    transformer = feeder * np.ceil(feeders / _FEEDERS_PER_TRANSFORMER) // feeders
    return feeder.astype(int), transformer.astype(int)


def _grow_trees(km: np.ndarray, root_km: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Join each point to the nearest point of its group that is closer to the root, or to the root itself (-1)."""
    apart = np.c_[km, 1000.0 * group]
    distance, neighbour = KDTree(apart).query(apart, k=16)
    radius = np.linalg.norm(km - root_km, axis=1)
    fits = (np.append(radius, np.inf)[neighbour] < radius[:, None]) & (distance < radius[:, None])
    return np.where(fits.any(axis=1), neighbour[np.arange(len(km)), fits.argmax(axis=1)], -1)


def _draw_consumers(buses: np.ndarray, scale: float, rng: np.random.Generator) -> pd.DataFrame:
    share, median_mwh = np.array(list(_CONSUMERS.values())).T
    kind = rng.choice(len(share), len(buses), p=share)
    dwellings = (island_data.CUSTOMERS / island_data.END_NODES - (1 - share[0])) / share[0]
    customers = np.where(kind == 0, rng.geometric(1 / dwellings, len(buses)), 1)
    spread = np.where(kind == 0, 0.25, 0.6)
    annual_mwh = customers * median_mwh[kind] * np.exp(spread * np.clip(rng.standard_normal(len(buses)), -2.5, 2.5))
    annual_mwh *= 1000 * island_data.ANNUAL_GWH * scale / annual_mwh.sum()
    profile = np.array(list(_CONSUMERS), dtype=object)[kind]
    return pd.DataFrame({"bus": buses, "profile": profile, "customers": customers, "annual_mwh": annual_mwh})
