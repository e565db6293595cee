"""The [grid] section into a grid. Importing this imports pandapower, which takes seconds."""

from pathlib import Path

import pandapower as pp
import pandas as pd

import grids
from cosim.clock import Clock
from cosim.errors import InputError, Report, blame, count, some
from cosim.keys import GridSettings
from cosim.readers.series import power_series


def build_net(keys: GridSettings, seed: int) -> pp.pandapowerNet:
    with blame(keys.source, grids.GridError, OSError):
        if keys.source == "bornholm":
            return grids.bornholm(keys.end_nodes, seed, keys.standard_sizes)
        if keys.source.startswith("pandapower:"):
            return grids.example_net(keys.source.removeprefix("pandapower:"))
        return grids.read_net(Path(keys.source))


def build_grid(net: pp.pandapowerNet, keys: GridSettings, clock: Clock, seed: int, report: Report) -> grids.Grid:
    profiles = _profiles(net, keys, clock, seed, report)
    with blame(keys.source, grids.GridError):
        grid = grids.Grid(net, profiles, keys.min_voltage_pu, keys.max_voltage_pu)
    if unrated := net.line.index[net.line.max_i_ka > 100].tolist():
        report(f"{keys.source}: line {some(unrated)}: a max_i_ka above 100 is a placeholder, so no overload can show.")
    if grid.unsupplied_kw:
        buses = grid.buses[~grid.supplied].tolist()
        report(f"{keys.source}: {grid.unsupplied_kw:,.6g} kW of load is left out, with no supply at bus {some(buses)}.")
    return grid


def _profiles(net: pp.pandapowerNet, keys: GridSettings, clock: Clock, seed: int, report: Report) -> pd.DataFrame:
    """Each step's factors. Loads are given the profile that they are to follow."""
    series = {}
    if keys.load_profile == "constant":
        return pd.DataFrame(index=clock.times)
    if keys.load_profile == "bdew":
        named = net.load.profile.astype(str).str.lower() if "profile" in net.load else pd.Series("h0", net.load.index)
        unknown = ~named.isin([*grids.VDEW_PROFILES, "none", "nan", "<na>", ""])
        if unknown.any():
            report(f"{keys.source}: {count(unknown.sum(), 'load')} with a profile that VDEW lacks will follow h0.")
        net.load["profile"] = named.where(named.isin(grids.VDEW_PROFILES), "h0")
        series = dict(grids.vdew_profiles(clock.start, clock.end).items())
    else:
        values, in_kw = power_series(Path(keys.load_profile), str(clock.start.tz), keys, "grid", report)
        total_kw = 1000 * (net.load.p_mw * net.load.scaling)[net.load.in_service].sum()
        if in_kw and not total_kw > 0:
            raise InputError(f"{keys.source}: the grid has no load among which {keys.load_profile} could be shared.")
        net.load["profile"] = "load"
        series["load"] = values / total_kw if in_kw else values
    if "profile" in net.sgen and (net.sgen.profile == "wind").any():
        series["wind"] = grids.wind_profile(clock.start, clock.end, seed)
    with blame(keys.load_profile, InputError):
        return pd.DataFrame({name: clock.average(values, keys.repeat) for name, values in series.items()}, clock.times)
