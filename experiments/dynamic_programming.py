"""Reproduces Škugor and Deur, "Dynamic Programming-based Optimization of Electric Vehicle Fleet Charging".

    python experiments/dynamic_programming.py [--out results/dynamic-programming]

Prints Tables I to III, with the joint LP optimum added. Draws, as PNG and PDF:

    OUT/week      Figs. 2, 4, 5 and 8: the first week's vans, trips and prices, and the limit that the vans leave
    OUT/limits    Fig. 6: cost and violations against the site limit
    OUT/orders    Fig. 7: the cost of each order in which the vans are planned

The methods have the paper's names. DP-IND plans one van after another. DP-AGGR1 and DP-AGGR2 plan the fleet as one
battery, and DISTR1 and DISTR2 share those plans out among the vans. K is the correlation of two curves of power.
As in the paper, the site limit is soft: a van exceeds it rather than leave less than full.
"""

import argparse
import math
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import cosim
from cosim import figures
from cosim.controllers import Aggregate, DynamicProgramming

PRICES = ("two-tariff", "spot")
LIMIT_KW = 20
CHARGER_KW = 10
HOURS_PER_WEEK = 168  # a step lasts an hour, so a step's kW are also its kWh
WEEK_EDGES_HOURS = np.arange(HOURS_PER_WEEK + 1)

ORDERS = 10  # of Table I and Fig. 7
ORDER_LIMIT_MARKERS = {10: "x", 20: "o"}  # the limits in kW under which orders are tried, with their marks in Fig. 7
SWEPT_LIMITS_KW = (10, 15, 20, 30, 40, 50)  # of Fig. 6
GREY_AFTER_VANS = {2: "0.75", 6: "0.45", 10: "0"}  # the lines of Fig. 8

EXCESS_COST_PER_KWH = 10  # far above any price, so that the joint LP exceeds the limit as little as it can
LIMIT_TOLERANCE_KW = 1e-6  # a solver's rounding is no violation

# Table I: the cost in EUR over the orders, by the price and the limit in kW.
PUBLISHED_ORDER_COSTS = {
    ("two-tariff", 10): {"min": 1408.5, "max": 1415.4, "std": 2.34},
    ("two-tariff", 20): {"min": 1390.1, "max": 1397.9, "std": 2.33},
    ("spot", 10): {"min": 886.4, "max": 893.5, "std": 2.45},
    ("spot", 20): {"min": 863.6, "max": 864.6, "std": 0.31},
}


@dataclass(frozen=True)
class PublishedMethod:
    """A method's row in Tables II and III, in the order of the printed columns. NaN where the paper has no value."""

    two_tariff_percent: float  # its cost over DP-IND's
    two_tariff_k: float  # against DP-IND
    spot_percent: float
    spot_k: float
    hours_over: float = math.nan  # the limit, under the two-tariff price
    mean_over_kw: float = math.nan  # the fleet's power in those hours
    peak_kw: float = math.nan


PUBLISHED_METHODS = {
    "DP-IND, need not leave full": PublishedMethod(-9.5, 0.81, -3.9, 0.76),
    "DP-IND, no limit": PublishedMethod(-0.3, 0.92, -0.6, 0.70, hours_over=186, mean_over_kw=28.5, peak_kw=58.6),
    "DP-IND": PublishedMethod(0, 1, 0, 1, hours_over=89, mean_over_kw=25.6, peak_kw=46.8),
    "DP-AGGR1": PublishedMethod(-20.9, 0.36, -6.7, 0.53, hours_over=0, peak_kw=20),
    "DISTR1": PublishedMethod(1.2, 0.78, -0.3, 0.73, hours_over=156, mean_over_kw=25.0, peak_kw=49.9),
    "DP-AGGR2": PublishedMethod(-3.9, 0.54, 2.8, 0.61, hours_over=26, mean_over_kw=39.1, peak_kw=80),
    "DISTR2": PublishedMethod(1.9, 0.80, 0.2, 0.82, hours_over=129, mean_over_kw=26.2, peak_kw=55.5),
}


@dataclass(frozen=True)
class Methods:
    """What the methods make of one price."""

    power_kw: pd.DataFrame  # steps × methods
    dp_ind: cosim.Result


class JointLP(cosim.Controller):
    """All vans at once: the least energy over the limit, and then the least cost. Run it with no site limit."""

    horizon_hours = math.inf

    def plan(self, view: cosim.View) -> np.ndarray:
        lp = cosim.ChargingLP(view)
        excess_kw = lp.add_variables(len(view.price), cost=EXCESS_COST_PER_KWH)
        lp.add_constraints((1, lp.total), (-1, excess_kw), upper=LIMIT_KW)
        return lp.solve()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", default="results/dynamic-programming")
    folder = parser.parse_args().out

    methods_by_price = {prices: run_methods(prices) for prices in PRICES}
    order_costs = cost_of_each_order()
    print_table_1(order_costs)
    print_tables_2_and_3(methods_by_price)

    draw_week(methods_by_price, f"{folder}/week")
    unlimited_kw = methods_by_price["two-tariff"].power_kw["DP-IND, no limit"]
    draw_limits(sweep_limits(unlimited_kw), f"{folder}/limits")
    draw_orders(order_costs, f"{folder}/orders")
    print(f"\nFigures are in {folder}")


