"""What both of Sundström and Binding's papers leave open: the Bornholm study as the forecast gets worse.

The error is a multiple of the defaults: 20 minutes and 10 % on each trip, 5 % on the base load, 20 % on the wind.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import cosim
from cosim import figures

ERRORS = {"time_error_minutes": 20, "energy_error": 0.1, "load_error": 0.05, "wind_error": 0.2}
MEASURES = {
    "cost_per_kwh": "Cost (EUR/kWh)",
    "overloaded_branch_steps": "Branch-steps above 100 %",
    "max_loading_percent": "Highest loading (%)",
    "unmet_kwh": "Unmet energy (kWh)",
}


def simulate(multiple: float | None) -> list[dict[str, object]]:
    """With no multiple there is no forecast: drivers declare their needs when they plug in."""
    keys: dict[str, object] = {"foresight": "none"}
    if multiple is not None:
        keys = {"foresight": "forecast"} | {f"forecast.{key}": multiple * size for key, size in ERRORS.items()}
    scenario = cosim.Scenario.load("bornholm", keys)
    summaries = {name: cosim.run(scenario, name).summary for name in ("eager", "price", "netflow")}
    return [{"controller": name, "error": multiple} | summary for name, summary in summaries.items()]


@figures.styled()
def draw(table: pd.DataFrame, stem: str) -> None:
    figure, panels = figures.new_figure(columns=2, height_inches=4, nrows=2, ncols=2, sharex=True)
    for axes, (key, label) in zip(panels, MEASURES.items(), strict=True):
        for name, style in figures.line_styles(table.controller.unique()).items():
            own = table[table.controller == name].dropna(subset="error")
            axes.plot(own.error, own[key], marker="o", markersize=3, label=name, clip_on=False, **style)
        axes.set(ylabel=label, ylim=0)
    figure.supxlabel("Forecast error, as a multiple of the default", fontsize=8)
    figures.legend_above(figure, panels[0])
    figures.save_figure(figure, stem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="results/forecast-error")
    arguments = parser.parse_args()

    with ProcessPoolExecutor(2) as pool:
        table = pd.DataFrame([row for rows in pool.map(simulate, [0, 0.5, 1, 2, 4, None]) for row in rows])
    shown = table.sort_values("controller", kind="stable")[["controller", "error", *MEASURES, "vehicles_short"]]
    print(shown.to_string(index=False, na_rep="no forecast", float_format="{:.5g}".format))
    draw(table, f"{arguments.out}/forecast_error")
    print(f"The figure is in {arguments.out}")


if __name__ == "__main__":
    main()
