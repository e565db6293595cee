"""The [grid] section into a grid. Importing this imports pandapower, which takes seconds."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd

import grids
from cosim.clock import Clock
from cosim.config.schema import GenerationSettings, GridSettings
from cosim.errors import InputError, blame
from cosim.notes import Kind, Note, Report
from cosim.phrases import count, some
from cosim.scenario.inputs import GridInputs, SeriesInput
from cosim.scenario.series import by_step


def build_net(keys: GridSettings, inputs: GridInputs, seed: int) -> pp.pandapowerNet:
    if inputs.net is not None:
        return inputs.net
    kind, _, name = str(keys.source).partition(":")
    with blame(keys.source, grids.GridError, OSError):
        if keys.source == "bornholm":
            return grids.bornholm(keys.end_nodes, seed, keys.standard_sizes)
        return grids.example_net(name) if kind == "pandapower" else grids.simbench_net(name)


def build_grid(
    net: pp.pandapowerNet, keys: GridSettings, inputs: GridInputs, clock: Clock, seed: int, report: Report
) -> grids.Grid:
    profiles = _profiles(net, keys, inputs, clock, seed, report)
    with blame(keys.source, grids.GridError):
        grid = grids.Grid(net, profiles, keys.min_voltage_pu, keys.max_voltage_pu)
    if unrated := net.line.index[net.line.max_i_ka > 100].tolist():
        report(f"{keys.source}: line {some(unrated)}: a max_i_ka above 100 is a placeholder, so no overload can show.")
    if grid.unsupplied_kw:
        buses = grid.buses[~grid.supplied].tolist()
        report(f"{keys.source}: {grid.unsupplied_kw:,.6g} kW of load is left out, with no supply at bus {some(buses)}.")
    return grid


def _profiles(
    net: pp.pandapowerNet, keys: GridSettings, inputs: GridInputs, clock: Clock, seed: int, report: Report
) -> pd.DataFrame:
    """Each step's factors. Loads and generators are given the profile that they are to follow."""
    series: dict[str, pd.Series] = {}
    factors, own = {}, net.pop("profiles", None)
    if keys.profile == "simbench":
        series = grids.simbench_profiles(net, own, clock.start, clock.end)
        report(
            Note(
                Kind.READING, "SimBench's profiles are of 2016. Each day takes the nearest date there with its weekday."
            )
        )
    elif keys.profile == "bdew":
        named = net.load.profile.astype(str).str.lower() if "profile" in net.load else pd.Series("h0", net.load.index)
        unknown = ~named.isin([*grids.VDEW_PROFILES, "none", "nan", "<na>", ""])
        if unknown.any():
            report(f"{keys.source}: {count(unknown.sum(), 'load')} with a profile that VDEW lacks will follow h0.")
        net.load["profile"] = named.where(named.isin(grids.VDEW_PROFILES), "h0")
        series = dict(grids.vdew_profiles(clock.start, clock.end).items())
    elif inputs.load:
        net.load["profile"] = "load"
        factors["load"] = _from_file(inputs.load, keys, net.load, clock, report)
    for name, given, read in (("wind", keys.wind, inputs.wind), ("solar", keys.solar, inputs.solar)):
        if given and read:
            chosen = _generators(net, name, given, str(keys.source))
            if (net.sgen.scaling[chosen] == 0).all():
                report(
                    f"{keys.source}: the {name} generators had a scaling of 0, and now follow the file from their p_mw."
                )
                net.sgen.loc[chosen, "scaling"] = 1.0
            net.sgen["profile"] = (
                net.sgen.get("profile", pd.Series(None, net.sgen.index, object)).astype(object).mask(chosen, name)
            )
            factors[name] = _from_file(read, given, net.sgen[chosen], clock, report)
    if keys.profile != "constant" and not keys.wind and "profile" in net.sgen and (net.sgen.profile == "wind").any():
        series["wind"] = grids.wind_profile(clock.start, clock.end, seed)
    return pd.DataFrame({name: clock.average(values) for name, values in series.items()} | factors, clock.times)


def _from_file(
    given: SeriesInput, keys: GridSettings | GenerationSettings, rows: pd.DataFrame, clock: Clock, report: Report
) -> np.ndarray:
    """A power is shared among the rows by their size. Anything else multiplies each."""
    path, section, values, in_kw = given.name, given.section, given.values, not given.is_factor
    total_kw = 1000 * (rows.p_mw * rows.scaling)[rows.in_service].sum()
    if not total_kw > 0:
        raise InputError(f"{section}: the grid has no power among which {path} could be shared.")
    unit = (values.max() or 1) if keys.normalise else total_kw if in_kw else 1
    return by_step(replace(given, values=values / unit), clock, report)


def _generators(net: pp.pandapowerNet, name: str, keys: GenerationSettings, source: str) -> pd.Series:
    if keys.generators:
        for index in set(keys.generators) - set(net.sgen.index):
            raise InputError(f"grid.{name}.generators: {source} has no sgen {index}.")
        return pd.Series(net.sgen.index.isin(keys.generators), net.sgen.index)
    labels = net.sgen.reindex(columns=["profile", "type", "name"]).astype(str)
    pattern = r"wind|\bwp|\bwea\b" if name == "wind" else r"solar|\bpv|photovolt"
    chosen = labels.apply(lambda column: column.str.contains(pattern, case=False)).any(axis=1)
    if not chosen.any():
        raise InputError(
            f"grid.{name}: no sgen of {source} is marked as {name} by its type, name or profile. "
            f"List their indices in grid.{name}.generators; it has {some(net.sgen.index.tolist()) or 'none'}."
        )
    return chosen
