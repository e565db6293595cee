"""Reproduces Sundström and Binding, "Optimization Methods to Plan the Charging of Electric Vehicle Fleets".

    python experiments/battery_models.py [--out results/battery-models]

Plays the lossless and the quadratic plan on the detailed battery. Prints the shortfalls that they leave, and Table II.
Draws Figs. 1 to 7, as PNG and PDF:

    OUT/inputs      when each vehicle is plugged in, the price and the wind
    OUT/plans       the fleet's power and some batteries' levels under each plan
    OUT/cells       each cell's voltage and resistance
    OUT/severity    how the lossless plan's shortfall is spread over the fleet
"""

import argparse
import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import cosim
from cosim import figures

CELLS = ("a123-26650", "saft-vl45e")
CHARGERS_KW = (3.5, 8, 22)
KAPPAS = (1, 2, 4)  # the paper's factor on the wind power, which limits the fleet
PLAN_LABELS = {"price": "lossless plan", "quadratic": "quadratic plan"}  # by the controller that makes each
# Table II: the quadratic plan's time over the linear one's, by the number of vehicles.
PUBLISHED_TIME_RATIOS = {10: 238, 20: 338, 30: 441, 40: 760, 50: 819}

STEPS_PER_HOUR = 4
STEP_EDGES_HOURS = np.arange(24 * STEPS_PER_HOUR + 1) / STEPS_PER_HOUR
CHARGER_COLOURS = {8: "#0072B2", 22: "#D55E00"}  # by kW; only these are drawn
KAPPA_DASHES = {1: ":", 2: "--", 4: "-"}


@dataclass(frozen=True)
class Curve:
    """A battery's level at some hours of the day."""

    hours: np.ndarray
    kwh: np.ndarray


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", default="results/battery-models")
    folder = parser.parse_args().out

    severity = severity_of_all_cases()
    print_shortfalls(severity)
    print_planning_times()

    plans = both_plans({})
    draw_inputs(plans["price"], f"{folder}/inputs")
    draw_plans(plans, f"{folder}/plans")
    draw_cells(f"{folder}/cells")
    draw_severity(severity, f"{folder}/severity")
    print(f"\nFigures are in {folder}")


def both_plans(keys: dict[str, object]) -> dict[str, cosim.Result]:
    scenario = cosim.Scenario.load("battery-models", keys)
    return {name: cosim.run(scenario, name) for name in PLAN_LABELS}


def severity_of_all_cases() -> pd.DataFrame:
    """In percent, with a row for each vehicle and a column for each cell, charger, kappa and plan."""
    columns = {}
    for cell, charger_kw, kappa in product(CELLS, CHARGERS_KW, KAPPAS):
        plans = both_plans({"fleet.battery": cell, "fleet.charger_kw": charger_kw, "site.scale": kappa})
        for name, result in plans.items():
            columns[cell, charger_kw, kappa, name] = severity_percent(result)
    return pd.DataFrame(columns).rename_axis(columns=["cell", "kW", "kappa", "plan"])


def severity_percent(result: cosim.Result) -> pd.Series:
    """Each vehicle's summed trip shortfall over its usable energy."""
    unmet_kwh = result.stopovers.groupby("vehicle").unmet_kwh.sum()
    return 100 * unmet_kwh / result.vehicles.usable_kwh


def print_shortfalls(severity: pd.DataFrame) -> None:
    by_case = severity.agg(["mean", "max"]).T
    print("Shortfall, % of a vehicle's usable energy. The paper: lossless (price) under 2, quadratic not significant.")
    print(by_case.unstack("plan").round(3).to_string())


def print_planning_times() -> None:
    print("\nTable II: planning time, quadratic over linear")
    print("vehicles  paper  ours")
    for vehicles, published_ratio in PUBLISHED_TIME_RATIOS.items():
        plans = both_plans({"fleet.vehicles": vehicles})
        linear_s = plans["price"].summary["seconds"]["plan"]
        quadratic_s = plans["quadratic"].summary["seconds"]["plan"]
        print(f"{vehicles:>8}{published_ratio:>7}{quadratic_s / linear_s:>6.1f}")


def stays_in_hours(result: cosim.Result) -> pd.DataFrame:
    """The result's stays, with `arrive_hours` and `depart_hours` since the start."""
    stays = result.stopovers
    start = result.steps.index[0]
    hour = pd.Timedelta(hours=1)
    return stays.assign(arrive_hours=(stays.arrive - start) / hour, depart_hours=(stays.depart - start) / hour)


def level_over_day(result: cosim.Result, vehicle: str) -> Curve:
    """A vehicle's level as if its battery could go below empty: a trip that is not covered ends below zero."""
    stays = stays_in_hours(result)
    stays = stays[stays.vehicle == vehicle]
    draws = result.charging[result.charging.vehicle == vehicle]
    power_kw = draws.set_index("time").power_kw.reindex(result.steps.index, fill_value=0).to_numpy()

    curves = [level_during_stay(stay, power_kw) for _, stay in stays.iterrows()]
    hours = np.concatenate([curve.hours for curve in curves])
    level_kwh = np.concatenate([curve.kwh for curve in curves])

    trips_begun = np.searchsorted(stays.depart_hours, hours)
    unmet_by_trips_begun_kwh = np.append(0, stays.unmet_kwh.cumsum())
    return Curve(hours, level_kwh - unmet_by_trips_begun_kwh[trips_begun])


