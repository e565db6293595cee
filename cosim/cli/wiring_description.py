"""What `cosim check` says that it understood of a scenario's chargers and circuits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cosim.config.circuit_tree import paths_to_root
from cosim.config.site_keys import ChargerSettings
from cosim.phrases import count
from cosim.scenario.circuit_loads import circuit_of_rows, count_behind
from cosim.scenario.scenario import Scenario
from fleets.outlets import PHASES, Outlets
from fleets.tables import column_or


def describe_wiring(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Each line's title, which is empty if it carries on, and its text. Nothing for ideal chargers with no table."""
    keys = scenario.settings.chargers
    table = scenario.listed_chargers
    if table is None and scenario.wiring is None:
        return
    yield "Chargers", _chargers(table, keys)
    yield "Plugs", _plugs(table, keys)
    if scenario.wiring is None:
        return
    outlets = scenario.wiring.outlets
    can_charge = scenario.fleet.stopovers.power_kw > 0
    yield "Phases", _phases(outlets.on_phase[can_charge], keys)
    yield "Currents", _currents(outlets, can_charge, keys)
    for position, text in enumerate(_circuits(scenario, outlets.circuit[can_charge])):
        yield "" if position else "Circuits", text


def _chargers(table: pd.DataFrame | None, keys: ChargerSettings) -> str:
    text = "none listed" if table is None else f"{count(len(table), str(table.index.name))} listed"
    if table is not None and (ratings_kw := column_or(table, "power_kw", np.nan).dropna()).size:
        text += f", of {_span(ratings_kw.to_numpy())} kW"
    if keys.standby_kw:
        text += f"; {keys.standby_kw:g} kW lost while charging"
    return text


def _plugs(table: pd.DataFrame | None, keys: ChargerSettings) -> str:
    parts = [] if keys.plugs is None else [f"{keys.plugs:,} for the whole site"]
    if table is not None and (plugs := column_or(table, "plugs", np.nan).dropna()).size:
        parts.append(f"{plugs.sum():,.0f} at {count(len(plugs), str(table.index.name))}")
    if not parts:
        parts.append("one for everyone")
    elif keys.patience_minutes is not None:
        parts.append(f"drivers wait up to {keys.patience_minutes:g} minutes")
    if keys.unplug == "when_full":
        parts.append("unplugged when full")
    return "; ".join(parts)


def _phases(on_phase: np.ndarray, keys: ChargerSettings) -> str:
    patterns, stays = np.unique(on_phase, axis=0, return_counts=True)
    names = ["".join(np.array(PHASES)[pattern]) for pattern in patterns]
    drawn = ", ".join(f"{count(number, 'stay')} on {name}" for name, number in sorted(zip(names, stays, strict=True)))
    return f"{drawn or 'no stay'}; {keys.voltage_v:g} V, power factor {keys.power_factor:g}"


def _currents(outlets: Outlets, can_charge: np.ndarray, keys: ChargerSettings) -> str:
    min_a = (outlets.min_kw / outlets.kw_per_a)[can_charge]
    text = f"at least {_span(min_a)} A" if min_a.any() else "no minimum"
    return f"{text}, in steps of {keys.current_step_a:g} A" if keys.current_step_a else f"{text}, with no steps"


def _circuits(scenario: Scenario, circuit_of_stays: np.ndarray) -> Iterator[str]:
    """A line for each, indented below its parent. Its counts include those of the circuits that it feeds."""
    circuits = scenario.settings.site.circuits
    table = scenario.listed_chargers
    behind = {"stay": count_behind(circuits, circuit_of_stays)}
    if table is not None:
        behind = {str(table.index.name): count_behind(circuits, circuit_of_rows(table, circuits))} | behind
    paths = paths_to_root([circuit.name for circuit in circuits], [circuit.parent for circuit in circuits])
    for from_root in sorted(path[::-1] for path in paths):
        position = from_root[-1]
        circuit = circuits[position]
        indent = "  " * (len(from_root) - 1)
        limit = f"{circuit.limit_a:g} A" if circuit.limit_a else f"{circuit.limit_kw:g} kW"
        loads = " and ".join(count(numbers[position], noun) for noun, numbers in behind.items())
        yield f"{indent}{circuit.name}: {limit} for {loads}"


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys([f"{values.min():g}", f"{values.max():g}"]))
