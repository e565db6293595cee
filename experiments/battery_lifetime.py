"""Reproduces Limouzadeh and Kargar, "Optimal Charge-Discharge Scheduling of Electric Vehicles Considering Their
Battery Lifetime".

    python experiments/battery_lifetime.py [--base-load FILE] [--out results/battery-lifetime]

Prints how wear changes the plan, for the paper's coefficients and for larger ones. Draws its Figs. 1 and 2, as PNG and
PDF:

    OUT/horizon    the total load and the fleet's power over all 90 days
    OUT/day        the same for one day
"""

import argparse
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim import figures

PUBLISHED_FADE_BETA = 5e-6  # the share of the capacity that is lost for each kW² and hour
PUBLISHED_FADE_ETA = 5e-7  # and for each change of power, per kW²
WEAR_MULTIPLES = {"the paper's wear": 1, "3 times that": 3, "10 times": 10, "30 times": 30}
# The runs that are drawn, each with the controller whose line style it borrows.
DRAWN_LIKE = {"wear ignored": "price", "the paper's wear": "v2g", "10 times": "netflow"}


@dataclass(frozen=True)
class Period:
    """A part of the run to draw. Steps last an hour."""

    file_name: str
    steps: np.ndarray
    xlabel: str
    hours_per_unit: int  # of the x axis
    line_overrides: dict[str, Any] = field(default_factory=dict)


PERIODS = (
    Period(
        "horizon",
        steps=np.arange(90 * 24),
        xlabel="Day of the run",
        hours_per_unit=24,
        line_overrides={"linestyle": "-", "linewidth": 0.4},  # dashes would blur
    ),
    Period("day", steps=np.arange(45 * 24, 46 * 24 + 1), xlabel="Hour of the 46th day", hours_per_unit=1),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--base-load", help="PJM's hourly load, with October to December 2014; default: an artificial one"
    )
    parser.add_argument("--out", default="results/battery-lifetime")
    arguments = parser.parse_args()

    base_load = arguments.base_load
    results = {"wear ignored": run_v2g(base_load, {"controller.v2g.wear": False})}
    for label, multiple in WEAR_MULTIPLES.items():
        wear = {"fleet.fade_beta": multiple * PUBLISHED_FADE_BETA, "fleet.fade_eta": multiple * PUBLISHED_FADE_ETA}
        results[label] = run_v2g(base_load, wear)
    print_table(results)
    print_effect_with_friction(base_load)
    print("The paper gives no number: with its wear, the vehicles move less power than without.")

    for period in PERIODS:
        draw(results, period, f"{arguments.out}/{period.file_name}")
    print(f"Figures are in {arguments.out}")


def run_v2g(base_load: str | None, keys: dict[str, Any]) -> cosim.Result:
    """The paper's scenario with some keys changed. `base_load` is a file from PJM, whose stamps end their hours."""
    base_load_keys = {"base_load.source": base_load, "base_load.stamps": "end"} if base_load else {}
    scenario = cosim.Scenario.load("v2g", base_load_keys | keys)
    return cosim.run(scenario, "v2g")


def moved_kwh(result: cosim.Result) -> float:
    """The energy charged plus the energy given back. The summary's `energy_kwh` is their difference."""
    return result.summary["energy_kwh"] + 2 * result.summary["discharged_kwh"]


def print_table(results: dict[str, cosim.Result]) -> None:
    moved_without_wear_kwh = moved_kwh(results["wear ignored"])
    rows = {}
    for label, result in results.items():
        rows[label] = {
            "moved (kWh)": moved_kwh(result),
            "change (%)": 100 * (moved_kwh(result) / moved_without_wear_kwh - 1),
            "cost (USD)": result.summary["cost"],
            "mean fade (%)": result.summary["mean_fade_percent"],
            "unmet (kWh)": result.summary["unmet_kwh"],
        }
    table = pd.DataFrame(rows).T
    print(table.round(3).to_string())


def print_effect_with_friction(base_load: str | None) -> None:
    """Replace the scenario's whole section for v2g, so that its `friction = 0` gives way to the default."""
    without_wear = run_v2g(base_load, {"controller.v2g": {"horizon_hours": math.inf, "wear": False}})
    with_wear = run_v2g(base_load, {"controller.v2g": {"horizon_hours": math.inf, "wear": True}})
    print(
        f"\nIf ties go to the plan that cycles least: {moved_kwh(without_wear):,.0f} kWh without wear, "
        f"and {moved_kwh(with_wear):,.0f} with."
    )


@figures.styled()
def draw(results: dict[str, cosim.Result], period: Period, stem: str) -> None:
    """The total load above, and the fleet's power below."""
    times = (period.steps - period.steps[0]) / period.hours_per_unit
    base_kw = results["wear ignored"].steps.base_load_kw.to_numpy()[period.steps]
    styles = figures.line_styles(DRAWN_LIKE.values())

    figure, (load_axes, fleet_axes) = figures.new_figure(
        columns=figures.PAGE_WIDE, height_inches=4, nrows=2, sharex=True
    )
    load_axes.step(times, base_kw, where="post", color="0.7", linewidth=2, label="base load")
    for label, controller in DRAWN_LIKE.items():
        power_kw = results[label].steps.power_kw.to_numpy()[period.steps]
        style = styles[controller] | period.line_overrides
        load_axes.step(times, base_kw + power_kw, where="post", label=label, **style)
        fleet_axes.step(times, power_kw, where="post", **style)
    load_axes.set(ylabel="Total load (kW)")
    fleet_axes.set(ylabel="Fleet's power (kW)", xlabel=period.xlabel, xlim=(times[0], times[-1]))
    figures.legend_above(figure, load_axes)
    figures.save_figure(figure, stem)


if __name__ == "__main__":
    main()