def level_during_stay(stay: pd.Series, power_kw: np.ndarray) -> Curve:
    """A result has the level only at a stay's two ends. Between them, let it rise in step with the energy drawn.

    `power_kw` is the vehicle's, for each step of the run.
    """
    first_step = math.floor(STEPS_PER_HOUR * stay.arrive_hours)
    end_step = math.ceil(STEPS_PER_HOUR * stay.depart_hours)
    stay_kw = power_kw[first_step:end_step]
    edges_hours = (first_step + np.arange(len(stay_kw) + 1)) / STEPS_PER_HOUR

    share_drawn = np.append(0, stay_kw.cumsum())
    if stay_kw.any():
        share_drawn /= stay_kw.sum()
    return Curve(
        hours=np.clip(edges_hours, stay.arrive_hours, stay.depart_hours),
        kwh=stay.arrive_kwh + (stay.depart_kwh - stay.arrive_kwh) * share_drawn,
    )


@figures.styled()
def draw_inputs(result: cosim.Result, stem: str) -> None:
    figure, (stays_axes, price_axes, wind_axes) = figures.new_figure(
        height_inches=5, nrows=3, sharex=True, height_ratios=(2, 1, 1)
    )
    stays = stays_in_hours(result)
    vehicle_index, vehicles = pd.factorize(stays.vehicle)
    stay_hours = stays.depart_hours - stays.arrive_hours
    stays_axes.barh(vehicle_index + 1, width=stay_hours, height=1, left=stays.arrive_hours, color="white")
    stays_axes.set(facecolor="0.6", ylim=(0.5, len(vehicles) + 0.5), ylabel="Vehicle (grey: unplugged)")

    price_axes.stairs(result.steps.price, STEP_EDGES_HOURS, baseline=None, color="black")
    price_axes.set(ylabel="Price (EUR/kWh)", ylim=0)
    wind_axes.stairs(result.steps.site_limit_kw, STEP_EDGES_HOURS, baseline=None, color="black")
    wind_axes.set(ylabel="Wind (kW)", ylim=0)
    label_hours(wind_axes)
    figures.save_figure(figure, stem)


@figures.styled()
def draw_plans(plans: dict[str, cosim.Result], stem: str) -> None:
    lossless = plans["price"]
    styles = figures.line_styles(plans)
    starts_hours = STEP_EDGES_HOURS[:-1]
    figure, (power_axes, one_axes, ten_axes) = figures.new_figure(
        columns=figures.PAGE_WIDE, height_inches=5.5, nrows=3, sharex=True
    )

    power_axes.step(starts_hours, lossless.steps.site_limit_kw, where="post", color="0.7", linewidth=3, label="wind")
    for name, result in plans.items():
        power_axes.step(starts_hours, result.steps.power_kw, where="post", label=PLAN_LABELS[name], **styles[name])
    power_axes.set(ylabel="Fleet's power (kW)")

    for name, result in plans.items():
        plot_level(one_axes, result, "commuter-1", styles[name])
    label_levels(one_axes, "One commuter")

    every_fifth_vehicle = lossless.vehicles.index[::5]
    for vehicle in every_fifth_vehicle:
        plot_level(ten_axes, lossless, vehicle, {"color": styles["price"]["color"], "linewidth": 0.7})
    label_levels(ten_axes, "Ten vehicles, lossless")

    label_hours(ten_axes)
    figures.legend_above(figure, power_axes)
    figures.save_figure(figure, stem)


def plot_level(axes: Axes, result: cosim.Result, vehicle: str, style: dict) -> None:
    level = level_over_day(result, vehicle)
    axes.plot(level.hours, level.kwh / result.vehicles.usable_kwh[vehicle], **style)


def label_levels(axes: Axes, whose: str) -> None:
    axes.axhline(0, color="black", linewidth=0.5)
    axes.set(ylabel=f"{whose}\n(share of usable energy)")


def label_hours(axes: Axes) -> None:
    axes.set(xlabel="Hour of the day", xlim=(0, 24), xticks=range(0, 25, 6))


@figures.styled()
def draw_cells(stem: str) -> None:
    soc = np.linspace(0, 1, 200)
    figure, (voltage_axes, resistance_axes) = figures.new_figure(columns=figures.PAGE_WIDE, ncols=2)
    for name, style in figures.line_styles(CELLS).items():
        cell = cosim.CELLS[name]
        voltage_axes.plot(soc, cell.open_circuit_volts(soc), label=f"{name} (reconstructed)", **style)
        resistance_axes.plot(soc, 1000 * cell.resistance_ohm(soc), **style)
    voltage_axes.set(xlabel="State of energy", ylabel="Open-circuit voltage (V)")
    resistance_axes.set(xlabel="State of energy", ylabel="Resistance (mΩ)", ylim=0)
    figures.legend_above(figure, voltage_axes)
    figures.save_figure(figure, stem)


@figures.styled()
def draw_severity(severity: pd.DataFrame, stem: str) -> None:
    """A panel for each cell: the lossless plan's shortfall, from the worst vehicle to the best."""
    vehicles = len(severity)
    fleet_percent = 100 * np.arange(1, vehicles + 1) / vehicles
    figure, panels = figures.new_figure(columns=figures.PAGE_WIDE, height_inches=3, ncols=2, sharey=True)
    for cell, axes in zip(CELLS, panels, strict=True):
        for charger_kw, kappa in product(CHARGER_COLOURS, KAPPAS):
            worst_first = severity[cell, charger_kw, kappa, "price"].sort_values(ascending=False)
            label = f"{charger_kw} kW, κ = {kappa}"
            axes.plot(fleet_percent, worst_first, KAPPA_DASHES[kappa], color=CHARGER_COLOURS[charger_kw], label=label)
        axes.set(title=cell, xlabel="Share of the fleet (%)", xlim=(0, 100))
    panels[0].set(ylabel="Shortfall (% of usable energy)", ylim=0)
    figures.legend_above(figure, panels[0])
    figures.save_figure(figure, stem)


if __name__ == "__main__":
    main()
