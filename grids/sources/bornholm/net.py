"""A Bornholm-like grid, sized by the rule of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under
Constrained Grid Conditions": every element is rated for twice its own peak. It is not the island's real grid.
"""

import numpy as np
import pandapower as pp
import pandas as pd

from grids.profiles import VDEW_PROFILES, vdew_year
from grids.sources.bornholm import island_data
from grids.sources.bornholm.street_plan import Layout, draw_layout, route_km

_SIZING_YEAR = 2024  # fixed, so that the grid is the same whichever day is simulated
_POWER_FACTOR = 0.95
_PLANT_SHARE = 0.4  # of its rating, held all day
_CABLES = {
    0.4: ("NAYY 4x50 SE", "NAYY 4x120 SE", "NAYY 4x150 SE"),
    10.0: tuple(f"NA2XS2Y 1x{area} RM/25 6/10 kV" for area in (70, 95, 120, 150, 185, 240)),
    60.0: tuple(f"N2XS(FL)2Y 1x{area} RM/35 64/110 kV" for area in (120, 185, 240, 300)),
}
_MAX_DROP_PER_KM = {0.4: 0.06, 10.0: 0.004, 60.0: 0.002}  # per unit, at the rated current
_STANDARD_MVA = np.array([0.05, 0.1, 0.16, 0.25, 0.4, 0.63, 0.8, 1, 1.6, 2.5, 4, 6.3, 10, 16, 25, 40, 63])


