"""Škugor and Deur, "Dynamic Programming-based Optimization of Electric Vehicle Fleet Charging".

Prints Tables I to III with the joint LP optimum added, and draws Figs. 2 and 4 to 8. As in the paper, the site limit is
soft: a van exceeds it rather than leave less than full.
"""

import argparse
import math

import numpy as np
import pandas as pd

import cosim
from cosim import figures
from cosim.controllers import Aggregate, DynamicProgramming

PRICES, LIMIT_KW, WEEK = ("two-tariff", "spot"), 20, 168
TABLE_1 = [(1408.5, 1415.4, 2.34), (1390.1, 1397.9, 2.33), (886.4, 893.5, 2.45), (863.6, 864.6, 0.31)]
# The cost over DP-IND's in percent and K under each price; then hours over the limit, their mean kW, and the peak.
TABLES_2_AND_3 = {
    "DP-IND, need not leave full": (-9.5, 0.81, -3.9, 0.76),
    "DP-IND, no limit": (-0.3, 0.92, -0.6, 0.70, 186, 28.5, 58.6),
    "DP-IND": (0, 1, 0, 1, 89, 25.6, 46.8),
    "DP-AGGR1": (-20.9, 0.36, -6.7, 0.53, 0, np.nan, 20),
    "DISTR1": (1.2, 0.78, -0.3, 0.73, 156, 25.0, 49.9),
    "DP-AGGR2": (-3.9, 0.54, 2.8, 0.61, 26, 39.1, 80),
    "DISTR2": (1.9, 0.80, 0.2, 0.82, 129, 26.2, 55.5),
}


class JointLP(cosim.Controller):
    """All vans at once: the least energy over the limit, and then the least cost."""

    horizon_hours = math.inf

    def plan(self, view: cosim.View) -> np.ndarray:
        lp = cosim.ChargingLP(view)
        lp.add_constraints((1, lp.total), (-1, lp.add_variables(len(view.price), cost=10)), upper=LIMIT_KW)
        return lp.solve()


def depot(prices: str, limit_kw: float | None = LIMIT_KW, leave_full: bool = True) -> cosim.Scenario:
    return cosim.Scenario.load(
        "depot", {"prices.source": prices, "site.limit_kw": limit_kw, "fleet.leave_full": leave_full}
    )


def whole_run(scenario: cosim.Scenario, controller: cosim.Controller) -> cosim.Result:
    controller.horizon_hours = math.inf
    return cosim.run(scenario, controller)


def powers_kw(prices: str) -> tuple[pd.DataFrame, cosim.Result]:
    """The fleet's power under each method, and DP-IND's whole result."""
    scenario, dp = depot(prices), DynamicProgramming(soft_limit=True)
    best = whole_run(scenario, dp)
    columns = {
        "DP-IND, need not leave full": whole_run(depot(prices, leave_full=False), dp).steps.power_kw,
        "DP-IND, no limit": whole_run(depot(prices, None), dp).steps.power_kw,
        "DP-IND": best.steps.power_kw,
        "joint LP": cosim.run(depot(prices, None), JointLP()).steps.power_kw,
    }
    for aggregate in (Aggregate(1, soft_limit=True), Aggregate(2, soft_limit=True)):
        columns[f"DP-AGGR{aggregate.model}"] = aggregate.lumped_kw(cosim.Simulation(scenario, math.inf).view())
        columns[f"DISTR{aggregate.model}"] = whole_run(scenario, aggregate).steps.power_kw
    columns["DP-AGGR2, floor kept"] = Aggregate(2, True, keep_floor=True).lumped_kw(
        cosim.Simulation(scenario, math.inf).view()
    )
    return pd.DataFrame(columns), best


def print_tables(runs: dict[str, tuple[pd.DataFrame, cosim.Result]], orders: pd.DataFrame) -> None:
    ours = orders.agg(["min", "max", "std"]).T
    paper = pd.DataFrame(TABLE_1, ours.index, ours.columns)
    print(f"Table I: EUR over ten orders\n{pd.concat({'ours': ours, 'paper': paper}, axis=1).round(2)}\n")
    columns: dict[str, pd.Series] = {}
    for prices, (power_kw, best) in runs.items():
        cost = best.steps.price @ power_kw
        columns |= {
            f"{prices} %": (100 * (cost / cost["DP-IND"] - 1)).round(2) + 0,
            f"{prices} K": power_kw.corrwith(power_kw["DP-IND"]),
        }
    power_kw = runs[PRICES[0]][0]
    over_kw = power_kw[power_kw > LIMIT_KW + 1e-6]
    ours = pd.DataFrame(
        columns | {"hours over": over_kw.count(), "their mean kW": over_kw.mean(), "peak kW": power_kw.max()}
    )
    paper = pd.DataFrame(TABLES_2_AND_3.values(), [*TABLES_2_AND_3], ours.columns).reindex(ours.index)
    both = ours.map("{:.3g}".format) + paper.map(" ({:g})".format, na_action="ignore").fillna("")
    both["kWh over"] = (over_kw - LIMIT_KW).sum().round(1)
    print(f"Tables II and III: cost over DP-IND, correlation K, and the limit (the paper's)\n{both.to_string()}")