def depot(prices: str, limit_kw: float | None = LIMIT_KW, leave_full: bool = True) -> cosim.Scenario:
    keys = {"prices.source": prices, "site.limit_kw": limit_kw, "fleet.leave_full": leave_full}
    return cosim.Scenario.load("depot", keys)


def run_with_one_plan(scenario: cosim.Scenario, controller: cosim.Controller) -> cosim.Result:
    """Let the controller see the whole run at once."""
    controller.horizon_hours = math.inf
    return cosim.run(scenario, controller)


def run_dp_ind(scenario: cosim.Scenario) -> cosim.Result:
    return run_with_one_plan(scenario, DynamicProgramming(soft_limit=True))


def run_methods(prices: str) -> Methods:
    scenario = depot(prices)
    unlimited = depot(prices, limit_kw=None)
    dp_ind = run_dp_ind(scenario)
    power_kw = {
        "DP-IND, need not leave full": run_dp_ind(depot(prices, leave_full=False)).steps.power_kw,
        "DP-IND, no limit": run_dp_ind(unlimited).steps.power_kw,
        "DP-IND": dp_ind.steps.power_kw,
        "joint LP": cosim.run(unlimited, JointLP()).steps.power_kw,
    }
    whole_run = cosim.Simulation(scenario, horizon_hours=math.inf).view()
    for model in (1, 2):
        aggregate = Aggregate(model, soft_limit=True)
        power_kw[f"DP-AGGR{model}"] = aggregate.lumped_kw(whole_run)
        power_kw[f"DISTR{model}"] = run_with_one_plan(scenario, aggregate).steps.power_kw
    power_kw["DP-AGGR2, floor kept"] = Aggregate(2, soft_limit=True, keep_floor=True).lumped_kw(whole_run)
    return Methods(pd.DataFrame(power_kw), dp_ind)


def cost_of_each_order() -> pd.DataFrame:
    """DP-IND's cost in EUR, with a row for the seed of each order and a column for each price and limit."""
    columns = {}
    for prices in PRICES:
        for limit_kw in ORDER_LIMIT_MARKERS:
            scenario = depot(prices, limit_kw)
            columns[prices, limit_kw] = {seed: cost_of_order(scenario, seed) for seed in range(1, ORDERS + 1)}
    return pd.DataFrame(columns)


def cost_of_order(scenario: cosim.Scenario, seed: int) -> float:
    controller = DynamicProgramming(orders=1, soft_limit=True, seed=seed)
    return run_with_one_plan(scenario, controller).summary["cost"]


def sweep_limits(unlimited_kw: pd.Series) -> pd.DataFrame:
    """DP-IND under the two-tariff price, with a row for each limit. `unlimited_kw` is its power with no limit."""
    rows = []
    for limit_kw in SWEPT_LIMITS_KW:
        result = run_dp_ind(depot("two-tariff", limit_kw))
        rows.append(
            {
                "Cost (EUR)": result.summary["cost"],
                "K against no limit": result.steps.power_kw.corr(unlimited_kw),
                "Hours over the limit": result.summary["steps_over_site_limit"],
            }
        )
    return pd.DataFrame(rows, index=SWEPT_LIMITS_KW)


def print_table_1(order_costs: pd.DataFrame) -> None:
    ours = order_costs.agg(["min", "max", "std"]).T
    paper = pd.DataFrame(PUBLISHED_ORDER_COSTS).T
    print("Table I: EUR over ten orders")
    print(pd.concat({"ours": ours, "paper": paper}, axis=1).round(2), end="\n\n")


def print_tables_2_and_3(methods_by_price: dict[str, Methods]) -> None:
    """A row for each method, with the paper's value in brackets after ours."""
    ours = pd.DataFrame()
    for prices, methods in methods_by_price.items():
        ours[f"{prices} %"] = cost_over_dp_ind_percent(methods)
        ours[f"{prices} K"] = methods.power_kw.corrwith(methods.power_kw["DP-IND"])

    power_kw = methods_by_price["two-tariff"].power_kw
    when_over_kw = power_kw.where(power_kw > LIMIT_KW + LIMIT_TOLERANCE_KW)  # NaN in the other steps
    ours["hours over"] = when_over_kw.count()
    ours["their mean kW"] = when_over_kw.mean()
    ours["peak kW"] = power_kw.max()

    published_rows = {method: astuple(row) for method, row in PUBLISHED_METHODS.items()}
    paper = pd.DataFrame.from_dict(published_rows, orient="index", columns=ours.columns).reindex(ours.index)
    brackets = paper.map(" ({:g})".format, na_action="ignore").fillna("")
    cells = ours.map("{:.3g}".format) + brackets
    cells["kWh over"] = (when_over_kw - LIMIT_KW).sum().round(1)
    print("Tables II and III: cost over DP-IND, correlation K, and the limit (the paper's)")
    print(cells.to_string())


