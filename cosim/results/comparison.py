"""Results side by side, as tables of formatted text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from cosim.results.result import Result

# A label, the summary's key, and its format. Rows that no controller has a value for are left out.
ROWS = (
    ("Energy (kWh)", "energy_kwh", ",.1f"),
    ("Cost{currency}", "cost", ",.2f"),
    ("Of it, demand charge", "demand_cost", ",.2f"),
    ("Cost per kWh{currency}", "cost_per_kwh", ".5f"),
    ("Fleet's peak (kW)", "peak_kw", ",.1f"),
    ("Given back (kWh)", "discharged_kwh", ",.1f"),
    ("Capacity fade, mean (%)", "mean_fade_percent", ".4f"),
    ("Unmet energy (kWh)", "unmet_kwh", ",.1f"),
    ("Deferred past the end (kWh)", "deferred_kwh", ",.1f"),
    ("Extra left in batteries (kWh)", "surplus_kwh", ",.1f"),
    ("Steps over the site limit", "steps_over_site_limit", ","),
    ("Highest loading (%)", "max_loading_percent", ",.1f"),
    ("Branch-steps above 100 %", "overloaded_branch_steps", ","),
    ("  caused or worsened by vehicles", "added_overloaded_branch_steps", ","),
    ("Branches above 110 % at peak", "overloaded_share_at_peak", ".2%"),
    ("Lowest voltage (p.u.)", "min_voltage_pu", ".4f"),
    ("Bus-steps outside voltage band", "voltage_violation_bus_steps", ","),
    ("  caused or worsened by vehicles", "added_voltage_violation_bus_steps", ","),
    ("Diverged steps", "diverged_steps", ","),
)
DIVERGED = (
    "Some steps diverged. They are probably the worst, and the highest loading and lowest voltage leave them out."
)
_IN_A_SWEEP = (
    "cost",
    "peak_kw",
    "unmet_kwh",
    "steps_over_site_limit",
    "max_loading_percent",
    "min_voltage_pu",
    "diverged_steps",
)
_ONLY_ABOVE = dict.fromkeys(["deferred_kwh", "surplus_kwh", "discharged_kwh"], 0.05)
_ONLY_ABOVE |= dict.fromkeys(["demand_cost", "mean_fade_percent", "diverged_steps"], 0)


def comparison_cells(results: Mapping[str, Result]) -> pd.DataFrame:
    first, rows = next(iter(results.values())), []
    for label, key, form in ROWS:
        values = [result.summary[key] for result in results.values()]
        if not (
            (key == "steps_over_site_limit" and np.isinf(first.steps.site_limit_kw).all())
            or (key.startswith("added_") and not (first.summary["base"] or {}).get(key.removeprefix("added_")))
            or all(value is None for value in values)
            or (key in _ONLY_ABOVE and not any(value and value > _ONLY_ABOVE[key] for value in values))
        ):
            label = label.format(currency=f" ({first.currency})" if first.currency else "")
            rows.append([label, *("–" if value is None else format(value, form) for value in values)])
    rows.append(["Run time (s)", *(f"{result.summary['seconds']['total']:.2f}" for result in results.values())])
    corner = f"foresight: {first.summary['foresight']}"
    return pd.DataFrame(rows, columns=[corner, *results]).set_index(corner)


def sweep_measures(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """The label and format of each main figure that says anything in this sweep."""
    money = table.currency.iloc[0] if table.currency.nunique() == 1 else ""
    return {
        key: (label.format(currency=f" ({money})" if money else ""), form if "." in form else ",.1f")
        for label, key, form in ROWS
        if key in _IN_A_SWEEP and table[key].notna().any() and ("steps" not in key or table[key].any())
    }


def sweep_cells(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each combination of `keys` and each controller: the mean of its rows, and their range."""
    groups, cells = table.groupby([*keys, "controller"], sort=False), {}
    for key, (label, form) in sweep_measures(table).items():
        cells[label] = groups[key].agg(lambda values, form=form: _spread(values.dropna(), form))
    return pd.DataFrame(cells).reset_index()


def capacity_cells(capacity: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, own in capacity.groupby("controller", sort=False):
        middle = own.sort_values("vehicles").iloc[(len(own) - 1) // 2]
        median = f"{'at least ' if pd.isna(middle.fails_at) else ''}{middle.vehicles:,}"
        rows.append([name, median, f"{own.vehicles.min():,} to {own.vehicles.max():,}", own.limited_by.mode()[0]])
    return pd.DataFrame(rows, columns=["Controller", "Vehicles (median)", "Over the seeds", "Limited by"])


def _spread(values: pd.Series, form: str) -> str:
    low, mean, high = (format(value, form) for value in values.astype(float).agg(["min", "mean", "max"]))
    return "–" if values.empty else mean if low == high else f"{mean} ({low} to {high})"