@figures.styled()
def draw(runs: dict[str, tuple[pd.DataFrame, cosim.Result]], orders: pd.DataFrame, folder: str) -> None:
    best, hours = runs[PRICES[0]][1], np.arange(WEEK + 1)
    week, (parked, driven, price, left) = figures.new_figure(2, 6, nrows=4, sharex=True)
    parked.stairs(cosim.Simulation(depot("spot"), WEEK).view().max_power_kw.sum(axis=0) / 10, hours, color="black")
    driven.stairs(
        best.stopovers.resample("h", on="depart").trip_kwh.sum().reindex(best.steps.index)[:WEEK].fillna(0),
        hours,
        color="black",
    )
    for name, style in figures.line_styles(runs).items():
        price.plot(hours, runs[name][1].steps.price[: WEEK + 1], drawstyle="steps-post", label=name, **style)
    by_van = best.charging.pivot(index="time", columns="vehicle", values="power_kw").reindex(best.steps.index).fillna(0)
    for vans, grey in ((2, "0.75"), (6, "0.45"), (10, "0")):
        left.stairs(
            LIMIT_KW - by_van.iloc[:WEEK, :vans].sum(axis=1),
            hours,
            baseline=None,
            color=grey,
            label=f"after {vans} vans",
        )
    left.legend(loc="upper left", bbox_to_anchor=(1, 1))
    price.legend(loc="upper left", bbox_to_anchor=(1, 1))
    for axes, label in zip(
        week.axes, ("Vans at the depot", "Trips begun (kWh)", "EUR/kWh", "Limit left (kW)"), strict=True
    ):
        axes.set(ylabel=label, xlim=(0, WEEK), xticks=range(0, WEEK + 1, 24))
    left.set_xlabel("Hour of the first week")

    limits, panels = figures.new_figure(2, 2.2, ncols=3)
    limits_kw, free_kw = [10, 15, 20, 30, 40, 50], runs[PRICES[0]][0]["DP-IND, no limit"]
    results = [whole_run(depot(PRICES[0], limit_kw), DynamicProgramming(soft_limit=True)) for limit_kw in limits_kw]
    values = [(r.summary["cost"], r.steps.power_kw.corr(free_kw), r.summary["steps_over_site_limit"]) for r in results]
    for axes, column, label in zip(
        panels, np.transpose(values), ("Cost (EUR)", "K against no limit", "Hours over the limit"), strict=True
    ):
        axes.plot(limits_kw, column, "o-", color="black", markersize=3)
        axes.set(xlabel="Site limit (kW)", ylabel=label)

    spread, panels = figures.new_figure(2, 2.2, ncols=2)
    for axes, prices in zip(panels, PRICES, strict=True):
        for limit_kw, marker in ((10, "x"), (20, "o")):
            axes.plot(
                orders.index, orders[prices, limit_kw], marker, color="black", fillstyle="none", label=f"{limit_kw} kW"
            )
        axes.set(title=prices, xlabel="Order", ylabel="Cost (EUR)")
    figures.legend_above(spread, panels[0])
    for name, figure in (("week", week), ("limits", limits), ("orders", spread)):
        figures.save_figure(figure, f"{folder}/{name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="results/dynamic-programming")
    folder, runs = parser.parse_args().out, {prices: powers_kw(prices) for prices in PRICES}
    scenarios = {(prices, limit_kw): depot(prices, limit_kw) for prices in PRICES for limit_kw in (10, 20)}
    orders = pd.DataFrame(
        {
            key: {seed: whole_run(scenario, DynamicProgramming(1, True, seed)).summary["cost"] for seed in range(1, 11)}
            for key, scenario in scenarios.items()
        }
    )
    print_tables(runs, orders)
    draw(runs, orders, folder)
    print(f"\nFigures are in {folder}")


if __name__ == "__main__":
    main()
