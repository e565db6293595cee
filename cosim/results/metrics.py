"""The metrics of a run: its tables boiled down to its summary.

To add a metric, such as the fleet's mean power:

1. In `summary.py`, declare its key and its meaning in `FleetMetrics`: ``mean_kw: float``.
2. Here, compute it in `_fleet_metrics`, as a plain Python value: ``mean_kw=float(steps.power_kw.mean())``.
3. In `comparison.py`, give it a line in `ROWS`: ``Row("Mean power (kW)", "mean_kw", ",.1f")``.

A metric of the grid goes into `GridMetrics` and `_grid_metrics` instead, and is None in `_no_grid_metrics`.
Saved results and sweeps take every key by themselves. Results that were saved earlier lack the new one, so read it
with ``summary.get``.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cosim.notes import Kind, Note
from cosim.phrases import count, some
from cosim.results.finished_run import FinishedRun
from cosim.results.summary import ClippedEnergy, FleetMetrics, GridExtremes, GridMetrics, Seconds, Summary

# Sundström and Binding judge a grid by the branches above 110 % in the four steps of highest fleet power.
_PEAK_STEPS = 4
_PEAK_OVERLOAD_PERCENT = 110
_PEAK_DECIMALS = 6  # steps whose kW differ only by rounding are ties
_SITE_ROUNDING_KW = 1e-4  # a plan that sits at the limit may pass it by its solver's rounding


def summarise(run: FinishedRun, notes: Iterable[Note], plan_seconds: float) -> Summary:
    """The whole summary. `notes` are all that it is to hold, in their order."""
    grid_metrics = _grid_metrics(run) if run.has_grid else _no_grid_metrics()
    return {
        **_fleet_metrics(run),
        **grid_metrics,
        "foresight": run.foresight,
        "load_flow": run.load_flow,
        "notes": [note.text for note in notes],
        "seconds": Seconds(plan=plan_seconds, load_flow=run.load_flow_seconds, total=run.total_seconds),
    }


def _fleet_metrics(run: FinishedRun) -> FleetMetrics:
    steps = run.steps
    vehicles = run.vehicles
    energy_kwh = float(steps.power_kw.sum() * run.step_hours)
    cost = float(steps.cost.sum())
    gained_kwh = (vehicles.final_kwh - vehicles.initial_kwh).clip(lower=0)
    is_over_site_limit = steps.power_kw.abs() > steps.site_limit_kw + _SITE_ROUNDING_KW
    return FleetMetrics(
        energy_kwh=energy_kwh,
        cost=cost,
        cost_per_kwh=cost / energy_kwh if energy_kwh > 0 else None,
        peak_kw=float(steps.power_kw.max()),
        discharged_kwh=float(vehicles.discharged_kwh.sum()),
        mean_fade_percent=float(vehicles.fade_percent.mean()) if len(vehicles) else 0.0,
        unmet_kwh=float(vehicles.unmet_kwh.sum()),
        vehicles_short=int((vehicles.unmet_kwh > 0).sum()),
        departures_short=int((run.stopovers.unmet_kwh > 0).sum()),
        deferred_kwh=float(vehicles.deferred_kwh.sum()),
        surplus_kwh=0.0 if run.sessions else float(gained_kwh.sum()),
        steps_over_site_limit=int(is_over_site_limit.sum()),
        clipped_kwh=_clipped_energy(vehicles),
        demand_cost=run.demand_cost,
    )


def _clipped_energy(vehicles: pd.DataFrame) -> ClippedEnergy:
    return ClippedEnergy(
        unplugged=float(vehicles.clipped_unplugged_kwh.sum()),
        rating=float(vehicles.clipped_rating_kwh.sum()),
        battery_full=float(vehicles.clipped_battery_full_kwh.sum()),
        battery_empty=float(vehicles.clipped_battery_empty_kwh.sum()),
        battery_power=float(vehicles.clipped_battery_power_kwh.sum()),
    )


def _grid_metrics(run: FinishedRun) -> GridMetrics:
    at_peak_percent = loading_at_peak(run.steps, run.loading_percent).dropna()
    is_overloaded_at_peak = at_peak_percent > _PEAK_OVERLOAD_PERCENT
    return {
        **_grid_extremes(run),
        "overloaded_share_at_peak": _finite_or_none(is_overloaded_at_peak.mean()),
        "added_overloaded_branch_steps": int(run.by_branch.added_overloaded_steps.sum()),
        "added_voltage_violation_bus_steps": int(run.by_bus.added_violation_steps.sum()),
        "base": _grid_extremes(run, prefix="base_"),
    }


def _no_grid_metrics() -> GridMetrics:
    return GridMetrics(
        max_loading_percent=None,
        overloaded_branch_steps=None,
        overloaded_share_at_peak=None,
        min_voltage_pu=None,
        max_voltage_pu=None,
        voltage_violation_bus_steps=None,
        diverged_steps=None,
        added_overloaded_branch_steps=None,
        added_voltage_violation_bus_steps=None,
        base=None,
    )


def _grid_extremes(run: FinishedRun, prefix: str = "") -> GridExtremes:
    """The prefix "base_" picks the tables' columns for the base load alone."""
    return GridExtremes(
        max_loading_percent=_finite_or_none(run.by_branch[f"{prefix}max_loading_percent"].max()),
        overloaded_branch_steps=int(run.by_branch[f"{prefix}overloaded_steps"].sum()),
        min_voltage_pu=_finite_or_none(run.by_bus[f"{prefix}min_voltage_pu"].min()),
        max_voltage_pu=_finite_or_none(run.by_bus[f"{prefix}max_voltage_pu"].max()),
        voltage_violation_bus_steps=int(run.by_bus[f"{prefix}violation_steps"].sum()),
        diverged_steps=int(run.steps[f"{prefix}diverged"].sum()),
    )


def _finite_or_none(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if np.isfinite(value) else None


def loading_at_peak(steps: pd.DataFrame, loading_percent: pd.DataFrame) -> pd.Series:
    """Each branch's mean loading over the four steps of highest fleet power. Ties go to the earlier step."""
    power_kw = steps.power_kw.to_numpy().round(_PEAK_DECIMALS)
    highest_first = np.argsort(-power_kw, kind="stable")
    return loading_percent.iloc[highest_first[:_PEAK_STEPS]].mean()


def base_load_note(by_bus: pd.DataFrame, by_branch: pd.DataFrame) -> Note | None:
    """Names the branches and buses that break their limits with no vehicle. None if none does, or with no grid."""
    if by_bus.empty:
        return None
    branches = by_branch.index[by_branch.base_overloaded_steps > 0].tolist()
    buses = [f"bus {bus}" for bus in by_bus.index[by_bus.base_violation_steps > 0]]
    if not branches and not buses:
        return None
    return Note(Kind.BASE_LOAD_VIOLATION, f"The base load alone breaks the limits of {some(branches + buses)}.")


def shortfall_note(vehicles: pd.DataFrame) -> Note | None:
    """Names the vehicles that have unmet need. None if none has."""
    short = vehicles.index[vehicles.unmet_kwh > 0].tolist()
    if not short:
        return None
    unmet_kwh = vehicles.unmet_kwh.sum()
    return Note(Kind.SHORTFALL, f"{count(len(short), 'vehicle')} left short by {unmet_kwh:,.4g} kWh: {some(short)}.")