def cost_over_dp_ind_percent(methods: Methods) -> pd.Series:
    cost = methods.dp_ind.steps.price @ methods.power_kw
    percent = 100 * (cost / cost["DP-IND"] - 1)
    return percent.round(2) + 0  # adding 0 turns -0 into 0


@figures.styled()
def draw_week(methods_by_price: dict[str, Methods], stem: str) -> None:
    dp_ind = methods_by_price["two-tariff"].dp_ind
    figure, panels = figures.new_figure(columns=figures.PAGE_WIDE, height_inches=6, nrows=4, sharex=True)
    vans_axes, trips_axes, price_axes, limit_axes = panels
    plot_vans_at_depot(vans_axes)
    plot_trips(trips_axes, dp_ind)
    plot_prices(price_axes, methods_by_price)
    plot_limit_left(limit_axes, dp_ind)
    for axes in (price_axes, limit_axes):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))  # to the right of the panel
    limit_axes.set(xlabel="Hour of the first week", xlim=(0, HOURS_PER_WEEK), xticks=range(0, HOURS_PER_WEEK + 1, 24))
    figures.save_figure(figure, stem)


def plot_vans_at_depot(axes: Axes) -> None:
    """A van counts with the share of each hour for which it is plugged in."""
    week = cosim.Simulation(depot("spot"), horizon_hours=HOURS_PER_WEEK).view()
    vans = week.max_power_kw.sum(axis=0) / CHARGER_KW
    axes.stairs(vans, WEEK_EDGES_HOURS, color="black")
    axes.set_ylabel("Vans at the depot")


def plot_trips(axes: Axes, result: cosim.Result) -> None:
    begun_kwh = result.stopovers.resample("h", on="depart").trip_kwh.sum()
    first_week = result.steps.index[:HOURS_PER_WEEK]
    axes.stairs(begun_kwh.reindex(first_week, fill_value=0), WEEK_EDGES_HOURS, color="black")
    axes.set_ylabel("Trips begun (kWh)")


def plot_prices(axes: Axes, methods_by_price: dict[str, Methods]) -> None:
    for prices, style in figures.line_styles(methods_by_price).items():
        price = methods_by_price[prices].dp_ind.steps.price
        axes.step(WEEK_EDGES_HOURS, price.iloc[WEEK_EDGES_HOURS], where="post", label=prices, **style)
    axes.set_ylabel("EUR/kWh")


def plot_limit_left(axes: Axes, result: cosim.Result) -> None:
    """What the first few vans, by name, leave of the site limit."""
    first_week = result.steps.index[:HOURS_PER_WEEK]
    by_van_kw = result.charging.pivot(index="time", columns="vehicle", values="power_kw")
    by_van_kw = by_van_kw.reindex(first_week).fillna(0)
    for vans, grey in GREY_AFTER_VANS.items():
        left_kw = LIMIT_KW - by_van_kw.iloc[:, :vans].sum(axis=1)
        axes.stairs(left_kw, WEEK_EDGES_HOURS, baseline=None, color=grey, label=f"after {vans} vans")
    axes.set_ylabel("Limit left (kW)")


@figures.styled()
def draw_limits(by_limit: pd.DataFrame, stem: str) -> None:
    figure, panels = figures.new_figure(columns=figures.PAGE_WIDE, height_inches=2.2, ncols=3)
    for axes, label in zip(panels, by_limit.columns, strict=True):
        axes.plot(by_limit.index, by_limit[label], "o-", color="black", markersize=3)
        axes.set(xlabel="Site limit (kW)", ylabel=label)
    figures.save_figure(figure, stem)


@figures.styled()
def draw_orders(order_costs: pd.DataFrame, stem: str) -> None:
    figure, panels = figures.new_figure(columns=figures.PAGE_WIDE, height_inches=2.2, ncols=2)
    for axes, prices in zip(panels, PRICES, strict=True):
        for limit_kw, marker in ORDER_LIMIT_MARKERS.items():
            costs = order_costs[prices, limit_kw]
            axes.plot(costs.index, costs, marker, color="black", fillstyle="none", label=f"{limit_kw} kW")
        axes.set(title=prices, xlabel="Order", ylabel="Cost (EUR)")
    figures.legend_above(figure, panels[0])
    figures.save_figure(figure, stem)


if __name__ == "__main__":
    main()
