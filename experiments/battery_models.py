"""Sundström and Binding, "Optimization Methods to Plan the Charging of Electric Vehicle Fleets".

Plays the lossless and the quadratic plan on the detailed battery. Prints shortfalls and Table II; draws Figs. 1 to 7.
"""

import argparse
from itertools import product

import numpy as np
import pandas as pd

import cosim
from cosim import figures

CELLS, POWERS_KW, KAPPAS = ("a123-26650", "saft-vl45e"), (3.5, 8, 22), (1, 2, 4)
PUBLISHED_RATIO = {10: 238, 20: 338, 30: 441, 40: 760, 50: 819}


def both_plans(keys: dict[str, object]) -> dict[str, cosim.Result]:
    scenario = cosim.Scenario.load("battery-models", keys)
    return {name: cosim.run(scenario, name) for name in ("price", "quadratic")}


def severity_percent(result: cosim.Result) -> pd.Series:
    """Each vehicle's summed trip shortfall over its usable energy."""
    return 100 * result.stopovers.groupby("vehicle").unmet_kwh.sum() / result.vehicles.usable_kwh


def trajectory(result: cosim.Result, vehicle: str) -> tuple[list[float], list[float]]:
    """Hours, and the share of the usable energy. A trip that is not covered ends below zero."""
    hours, kwh, start = [], [], result.steps.index[0]
    drawn_kw = result.charging[result.charging.vehicle == vehicle].set_index("time").power_kw
    for stay in result.stopovers[result.stopovers.vehicle == vehicle].itertuples():
        begins, ends = ((time - start).total_seconds() / 3600 for time in (stay.arrive, stay.depart))
        own = drawn_kw.reindex(result.steps.index, fill_value=0).to_numpy()[int(4 * begins) : int(np.ceil(4 * ends))]
        hours += [*np.clip((int(4 * begins) + np.arange(len(own) + 1)) / 4, begins, ends)]
        kwh += [*(stay.arrive_kwh + (stay.depart_kwh - stay.arrive_kwh) * np.r_[0, own.cumsum()] / (own.sum() or 1))]
    lost = result.stopovers.unmet_kwh[result.stopovers.vehicle == vehicle].cumsum()
    departs = (result.stopovers.depart[lost.index] - start).dt.total_seconds() / 3600
    kwh -= np.r_[0, lost][np.searchsorted(departs, hours)]
    return hours, [*(np.array(kwh) / result.vehicles.usable_kwh[vehicle])]


@figures.styled()
def draw_day(plans: dict[str, cosim.Result], folder: str) -> None:
    lossless, hours = plans["price"], np.arange(97) / 4
    steps, stays, styles = lossless.steps, lossless.stopovers, figures.line_styles(plans)
    inputs, (plugged, price, wind) = figures.new_figure(1, 5, nrows=3, sharex=True, height_ratios=(2, 1, 1))
    begins, ends = ((stays[end] - steps.index[0]).dt.total_seconds() / 3600 for end in ("arrive", "depart"))
    plugged.barh(pd.factorize(stays.vehicle)[0] + 1, ends - begins, 1, begins, color="white")
    plugged.set(facecolor="0.6", ylim=(0.5, 50.5), ylabel="Vehicle (grey: unplugged)")
    for axes, column, label in ((price, "price", "Price (EUR/kWh)"), (wind, "site_limit_kw", "Wind (kW)")):
        axes.stairs(steps[column], hours, baseline=None, color="black")
        axes.set(ylabel=label, ylim=0)

    played, (power, first, ten) = figures.new_figure(2, 5.5, nrows=3, sharex=True)
    power.plot(hours[:-1], steps.site_limit_kw, drawstyle="steps-post", color="0.7", linewidth=3, label="wind")
    for (name, result), label in zip(plans.items(), ("lossless plan", "quadratic plan"), strict=True):
        power.plot(hours[:-1], result.steps.power_kw, drawstyle="steps-post", label=label, **styles[name])
        first.plot(*trajectory(result, "commuter-1"), **styles[name])
    for vehicle in lossless.vehicles.index[::5]:
        ten.plot(*trajectory(lossless, vehicle), color=styles["price"]["color"], linewidth=0.7)
    power.set(ylabel="Fleet's power (kW)")
    for axes, label in ((first, "One commuter"), (ten, "Ten vehicles, lossless")):
        axes.axhline(0, color="black", linewidth=0.5)
        axes.set(ylabel=f"{label}\n(share of usable energy)")
    figures.legend_above(played, power)
    for name, figure in (("inputs", inputs), ("plans", played)):
        figure.axes[-1].set(xlabel="Hour of the day", xlim=(0, 24), xticks=range(0, 25, 6))
        figures.save_figure(figure, f"{folder}/{name}")


@figures.styled()
def draw_cells(severity: dict[tuple, pd.Series], folder: str) -> None:
    curves, (volts, ohms) = figures.new_figure(2, ncols=2)
    figure, panels = figures.new_figure(2, 3, ncols=2, sharey=True)
    for (cell, style), axes in zip(figures.line_styles(CELLS).items(), panels, strict=True):
        soc = np.linspace(0, 1, 200)
        volts.plot(soc, cosim.CELLS[cell].open_circuit_volts(soc), label=f"{cell} (reconstructed)", **style)
        ohms.plot(soc, 1000 * cosim.CELLS[cell].resistance_ohm(soc), **style)
        for (power_kw, colour), (kappa, dashes) in product(
            ((8, "#0072B2"), (22, "#D55E00")), zip(KAPPAS, (":", "--", "-"), strict=True)
        ):
            worst_first = np.sort(severity[cell, power_kw, kappa, "price"])[::-1]
            axes.plot(np.linspace(2, 100, 50), worst_first, dashes, color=colour, label=f"{power_kw} kW, κ = {kappa}")
        axes.set(title=cell, xlabel="Share of the fleet (%)", xlim=(0, 100))
    panels[0].set(ylabel="Shortfall (% of usable energy)", ylim=0)
    volts.set(xlabel="State of energy", ylabel="Open-circuit voltage (V)")
    ohms.set(xlabel="State of energy", ylabel="Resistance (mΩ)", ylim=0)
    for name, drawing in (("cells", curves), ("severity", figure)):
        figures.legend_above(drawing, drawing.axes[0])
        figures.save_figure(drawing, f"{folder}/{name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="results/battery-models")
    folder = parser.parse_args().out
    severity: dict[tuple, pd.Series] = {}
    for cell, power_kw, kappa in product(CELLS, POWERS_KW, KAPPAS):
        plans = both_plans({"fleet.battery": cell, "fleet.charger_kw": power_kw, "site.scale": kappa})
        severity |= {(cell, power_kw, kappa, name): severity_percent(result) for name, result in plans.items()}
    table = pd.DataFrame(severity).agg(["mean", "max"]).T.rename_axis(["cell", "kW", "kappa", "plan"]).unstack()
    print("Shortfall, % of a vehicle's usable energy. The paper: lossless (price) under 2, quadratic not significant.")
    print(table.round(3).to_string())

    print("\nTable II: planning time, quadratic over linear\nvehicles  paper  ours")
    for vehicles, published in PUBLISHED_RATIO.items():
        linear_s, quadratic_s = (
            run.summary["seconds"]["plan"] for run in both_plans({"fleet.vehicles": vehicles}).values()
        )
        print(f"{vehicles:>8}{published:>7}{quadratic_s / linear_s:>6.1f}")
    draw_day(both_plans({}), folder)
    draw_cells(severity, folder)
    print(f"\nFigures are in {folder}")


if __name__ == "__main__":
    main()
