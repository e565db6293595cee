"""How many plugs, and how large a connection and battery, serve a fleet at the least cost?

    python experiments/depot_sizing.py [SCENARIO] [--plugs 12 16 20] [--connection-kw 20 30] [--battery-kwh 0 60]

Runs every combination. A design serves if it holds the connection and the circuits, and leaves no more than a share of
the energy unmet. Its yearly cost is that of its equipment, and the meter's bill for a common amount of energy, scaled
from the run to a year. So the run must stand for the year. The default sizes suit solar-depot; give your own with your
own scenario.

Prints the cheapest designs and the answer. Draws all into OUT/depot_sizing, as PNG and PDF, and lists them in
OUT/designs.csv. Runs that OUT holds already are not made again, so other costs are tried in seconds.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.lines import Line2D

import cosim
from cosim import figures

HOURS_PER_YEAR = 8760
HOURS_PER_MONTH = HOURS_PER_YEAR / 12
DESIGNS_PRINTED = 6
SIZE_WORDS = {"plugs": "number of plugs", "connection_kw": "connection", "battery_kwh": "battery"}
DEFAULT_SIZES = {"plugs": [18, 20, 22, 24], "connection_kw": [10, 15, 20, 30], "battery_kwh": [0, 15, 30]}
QUICK_SIZES = {"plugs": [4, 24], "connection_kw": [40], "battery_kwh": [0]}
QUICK_KEYS = {"step_minutes": 60, "warmup_days": 0}
COLOURS = ("#004488", "#BB5566", "#DDAA33", "#000000", "#6699CC", "#999999")  # for the connections, in turn
MARKERS = "osD^vPX"


def main() -> None:
    arguments = parse_arguments()
    try:
        scenario = cosim.Scenario.load(arguments.scenario, QUICK_KEYS if arguments.quick else None)
        runs = sweep(scenario, arguments)
    except cosim.InputError as error:
        sys.exit(f"error: {error}")
    for run in runs[runs.error.notna()].itertuples():
        print(f"Left out, since it failed: {in_words(run)}. {run.error}")
    if runs.error.notna().all():
        sys.exit("error: every run failed.")

    designs = judge(runs[runs.error.isna()], scenario, arguments)
    currency = runs.currency.dropna().iloc[0] if runs.currency.notna().any() else ""
    print(assumptions(scenario, arguments), end="\n\n")
    print(designs.head(DESIGNS_PRINTED).round(2).to_string(index=False, float_format="{:,g}".format), end="\n\n")
    print(answer(designs, currency, vehicles=len(scenario.fleet.vehicles)))
    designs.to_csv(arguments.out / "designs.csv", index=False)
    draw(designs, currency, arguments.out / "depot_sizing")
    print(f"The figure and all designs are in {arguments.out}")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenario", nargs="?", default="solar-depot", help="a TOML file, or a built-in name")
    parser.add_argument("--controller", default="price")
    parser.add_argument("--unmet-percent", type=float, default=1, help="the most that still serves (%(default)s)")
    parser.add_argument("--quick", action="store_true", help="two designs in steps of an hour, to try the script")
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    parser.add_argument("--out", type=Path, default="results/depot-sizing")

    sizes = parser.add_argument_group("sizes to try")
    sizes.add_argument("--plugs", type=int, nargs="+")
    sizes.add_argument("--connection-kw", type=float, nargs="+")
    sizes.add_argument("--battery-kwh", type=float, nargs="+")
    sizes.add_argument("--battery-hours", type=float, default=2, help="capacity over power (%(default)s)")

    costs = parser.add_argument_group("yearly costs, in the prices' currency. The defaults are assumptions, not quotes")
    costs.add_argument("--plug-cost", type=float, default=300, help="for each plug (%(default)s)")
    costs.add_argument("--connection-cost", type=float, default=30, help="for each kW (%(default)s)")
    costs.add_argument("--battery-cost", type=float, default=50, help="for each kWh (%(default)s)")

    arguments = parser.parse_args()
    if arguments.battery_hours <= 0:
        parser.error("--battery-hours must be above 0")
    for size, default in (QUICK_SIZES if arguments.quick else DEFAULT_SIZES).items():
        setattr(arguments, size, sorted(set(getattr(arguments, size) or default)))
    return arguments


def run_hours(scenario: cosim.Scenario) -> float:
    """Without the warm-up."""
    return scenario.clock.reported.steps * scenario.clock.step_hours


def demand_charge_for_the_run(scenario: cosim.Scenario) -> float:
    """A month that a run only touches is charged in full, which would count many times over in a year. So scale it."""
    prices = scenario.settings.prices
    if prices.demand_period == "run":
        return prices.demand_charge
    local_times = scenario.clock.reported.times.tz_convert(scenario.settings.timezone)
    months_touched = local_times.strftime("%Y-%m").nunique()
    return prices.demand_charge * run_hours(scenario) / HOURS_PER_MONTH / months_touched


def sweep(scenario: cosim.Scenario, arguments: argparse.Namespace) -> pd.DataFrame:
    """A row for each design. Each battery has a sweep of its own, since its power goes with its capacity."""
    columns = {"chargers.plugs": "plugs", "site.connection_kw": "connection_kw"}
    vary = {key: getattr(arguments, size) for key, size in columns.items()}
    tables = []
    for battery_kwh in arguments.battery_kwh:
        print(f"Running the designs with {battery_kwh:g} kWh of battery ...", file=sys.stderr)
        keys = {
            "site.battery.capacity_kwh": battery_kwh,
            "site.battery.power_kw": battery_kwh / arguments.battery_hours,
            "prices.demand_charge": demand_charge_for_the_run(scenario),
        }
        folder = arguments.out / f"battery-{battery_kwh:g}-kwh"
        table = cosim.sweep(
            scenario, vary, [arguments.controller], overrides=keys, out=folder, workers=arguments.workers
        )
        tables.append(table.rename(columns=columns).assign(battery_kwh=battery_kwh))
    return pd.concat(tables, ignore_index=True)


def like_for_like_bill(runs: pd.DataFrame, scenario: cosim.Scenario) -> pd.Series:
    """Each bill, had it bought as much as the design with the least unmet. The difference counts at the mean price.

    Designs end with more or less in their batteries, and a year made of short runs would count that many times over.
    """
    bought_kwh = runs.energy_kwh + runs.battery_gain_kwh
    common_kwh = runs.energy_kwh[runs.unmet_kwh.idxmin()]
    return runs.bill + (common_kwh - bought_kwh) * scenario.tariff.price.mean()


def judge(runs: pd.DataFrame, scenario: cosim.Scenario, arguments: argparse.Namespace) -> pd.DataFrame:
    """The designs with their yearly costs. Those that serve come first, the cheapest at the top."""
    designs = runs[list(SIZE_WORDS)].copy()
    designs["bill"] = (like_for_like_bill(runs, scenario) * HOURS_PER_YEAR / run_hours(scenario)).round()
    equipment = (
        arguments.plug_cost * runs.plugs
        + arguments.connection_cost * runs.connection_kw
        + arguments.battery_cost * runs.battery_kwh
    )
    designs["equipment"] = equipment.astype(float).round()
    designs["total"] = designs.bill + designs.equipment
    wanted_kwh = runs.energy_kwh + runs.unmet_kwh
    designs["unmet_percent"] = (100 * runs.unmet_kwh / wanted_kwh).fillna(0)
    designs["holds_limits"] = runs.steps_over_connection + runs.steps_over_circuit + runs.steps_over_site_limit == 0
    designs["serves"] = designs.holds_limits & (designs.unmet_percent <= arguments.unmet_percent)
    return designs.sort_values(["serves", "total"], ascending=[False, True], kind="stable")


def assumptions(scenario: cosim.Scenario, arguments: argparse.Namespace) -> str:
    return (
        f"Assumed: a year is like these {run_hours(scenario):g} hours, under {arguments.controller} with foresight "
        f'"{scenario.settings.foresight}"; {arguments.unmet_percent:g} % of the energy may go unmet;\n'
        f"a year costs {arguments.plug_cost:g} per plug, {arguments.connection_cost:g} per kW of connection "
        f"and {arguments.battery_cost:g} per kWh of battery."
    )


def in_words(design: pd.Series) -> str:
    battery = f"a battery of {design.battery_kwh:g} kWh" if design.battery_kwh else "no battery"
    return f"{design.plugs:g} plugs, a connection of {design.connection_kw:g} kW and {battery}"


def answer(designs: pd.DataFrame, currency: str, vehicles: int) -> str:
    """The first design in words, and each size at which a cheaper one may lie beyond the sweep."""
    best = designs.iloc[0]
    if not best.serves:
        return f"No design serves. The least unmet is {designs.unmet_percent.min():.1f} %. Try larger sizes."
    money = f"{best.total:,.0f} {currency}".rstrip()
    lines = [f"The cheapest design that serves has {in_words(best)}: {money} a year."]
    for size, words in SIZE_WORDS.items():
        has_plug_for_all = size == "plugs" and best.plugs >= vehicles
        if 0 < best[size] == designs[size].min():
            lines.append(f"That is at the edge of the sweep: try a smaller {words}.")
        if best[size] == designs[size].max() and not has_plug_for_all:
            lines.append(f"That is at the edge of the sweep: try a larger {words}.")
    return "\n".join(lines)


@figures.styled()
def draw(designs: pd.DataFrame, currency: str, stem: Path) -> None:
    """Cost and unmet energy against the plugs, with a column for each battery and a line for each connection."""
    batteries = designs.sort_values("plugs").groupby("battery_kwh")
    figure, panels = figures.new_figure(
        figures.PAGE_WIDE, height_inches=4.2, nrows=2, ncols=len(batteries), sharex=True, sharey="row"
    )
    cost_panels = panels[: len(batteries)]
    unmet_panels = panels[len(batteries) :]
    styles: dict[float, dict[str, Any]] = {
        kw: {"color": COLOURS[turn % len(COLOURS)], "marker": MARKERS[turn % len(MARKERS)], "markersize": 4}
        for turn, kw in enumerate(sorted(set(designs.connection_kw)))
    }
    best = designs.iloc[0]
    ring: dict[str, Any] = {"marker": "o", "markersize": 11, "color": "black", "fillstyle": "none", "linestyle": "none"}
    for (battery_kwh, own), cost_axes, unmet_axes in zip(batteries, cost_panels, unmet_panels, strict=True):
        for axes, column in ((cost_axes, "total"), (unmet_axes, "unmet_percent")):
            for kw, line in own.groupby("connection_kw"):
                axes.plot(line.plugs, line[column], markerfacecolor="white", linewidth=0.8, **styles[kw])
                serving = line[line.serves]
                axes.plot(serving.plugs, serving[column], linestyle="none", zorder=3, **styles[kw])
            if best.serves and best.battery_kwh == battery_kwh:
                axes.plot(best.plugs, best[column], clip_on=False, **ring)
        cost_axes.set_title(f"Battery of {battery_kwh:g} kWh" if battery_kwh else "No battery")
        unmet_axes.set(xlabel="Plugs", xticks=sorted(set(designs.plugs)))
    cost_panels[0].set_ylabel(f"Yearly cost ({currency})" if currency else "Yearly cost")
    unmet_panels[0].set_ylabel("Unmet energy (%)")

    keys = [Line2D([], [], label=f"{kw:g} kW", linewidth=0.8, **style) for kw, style in styles.items()]
    hollow: dict[str, Any] = ring | {"markersize": 4, "color": "0.3"}
    keys += [Line2D([], [], label="does not serve", **hollow), Line2D([], [], label="cheapest that serves", **ring)]
    figure.legend(handles=keys, loc="outside upper center", ncols=min(len(keys), 6))
    figures.save_figure(figure, stem)


if __name__ == "__main__":
    main()
