"""What was noted down during a run, made into a result."""

from time import perf_counter

import numpy as np
import pandas as pd

from cosim.engine.grid_step import GridRecord
from cosim.engine.recorder import FINAL_ROUNDING_KWH, ROUNDING_KWH, Record, beyond
from cosim.phrases import count, some
from cosim.results.metrics import element_tables, fleet_figures, grid_figures
from cosim.results.result import GridTables, Result
from cosim.scenario.scenario import Scenario
from fleets import NO_BUS


def collect(
    name: str,
    scenario: Scenario,
    record: Record,
    solved: GridRecord | None,
    energy_kwh: np.ndarray,
    began: float,
) -> Result:
    clock, grid = scenario.clock, scenario.grid
    stopovers = _stopover_table(scenario, record)
    vehicles = _vehicle_table(scenario, record, stopovers, energy_kwh)
    power_kw = np.array([power_kw.sum() for _, power_kw in record.draws])
    steps = pd.DataFrame({"price": scenario.tariff.price, "site_limit_kw": scenario.site_limit_kw}, clock.times)
    steps = steps.assign(asked_kw=record.asked_kwh / clock.step_hours, power_kw=power_kw, cost=record.cost)
    if grid is not None or scenario.settings.base_load is not None:
        steps["base_load_kw"] = scenario.base_load_kw
    voltage_pu, loading_percent, tables, load_flow = (
        pd.DataFrame(index=clock.times),
        pd.DataFrame(index=clock.times),
        None,
        None,
    )
    by_bus, by_branch = pd.DataFrame(), pd.DataFrame()
    if solved is not None and grid is not None:
        voltage_pu = pd.DataFrame(solved.voltage_pu, clock.times, grid.bus_table.index)
        loading_percent = pd.DataFrame(solved.loading_percent, clock.times, grid.branch_table.index)
        steps = steps.assign(
            generation_kw=grid.generation_kw,
            max_loading_percent=np.fmax.reduce(solved.loading_percent, axis=1, initial=np.nan).astype(float),
            min_voltage_pu=np.fmin.reduce(solved.voltage_pu, axis=1).astype(float),
            diverged=solved.diverged,
            base_diverged=np.isnan(solved.base_voltage_pu).all(axis=1),
        )
        by_bus, by_branch = element_tables(
            voltage_pu,
            loading_percent,
            (solved.base_voltage_pu, solved.base_loading_percent),
            (grid.min_voltage_pu, grid.max_voltage_pu),
        )
        broken = [
            *by_branch.index[by_branch.base_overloaded_steps > 0],
            *(f"bus {bus}" for bus in by_bus.index[by_bus.base_violation_steps > 0]),
        ]
        if broken:
            record.notes.add(f"The base load alone breaks the limits of {some(broken)}.")
        tables, load_flow = (
            GridTables(grid.bus_table, grid.branch_table, (grid.min_voltage_pu, grid.max_voltage_pu), grid),
            solved.account(record.notes.add),
        )
    if short := vehicles.index[vehicles.unmet_kwh > 0].tolist():
        record.notes.add(
            f"{count(len(short), 'vehicle')} left short by {vehicles.unmet_kwh.sum():,.4g} kWh: {some(short)}."
        )

    summary = fleet_figures(steps, vehicles, stopovers, clock.step_hours, scenario.fleet.sessions)
    summary["demand_cost"] = float(scenario.tariff.demand_charge * record.peak_kw.sum())
    summary |= grid_figures(steps, loading_percent, by_bus, by_branch)
    charging = _charging_table(scenario, record)
    seconds = {"plan": 0.0, "load_flow": solved.seconds if solved else 0.0, "total": perf_counter() - began}
    summary |= {
        "foresight": scenario.settings.foresight,
        "load_flow": load_flow,
        "notes": record.notes.texts(),
        "seconds": seconds,
    }
    return Result(
        name=name,
        summary=summary,
        charging=charging,
        steps=steps,
        vehicles=vehicles,
        stopovers=stopovers,
        voltage_pu=voltage_pu,
        loading_percent=loading_percent,
        by_bus=by_bus,
        by_branch=by_branch,
        timezone=scenario.settings.timezone,
        step_hours=clock.step_hours,
        currency=scenario.currency,
        grid_tables=tables,
    )


def _buses(bus: np.ndarray) -> pd.arrays.IntegerArray:
    return pd.arrays.IntegerArray(bus.astype(np.int64), bus == NO_BUS)


def _charging_table(scenario: Scenario, record: Record) -> pd.DataFrame:
    stays = scenario.fleet.stopovers
    step = np.repeat(np.arange(len(record.draws)), [len(stay) for stay, _ in record.draws])
    stay, power_kw = (np.concatenate(column) for column in zip(*record.draws, strict=True))
    number, names = pd.factorize(scenario.fleet.vehicles.name)
    total_kw = pd.Series(power_kw).groupby([step, number[stays.vehicle[stay]], stays.bus[stay]]).sum()
    step, number, bus = (total_kw.index.get_level_values(level).to_numpy(int) for level in range(3))
    columns = {"time": scenario.clock.times[step], "vehicle": names[number], "bus": _buses(bus)}
    return pd.DataFrame(columns | {"power_kw": total_kw.to_numpy(float)})


def _stopover_table(scenario: Scenario, record: Record) -> pd.DataFrame:
    stays, start = scenario.fleet.stopovers, scenario.clock.times[0]
    unmet_kwh = record.owed_kwh - record.depart_kwh
    return pd.DataFrame(
        {
            "vehicle": scenario.fleet.vehicles.id[stays.vehicle],
            "bus": _buses(stays.bus),
            "arrive": start + pd.to_timedelta(stays.arrive_s, unit="s"),
            "depart": start + pd.to_timedelta(stays.depart_s, unit="s"),
            "rating_kw": stays.power_kw,
            "energy_kwh": record.metered_kwh,
            "arrive_kwh": record.arrive_kwh,
            "depart_kwh": record.depart_kwh,
            "trip_kwh": stays.trip_kwh,
            "unmet_kwh": beyond(unmet_kwh, ROUNDING_KWH),
        }
    )


def _vehicle_table(scenario: Scenario, record: Record, stopovers: pd.DataFrame, energy_kwh: np.ndarray) -> pd.DataFrame:
    fleet, stays = scenario.fleet, scenario.fleet.stopovers

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(stays.vehicle, values, len(fleet.vehicles)).astype(float)

    end_short_kwh = fleet.final_kwh - energy_kwh
    deferred_kwh = np.minimum(stays.deferrable_kwh, stays.deferrable_kwh + stays.trip_kwh - record.depart_kwh)
    columns = {
        "name": fleet.vehicles.name,
        "managed": fleet.vehicles.managed,
        "energy_kwh": total(record.metered_kwh),
        "unmet_kwh": total(stopovers.unmet_kwh) + beyond(end_short_kwh, FINAL_ROUNDING_KWH),
        "deferred_kwh": total(beyond(deferred_kwh, ROUNDING_KWH)),
        "discharged_kwh": record.discharged_kwh,
        "fade_percent": 100 * record.fade,
        "usable_kwh": fleet.vehicles.usable_kwh,
        "initial_kwh": fleet.vehicles.initial_kwh,
        "final_kwh": record.depart_kwh if fleet.sessions else energy_kwh,
    }
    columns |= {f"clipped_{reason}_kwh": kwh for reason, kwh in record.clipped_kwh.items()}
    return pd.DataFrame(columns, pd.Index(fleet.vehicles.id, name="vehicle", dtype=object))
