"""A result's tables boiled down to the figures of its summary."""

from typing import Any

import numpy as np
import pandas as pd

CLIP_REASONS = ("unplugged", "rating", "battery_full", "battery_empty", "battery_power")
_PEAK_STEPS, _PEAK_OVERLOAD_PERCENT = 4, 110
_SITE_ROUNDING_KW = 1e-4
_GRID_FIGURES = (
    "max_loading_percent",
    "overloaded_branch_steps",
    "overloaded_share_at_peak",
    "min_voltage_pu",
    "max_voltage_pu",
    "voltage_violation_bus_steps",
    "diverged_steps",
    "added_overloaded_branch_steps",
    "added_voltage_violation_bus_steps",
    "base",
)
# How much worse than the base load alone a limit that it already breaks may get, before that counts as added.
_WORSE_PERCENT, _WORSE_PU = 0.1, 0.0005


def fleet_figures(
    steps: pd.DataFrame, vehicles: pd.DataFrame, stopovers: pd.DataFrame, step_hours: float, sessions: bool
) -> dict[str, Any]:
    energy_kwh, cost = float(steps.power_kw.sum() * step_hours), float(steps.cost.sum())
    return {
        "energy_kwh": energy_kwh,
        "cost": cost,
        "cost_per_kwh": cost / energy_kwh if energy_kwh > 0 else None,
        "peak_kw": float(steps.power_kw.max()),
        "discharged_kwh": float(vehicles.discharged_kwh.sum()),
        "mean_fade_percent": float(vehicles.fade_percent.mean()) if len(vehicles) else 0.0,
        "unmet_kwh": float(vehicles.unmet_kwh.sum()),
        "vehicles_short": int((vehicles.unmet_kwh > 0).sum()),
        "departures_short": int((stopovers.unmet_kwh > 0).sum()),
        "deferred_kwh": float(vehicles.deferred_kwh.sum()),
        "surplus_kwh": float(0.0 if sessions else (vehicles.final_kwh - vehicles.initial_kwh).clip(lower=0).sum()),
        "steps_over_site_limit": int((steps.power_kw.abs() > steps.site_limit_kw + _SITE_ROUNDING_KW).sum()),
        "clipped_kwh": {reason: float(vehicles[f"clipped_{reason}_kwh"].sum()) for reason in CLIP_REASONS},
    }


def element_tables(
    voltage_pu: pd.DataFrame,
    loading_percent: pd.DataFrame,
    base: tuple[np.ndarray, np.ndarray],
    band_pu: tuple[float, float],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each bus and each branch: its extremes, and its steps out of limits; with the base load alone; and added."""
    (low, high), voltage, loading, (base_voltage, base_loading) = (
        band_pu,
        voltage_pu.to_numpy(),
        loading_percent.to_numpy(),
        base,
    )
    added_low = voltage < np.where(base_voltage < low, base_voltage - _WORSE_PU, low)
    added_high = voltage > np.where(base_voltage > high, base_voltage + _WORSE_PU, high)
    by_bus: dict[str, np.ndarray] = {}
    by_branch: dict[str, np.ndarray] = {}
    for prefix, volts, percent in (("", voltage, loading), ("base_", *base)):
        by_bus[f"{prefix}min_voltage_pu"], by_bus[f"{prefix}max_voltage_pu"] = (
            np.fmin.reduce(volts),
            np.fmax.reduce(volts),
        )
        by_bus[f"{prefix}violation_steps"] = ((volts < low) | (volts > high)).sum(axis=0)
        by_branch[f"{prefix}max_loading_percent"] = np.fmax.reduce(percent)
        by_branch[f"{prefix}overloaded_steps"] = (percent > 100).sum(axis=0)
    by_bus["added_violation_steps"] = (added_low | added_high).sum(axis=0)
    by_branch["added_overloaded_steps"] = (
        loading > np.where(base_loading > 100, base_loading + _WORSE_PERCENT, 100)
    ).sum(axis=0)
    return pd.DataFrame(by_bus, voltage_pu.columns), pd.DataFrame(by_branch, loading_percent.columns)


def grid_figures(
    steps: pd.DataFrame, loading_percent: pd.DataFrame, by_bus: pd.DataFrame, by_branch: pd.DataFrame
) -> dict[str, Any]:
    if "diverged" not in steps:
        return dict.fromkeys(_GRID_FIGURES)

    def extremes(prefix: str) -> dict[str, Any]:
        return {
            "max_loading_percent": _finite(by_branch[f"{prefix}max_loading_percent"].max()),
            "overloaded_branch_steps": int(by_branch[f"{prefix}overloaded_steps"].sum()),
            "min_voltage_pu": _finite(by_bus[f"{prefix}min_voltage_pu"].min()),
            "max_voltage_pu": _finite(by_bus[f"{prefix}max_voltage_pu"].max()),
            "voltage_violation_bus_steps": int(by_bus[f"{prefix}violation_steps"].sum()),
            "diverged_steps": int(steps[f"{prefix}diverged"].sum()),
        }

    at_peak = loading_at_peak(steps, loading_percent).dropna()
    return extremes("") | {
        "overloaded_share_at_peak": _finite((at_peak > _PEAK_OVERLOAD_PERCENT).mean()),
        "added_overloaded_branch_steps": int(by_branch.added_overloaded_steps.sum()),
        "added_voltage_violation_bus_steps": int(by_bus.added_violation_steps.sum()),
        "base": extremes("base_"),
    }


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def loading_at_peak(steps: pd.DataFrame, loading_percent: pd.DataFrame) -> pd.Series:
    """Each branch's mean loading over the four steps of highest fleet power. Ties go to the earlier step."""
    peak = np.argsort(-steps.power_kw.to_numpy().round(6), kind="stable")[:_PEAK_STEPS]
    return loading_percent.iloc[peak].mean()
