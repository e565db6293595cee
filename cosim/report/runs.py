"""The report of one scenario under several controllers."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from cosim.figures import save_figures
from cosim.phrases import count
from cosim.report.page import Page, formatted
from cosim.results.comparison import comparison_cells
from cosim.results.result import Result

_LISTED = 5
_KNOWS = {
    "perfect": "Controllers know the future",
    "none": "Controllers know only the vehicles that are plugged in",
    "forecast": "Controllers plan on forecasts with errors",
}


def describe_runs(page: Page, summary: dict[str, Any], results: Mapping[str, Result]) -> None:
    save_figures(results, page.folder / "figures")
    first, start = next(iter(results.values())), pd.Timestamp(summary["start"])
    where = "with no grid model" if summary["buses"] is None else f"on {count(summary['buses'], 'bus')}"
    hours = summary["steps"] * summary["step_hours"]
    page.text(
        f"{count(summary['vehicles'], 'vehicle')} {where}, for {hours:,g} hours from {start:%d %b %Y %H:%M} "
        f"({summary['timezone']}). {_KNOWS[first.summary['foresight']]}.",
        "small",
    )
    page.bullets([*_in_words(results), *(f"{name} did not finish: {why}" for name, why in summary["failed"].items())])
    page.table(comparison_cells(results).reset_index())
    if notes := [f"{name}: {note}" for name, result in results.items() for note in result.summary["notes"]]:
        page.bullets(notes)

    page.heading("Load and price")
    page.figure("load", "Power under each controller.")
    page.figure("charging", "The fleet's power alone.")
    page.figure("price", "The price of energy.")
    if len(first.by_bus):
        page.heading("The grid")
        page.figure("map", "Each branch's worst loading.")
        page.figure("voltage", "The lowest and the highest voltage of any bus.")
        page.heading("The worst branches")
        for name, result in results.items():
            worst = (
                result.by_branch.join(result.branches.name.fillna("")).dropna().nlargest(_LISTED, "max_loading_percent")
            )
            columns = {
                "branch": ("Branch", ""),
                "name": ("Name", ""),
                "max_loading_percent": ("Highest loading (%)", ",.1f"),
                "base_max_loading_percent": ("With no vehicle (%)", ",.1f"),
                "added_overloaded_steps": ("Steps that vehicles overload", ","),
            }
            page.heading(name, 3)
            page.table(formatted(worst.reset_index(), columns), texts=2)

    page.heading("Vehicles left short")
    short = {name: result for name, result in results.items() if result.summary["vehicles_short"]}
    if not short:
        page.text("None, under any controller.")
    for name, result in short.items():
        worst = result.vehicles[result.vehicles.unmet_kwh > 0].nlargest(2 * _LISTED, "unmet_kwh").reset_index()
        total = result.summary["vehicles_short"]
        page.heading(
            f"{name}: {count(total, 'vehicle')}" + (f", the worst {len(worst)}" if len(worst) < total else ""), 3
        )
        page.table(
            formatted(
                worst,
                {
                    "vehicle": ("Vehicle", ""),
                    "unmet_kwh": ("Unmet (kWh)", ",.2f"),
                    "energy_kwh": ("Charged (kWh)", ",.2f"),
                },
            )
        )


def _in_words(results: Mapping[str, Result]) -> Iterator[str]:
    """A sentence for each controller. Costs are compared per kWh, since they may buy different amounts."""
    first_name, first = next(iter(results.items()))
    for name, result in results.items():
        own, reference = result.summary, first.summary["cost_per_kwh"]
        text = f"{name} pays {own['cost']:,.2f} {result.currency}".strip() + f" for {own['energy_kwh']:,.0f} kWh"
        if result is not first and own["cost_per_kwh"] is not None and (reference or 0) > 0:
            change = own["cost_per_kwh"] / reference - 1
            more = f"{100 * abs(change):.0f}\u00a0% {'less' if change < 0 else 'more'} per kWh than"
            text += f" ({more if abs(change) >= 0.005 else 'the same per kWh as'} {first_name})"
        faults = []
        if own["steps_over_site_limit"]:
            faults.append(f"exceeds the site limit in {count(own['steps_over_site_limit'], 'step')}")
        if own["added_overloaded_branch_steps"]:
            overloaded = result.by_branch[result.by_branch.added_overloaded_steps > 0]
            faults.append(
                f"overloads {count(len(overloaded), 'branch')} (up to "
                f"{overloaded.max_loading_percent.max():,.0f}\u00a0%)"
            )
        if own["added_voltage_violation_bus_steps"]:
            faults.append(
                f"takes {count(int((result.by_bus.added_violation_steps > 0).sum()), 'bus')} outside the voltage band"
            )
        if own["diverged_steps"]:
            faults.append(f"has no load flow solution in {count(own['diverged_steps'], 'step')}")
        if own["vehicles_short"]:
            faults.append(f"leaves {count(own['vehicles_short'], 'vehicle')} short by {own['unmet_kwh']:,.4g} kWh")
        verdict = (
            " and ".join(filter(None, [", ".join(faults[:-1]), *faults[-1:]]))
            or "serves every vehicle and adds no violation"
        )
        yield f"{text}, with a peak of {own['peak_kw']:,.0f} kW. It {verdict}."
