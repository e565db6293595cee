"""Wang, Jochem and Fichtner, "Optimal Charging Management of Electric Vehicle Fleets under Uncertainty".

Prints the peaks of instant and controlled charging over several seeds, and draws the paper's Figs. 1 and 2.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import cosim
from cosim import figures
from cosim.controllers import Stochastic

DAY, VEHICLES, PLUGGED = 96, 112, 1
HOURS = np.arange(DAY + 1) / 4
PUBLISHED = {"instant: peak (kW)": 160, "controlled: peak over instant (%)": 50, "controlled: unmet (kWh)": 0}


class LowestPeak(cosim.Controller):
    """With perfect foresight, no controller has a lower peak over the whole run."""

    horizon_hours = math.inf

    def plan(self, view: cosim.View) -> np.ndarray:
        lp = cosim.ChargingLP(view, price=0)
        lp.add_constraints((1, lp.total), (-1, lp.add_variables(cost=1)), upper=0)
        return lp.solve()


def simulate(seed: int) -> dict[str, cosim.Result]:
    blind, seeing = (cosim.Scenario.load("stochastic", {"seed": seed, "foresight": f}) for f in ("none", "perfect"))
    return {
        "instant": cosim.run(blind, "eager"),
        "controlled": cosim.run(blind, "stochastic"),
        "ignoring arrivals": cosim.run(blind, Stochastic(scenarios=0)),
        "perfect foresight": cosim.run(seeing, "stochastic"),
        "bound": cosim.run(seeing, LowestPeak()),
    }


def measure(results: dict[str, cosim.Result]) -> dict[str, float]:
    """Peaks count from the end of the warm-up day. Changes are summed over the middle day."""
    power_kw = {name: result.steps.power_kw.iloc[DAY:] for name, result in results.items() if name != "bound"}
    return (
        {f"{name}: peak (kW)": kw.max() for name, kw in power_kw.items()}
        | {"bound: lowest peak of the whole run (kW)": results["bound"].summary["peak_kw"]}
        | {"controlled: peak over instant (%)": 100 * power_kw["controlled"].max() / power_kw["instant"].max()}
        | {f"{name}: sum of changes (kW)": kw.iloc[:DAY].diff().abs().sum() for name, kw in power_kw.items()}
        | {"controlled: unmet (kWh)": results["controlled"].summary["unmet_kwh"]}
    )


@figures.styled()
def draw(results: dict[str, cosim.Result], folder: str) -> float:
    """Both figures. Returns the share by which the median of vehicles at a plug falls by day."""
    start = results["instant"].steps.index[DAY].tz_convert(results["instant"].timezone)
    states = cosim.MarkovChain.commuting().sample_states(500 * VEHICLES, start, start + pd.Timedelta("24.25h"), seed=1)
    plugged = (states.to_numpy() == PLUGGED).reshape(DAY + 1, 500, VEHICLES).sum(axis=2)
    low, median, high = np.percentile(plugged, [25, 50, 75], axis=1)
    parked, (left,) = figures.new_figure()
    left.fill_between(HOURS, low, high, color="0.8", linewidth=0)
    left.plot(HOURS, median, color="black", label="median of 500 scenarios, and quartiles")
    left.set(ylabel="Vehicles parked at a plug", ylim=(0, VEHICLES))

    demand, (right,) = figures.new_figure(columns=2)
    styles = figures.line_styles(["eager", "stochastic", "ignoring arrivals", "perfect foresight"])
    for (name, result), style in zip(results.items(), styles.values(), strict=False):
        right.step(HOURS, result.steps.power_kw.iloc[DAY : 2 * DAY + 1], where="post", label=name, **style)
    right.set(ylabel="Charging power (kW)", ylim=0)
    for name, figure, axes in (("parked", parked, left), ("demand", demand, right)):
        axes.set(xlabel="Hour of the day", xlim=(0, 24), xticks=range(0, 25, 6))
        figures.legend_above(figure, axes)
        figures.save_figure(figure, f"{folder}/{name}")
    return 1 - median.min() / median.max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="each draws other stays")
    parser.add_argument("--out", default="results/uncertainty")
    arguments = parser.parse_args()

    with ProcessPoolExecutor(2) as pool:
        runs = list(pool.map(simulate, range(1, arguments.seeds + 1)))
    table = pd.DataFrame({f"seed {seed}": measure(results) for seed, results in enumerate(runs, 1)})
    print(table.assign(mean=table.mean(axis=1), paper=pd.Series(PUBLISHED)).round(1).to_string(na_rep=""))
    print(f"\nBy day {draw(runs[0], arguments.out):.0%} fewer vehicles are at a plug; the paper has 35%.")
    print(f"Figures for seed 1 are in {arguments.out}")


if __name__ == "__main__":
    main()
