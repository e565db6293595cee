"""The part of a run's report on the site: its meter, its plugs and its circuits."""

from collections.abc import Mapping

import pandas as pd

from cosim.figures.compared import first_result, has_meter, has_plug_counts
from cosim.report.page import Page
from cosim.results.result import Result

_PHASES_LISTED = 12


def describe_site(page: Page, results: Mapping[str, Result]) -> None:
    """Add a section for each of the three that the scenario has. The figures must have been drawn."""
    first = first_result(results)
    if has_meter(first):
        page.heading("The meter")
        page.figure(
            "meter",
            "What takes power is above zero, and what gives it is below. The meter reads their sum, "
            "without any curtailed solar.",
        )
    if has_plug_counts(first):
        page.heading("Plugs")
        page.figure("plugs", "The vehicles that hold a plug, and those that wait for one.")
    if not first.circuits.empty:
        page.heading("Circuits")
        page.figure("circuits", "Each circuit's highest loading at any instant, by phase.")
        _list_worst_circuits(page, results)


def _list_worst_circuits(page: Page, results: Mapping[str, Result]) -> None:
    highest_percent = pd.DataFrame(
        {
            f"{name} (%)": result.circuits.groupby(["circuit", "phase"], sort=False).loading_percent.max()
            for name, result in results.items()
        }
    )
    worst = highest_percent.loc[highest_percent.max(axis=1).nlargest(_PHASES_LISTED).index]
    left_out = f", for the worst {len(worst)} of {len(highest_percent)}" if len(worst) < len(highest_percent) else ""
    page.text(f"The highest loading in the run{left_out}:")
    page.table(worst.map("{:,.1f}".format).rename_axis(["Circuit", "Phase"]).reset_index(), text_columns=2)
