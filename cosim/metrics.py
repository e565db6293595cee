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
)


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


def grid_figures(
    steps: pd.DataFrame, voltage_pu: pd.DataFrame, loading_percent: pd.DataFrame, band_pu: tuple[float, float] | None
) -> dict[str, Any]:
    if band_pu is None:
        return dict.fromkeys(_GRID_FIGURES)
    voltage, at_peak = voltage_pu.to_numpy(), loading_at_peak(steps, loading_percent).dropna()
    figures = (
        steps.max_loading_percent.max(),
        int((loading_percent.to_numpy() > 100).sum()),
        (at_peak > _PEAK_OVERLOAD_PERCENT).mean(),
        steps.min_voltage_pu.min(),
        np.fmax.reduce(voltage, axis=None),
        int(((voltage < band_pu[0]) | (voltage > band_pu[1])).sum()),
        int(steps.diverged.sum()),
    )
    return {
        name: value if isinstance(value, int) else float(value) if np.isfinite(value) else None
        for name, value in zip(_GRID_FIGURES, figures, strict=True)
    }


def loading_at_peak(steps: pd.DataFrame, loading_percent: pd.DataFrame) -> pd.Series:
    """Each branch's mean loading over the four steps of highest fleet power. Ties go to the earlier step."""
    peak = np.argsort(-steps.power_kw.to_numpy().round(6), kind="stable")[:_PEAK_STEPS]
    return loading_percent.iloc[peak].mean()
