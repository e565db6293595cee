"""Limouzadeh and Kargar, "Optimal Charge-Discharge Scheduling of Electric Vehicles Considering Their Battery Lifetime".

Prints how wear changes the plan, for the paper's coefficients and larger ones, and draws its Figs. 1 and 2.
"""

import argparse

import numpy as np
import pandas as pd

import cosim
from cosim import figures

BETA, ETA = 5e-6, 5e-7


def measure(result: cosim.Result) -> dict[str, float]:
    summary = result.summary
    return {
        "moved (kWh)": summary["energy_kwh"] + 2 * summary["discharged_kwh"],
        "cost (USD)": summary["cost"],
        "mean fade (%)": summary["mean_fade_percent"],
        "unmet (kWh)": summary["unmet_kwh"],
    }


@figures.styled()
def draw(results: dict[str, cosim.Result], folder: str) -> None:
    base_kw = next(iter(results.values())).steps.base_load_kw.to_numpy()
    styles = figures.line_styles(["price", "v2g", "netflow"]).values()
    for name, hours, unit, per_unit in (
        ("horizon", np.arange(2160), "Day", 24),
        ("day", np.arange(1080, 1105), "Hour", 1),
    ):
        figure, (load, fleet) = figures.new_figure(2, 4, nrows=2, sharex=True)
        times, dense = (hours - hours[0]) / per_unit, {"linestyle": "-", "linewidth": 0.4} if per_unit > 1 else {}
        load.step(times, base_kw[hours], where="post", color="0.7", linewidth=2, label="base load")
        for (label, result), style in zip(results.items(), styles, strict=False):
            power_kw = result.steps.power_kw.to_numpy()[hours]
            load.step(times, base_kw[hours] + power_kw, where="post", label=label, **style | dense)
            fleet.step(times, power_kw, where="post", **style | dense)
        load.set(ylabel="Total load (kW)")
        fleet.set(
            ylabel="Fleet's power (kW)",
            xlabel=f"{unit} of the {'run' if per_unit > 1 else '46th day'}",
            xlim=times[[0, -1]],
        )
        figures.legend_above(figure, load)
        figures.save_figure(figure, f"{folder}/{name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--base-load", help="PJM's hourly load, with October to December 2014; default: an artificial one"
    )
    parser.add_argument("--out", default="results/battery-lifetime")
    arguments = parser.parse_args()

    keys = {"base_load.source": arguments.base_load, "base_load.stamps": "end"} if arguments.base_load else {}
    results = {"wear ignored": cosim.run(cosim.Scenario.load("v2g", keys | {"controller.v2g.wear": False}), "v2g")}
    for label, factor in (("the paper's wear", 1), ("3 times that", 3), ("10 times", 10), ("30 times", 30)):
        wear = {"fleet.fade_beta": factor * BETA, "fleet.fade_eta": factor * ETA}
        results[label] = cosim.run(cosim.Scenario.load("v2g", keys | wear), "v2g")
    table = pd.DataFrame({label: measure(result) for label, result in results.items()}).T
    table.insert(1, "change (%)", 100 * (table["moved (kWh)"] / table["moved (kWh)"].iloc[0] - 1))
    print(table.round(3).to_string())
    without_kwh, with_kwh = (
        measure(cosim.run(cosim.Scenario.load("v2g", keys | {"controller.v2g": options}), "v2g"))["moved (kWh)"]
        for options in ({"horizon_hours": np.inf, "wear": wear} for wear in (False, True))
    )
    print(f"\nIf ties go to the plan that cycles least: {without_kwh:,.0f} kWh without wear, and {with_kwh:,.0f} with.")
    print("The paper gives no number: with its wear, the vehicles move less power than without.")
    draw({label: results[label] for label in ("wear ignored", "the paper's wear", "10 times")}, arguments.out)
    print(f"Figures are in {arguments.out}")


if __name__ == "__main__":
    main()