def bornholm(end_nodes: int = island_data.END_NODES, seed: int = 1, standard_sizes: bool = False) -> pp.pandapowerNet:
    """Build the net. Loads stand at their yearly peak, wind at its rating, and each names its `profile`.

    With `standard_sizes`, ratings are rounded up to those of the cables and transformers on sale.
    """
    layout, scale = draw_layout(end_nodes, seed), end_nodes / island_data.END_NODES
    buses, consumers, wind = layout.buses, layout.consumers, layout.wind
    year = vdew_year(_SIZING_YEAR)
    peak_mw = consumers.annual_mwh.to_numpy() / (year.sum() / 4)[consumers.profile].to_numpy()
    below_mw = _load_below(layout, peak_mw)
    # All profiles but the households' repeat by season and weekday, so few moments can hold a peak.
    moments = year.groupby(list(VDEW_PROFILES[1:])).h0.agg(["min", "max"]).stack().rename("h0").reset_index()
    moments = moments[list(VDEW_PROFILES)].to_numpy().T
    chunks = np.array_split(below_mw, len(buses) // 1000 + 1)
    rated_mva = 2 * np.concatenate([(chunk @ moments).max(axis=1) for chunk in chunks]) / _POWER_FACTOR
    rated_mva[wind.bus] = 2 * wind.p_mw

    net = pp.create_empty_network(name="Bornholm-like")
    degrees = island_data.to_degrees(buses[["x_km", "y_km"]].to_numpy())
    pp.create_buses(net, len(buses), buses.vn_kv.to_numpy(), name=buses.name.to_numpy())
    net.bus["geo"] = [f'{{"coordinates": [{x:.5f}, {y:.5f}], "type": "Point"}}' for x, y in degrees.tolist()]
    bus_of = {name: bus for bus, name in buses.name[buses.vn_kv == 60].items()}
    pp.create_ext_grid(net, bus_of["Sweden"], vm_pu=1.0, name="Sweden")
    pp.create_loads(net, consumers.bus.to_numpy(), peak_mw, q_mvar=peak_mw * np.tan(np.arccos(_POWER_FACTOR)))
    net.load["profile"], net.load["customers"] = consumers.profile, consumers.customers
    pp.create_sgens(net, wind.bus.to_numpy(), wind.p_mw.to_numpy(), name=wind.name.to_numpy())
    plant_mw = island_data.PLANT_MW * scale
    pp.create_sgen(
        net, bus_of[island_data.PLANT_SITE], _PLANT_SHARE * plant_mw, sn_mva=plant_mw, name="Rønne steam unit"
    )
    net.sgen["profile"] = ["wind"] * len(wind) + [None]

    _add_ring(net, layout, bus_of, below_mw[: len(bus_of)] @ moments, scale, standard_sizes)
    fed = buses[buses.parent >= 0].assign(mva=pd.Series(rated_mva))
    parent_kv = buses.vn_kv.to_numpy()[fed.parent]
    for kv in (10.0, 0.4):
        lines = fed[(fed.vn_kv == kv) & (parent_kv == kv)]
        _add_lines(net, kv, lines.parent, lines.index, lines.length_km, lines.mva.to_numpy(), standard_sizes)
        _add_transformers(net, kv, fed[(fed.vn_kv == kv) & (parent_kv > kv)], standard_sizes)
    return net


def _load_below(layout: Layout, peak_mw: np.ndarray) -> np.ndarray:
    """The peaks of each profile's consumers at or below each bus, summed: buses × profiles."""
    parent = layout.buses.parent.to_numpy()
    below_mw = np.zeros((len(parent), len(VDEW_PROFILES)))
    bus, profile = layout.consumers.bus.to_numpy(), pd.Index(VDEW_PROFILES).get_indexer(layout.consumers.profile)
    while len(bus):
        np.add.at(below_mw, (bus, profile), peak_mw)
        climbs = parent[bus] >= 0
        bus, profile, peak_mw = parent[bus[climbs]], profile[climbs], peak_mw[climbs]
    return below_mw


def _add_ring(
    net: pp.pandapowerNet, layout: Layout, bus_of: dict[str, int], load_mw: np.ndarray, scale: float, standard: bool
) -> None:
    """The 60 kV lines, rated by their largest flow with the wind and the plant each running or not."""
    links = [("Sweden", island_data.LANDING_SITE), *island_data.LINKS]
    ends = np.array([(bus_of[here], bus_of[there]) for here, there in links])
    km = layout.buses[["x_km", "y_km"]].to_numpy()
    length_km = np.r_[island_data.SEA_CABLE_KM, route_km(km[ends[1:, 0]], km[ends[1:, 1]])]
    incidence = np.eye(len(bus_of))[ends[:, 1]] - np.eye(len(bus_of))[ends[:, 0]]
    incidence[:, bus_of["Sweden"]] = 0
    weighted = incidence / length_km[:, None]
    flow_per_mw = weighted @ np.linalg.pinv(incidence.T @ weighted)

    wind_mw, plant_mw = np.zeros((2, len(bus_of), 1))
    wind_mw[layout.buses.parent[layout.wind.bus], 0] = layout.wind.p_mw
    plant_mw[bus_of[island_data.PLANT_SITE]] = net.sgen.p_mw.iloc[-1]
    load_mva = load_mw * (1 + 1j * np.tan(np.arccos(_POWER_FACTOR)))
    cases = np.hstack([load_mva, load_mva - wind_mw, load_mva - plant_mw, load_mva - wind_mw - plant_mw])
    # A spur to a site with no load, in a tiny grid, still carries its own charging current.
    rated_mva = np.maximum(2 * np.abs(flow_per_mw @ cases).max(axis=1), 3 * scale)

    # The cables are chosen for the island's size and then scaled, so that voltages behave alike at every size.
    lines = _add_lines(net, 60.0, ends[:, 0], ends[:, 1], length_km, rated_mva / scale, standard)
    net.line.loc[lines, ["r_ohm_per_km", "x_ohm_per_km"]] /= scale
    net.line.loc[lines, ["c_nf_per_km", "max_i_ka"]] *= scale
    net.line.loc[lines, "name"] = [f"{here} – {there}" for here, there in links]


def _add_lines(
    net: pp.pandapowerNet,
    kv: float,
    from_bus: np.ndarray,
    to_bus: np.ndarray,
    length_km: np.ndarray,
    rated_mva: np.ndarray,
    standard: bool,
) -> np.ndarray:
    """Take the impedance of the thinnest cable that carries the rating with a modest drop, several if none does."""
    if not len(rated_mva):
        return np.zeros(0, int)
    cables = pd.DataFrame([net.std_types["line"][name] for name in _CABLES[kv]])
    rated_ka = rated_mva / (np.sqrt(3) * kv)
    carries_ka = np.minimum(cables.max_i_ka, _MAX_DROP_PER_KM[kv] * kv / np.sqrt(3) / cables.r_ohm_per_km).to_numpy()
    parallel = np.ceil(rated_ka / carries_ka[-1]).astype(int)
    cable = cables.iloc[np.minimum(np.searchsorted(carries_ka, rated_ka / parallel), len(cables) - 1)]
    return pp.create_lines_from_parameters(
        net,
        np.asarray(from_bus),
        np.asarray(to_bus),
        np.asarray(length_km),
        r_ohm_per_km=cable.r_ohm_per_km.to_numpy(),
        x_ohm_per_km=cable.x_ohm_per_km.to_numpy(),
        c_nf_per_km=cable.c_nf_per_km.to_numpy(float),
        max_i_ka=cable.max_i_ka.to_numpy() if standard else rated_ka / parallel,
        parallel=parallel,
    )


def _add_transformers(net: pp.pandapowerNet, lv_kv: float, fed: pd.DataFrame, standard: bool) -> None:
    sn_mva = fed.mva.to_numpy()
    if standard:
        size = np.minimum(np.searchsorted(_STANDARD_MVA, sn_mva), len(_STANDARD_MVA) - 1)
        sn_mva = _STANDARD_MVA[size] * np.ceil(sn_mva / _STANDARD_MVA[size])
    primary = lv_kv == 10
    pp.create_transformers_from_parameters(
        net,
        fed.parent.to_numpy(),
        fed.index.to_numpy(),
        sn_mva=sn_mva,
        vn_hv_kv=60.0 if primary else 10.0,
        vn_lv_kv=lv_kv,
        vk_percent=8.0 if primary else 4.0,
        vkr_percent=0.5 if primary else 1.2,
        pfe_kw=sn_mva * (0.6 if primary else 2.0),
        i0_percent=0.08 if primary else 0.24,
        shift_degree=0.0 if primary else 150.0,
        tap_side="hv",
        tap_neutral=0,
        tap_min=-2,
        tap_max=2,
        tap_step_percent=2.5,
        tap_pos=0 if primary else -1,  # secondary stations are set a step high, against the drop along their cables
        tap_changer_type="Ratio",
        name=fed.name.to_numpy(),
    )
