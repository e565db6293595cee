"""Reproduces Wang, Jochem and Fichtner, "Optimal Charging Management of Electric Vehicle Fleets under Uncertainty".

    python experiments/uncertainty.py [--seeds 4] [--out results/uncertainty]

Prints the peaks of instant and controlled charging for each seed, beside the paper's. Draws, as PNG and PDF:

    OUT/parked    Fig. 1: the vehicles at a plug through the day
    OUT/demand    Fig. 2: the charging power on the middle day of seed 1
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import cosim
from cosim import figures
from cosim.controllers import Stochastic

PUBLISHED = {
    "instant: peak (kW)": 160,
    "controlled: peak over instant (%)": 50,
    "controlled: unmet (kWh)": 0,
}
PUBLISHED_DAYTIME_FALL = 0.35  # of the vehicles at a plug
VEHICLES = 112
SAMPLED_FLEETS = 500  # the scenarios of Fig. 1
PLUGGED = 1  # the Markov chain's state for a vehicle that is parked at a plug

# The run has three days. The first warms up, and the middle one is the one to judge by.
STEPS_PER_HOUR = 4
STEPS_PER_DAY = 24 * STEPS_PER_HOUR
HOURS_OF_DAY = np.arange(STEPS_PER_DAY + 1) / STEPS_PER_HOUR  # with both midnights


@dataclass(frozen=True)
class Runs:
    """The results of one seed."""

    strategies: dict[str, cosim.Result]
    lowest_peak: cosim.Result


class LowestPeak(cosim.Controller):
    """With perfect foresight, no controller has a lower peak over the whole run."""

    horizon_hours = math.inf

    def plan(self, view: cosim.View) -> np.ndarray:
        lp = cosim.ChargingLP(view, price=0)
        peak_kw = lp.add_variables(cost=1)
        lp.add_constraints((1, lp.total), (-1, peak_kw), upper=0)
        return lp.solve()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=4, help="each draws other stays")
    parser.add_argument("--out", default="results/uncertainty")
    arguments = parser.parse_args()

    seeds = range(1, arguments.seeds + 1)
    with ProcessPoolExecutor(max_workers=2) as pool:
        runs_by_seed = dict(zip(seeds, pool.map(simulate, seeds), strict=True))
    print_table(runs_by_seed)

    strategies = runs_by_seed[1].strategies
    plugged = sample_plugged_vehicles(midnight=middle_day_start(strategies["instant"]))
    draw_parked(plugged, f"{arguments.out}/parked")
    draw_demand(strategies, f"{arguments.out}/demand")
    fall = daytime_fall(plugged)
    print(f"\nBy day {fall:.0%} fewer vehicles are at a plug; the paper has {PUBLISHED_DAYTIME_FALL:.0%}.")
    print(f"Figures for seed 1 are in {arguments.out}")


def simulate(seed: int) -> Runs:
    blind = cosim.Scenario.load("stochastic", {"seed": seed, "foresight": "none"})
    seeing = cosim.Scenario.load("stochastic", {"seed": seed, "foresight": "perfect"})
    strategies = {
        "instant": cosim.run(blind, "eager"),
        "controlled": cosim.run(blind, "stochastic"),
        "ignoring arrivals": cosim.run(blind, Stochastic(scenarios=0)),
        "perfect foresight": cosim.run(seeing, "stochastic"),
    }
    return Runs(strategies, lowest_peak=cosim.run(seeing, LowestPeak()))


def print_table(runs_by_seed: dict[int, Runs]) -> None:
    table = pd.DataFrame({f"seed {seed}": measure(runs) for seed, runs in runs_by_seed.items()})
    table["mean"] = table.mean(axis=1)
    table["paper"] = pd.Series(PUBLISHED)
    print(table.round(1).to_string(na_rep=""))


def measure(runs: Runs) -> dict[str, float]:
    """One seed's column of the table. Peaks count from the end of the warm-up day, and changes over the middle day."""
    warmed_up_kw = {name: result.steps.power_kw.iloc[STEPS_PER_DAY:] for name, result in runs.strategies.items()}
    peak_kw = {name: power_kw.max() for name, power_kw in warmed_up_kw.items()}

    column = {f"{name}: peak (kW)": peak for name, peak in peak_kw.items()}
    column["bound: lowest peak of the whole run (kW)"] = runs.lowest_peak.summary["peak_kw"]
    column["controlled: peak over instant (%)"] = 100 * peak_kw["controlled"] / peak_kw["instant"]
    for name, power_kw in warmed_up_kw.items():
        middle_day_kw = power_kw.iloc[:STEPS_PER_DAY]
        column[f"{name}: sum of changes (kW)"] = middle_day_kw.diff().abs().sum()
    column["controlled: unmet (kWh)"] = runs.strategies["controlled"].summary["unmet_kwh"]
    return column


def middle_day_start(result: cosim.Result) -> pd.Timestamp:
    return result.steps.index[STEPS_PER_DAY].tz_convert(result.timezone)


def sample_plugged_vehicles(midnight: pd.Timestamp) -> np.ndarray:
    """How many vehicles are at a plug: `HOURS_OF_DAY` × `SAMPLED_FLEETS`."""
    end = midnight + pd.Timedelta(hours=len(HOURS_OF_DAY) / STEPS_PER_HOUR)
    states = cosim.MarkovChain.commuting().sample_states(SAMPLED_FLEETS * VEHICLES, midnight, end, seed=1)
    is_plugged = states.to_numpy() == PLUGGED
    return is_plugged.reshape(len(HOURS_OF_DAY), SAMPLED_FLEETS, VEHICLES).sum(axis=2)


def daytime_fall(plugged: np.ndarray) -> float:
    """The share by which the median number of vehicles at a plug falls from its highest to its lowest."""
    median = np.median(plugged, axis=1)
    return 1 - median.min() / median.max()


@figures.styled()
def draw_parked(plugged: np.ndarray, stem: str) -> None:
    lower_quartile, median, upper_quartile = np.percentile(plugged, [25, 50, 75], axis=1)
    figure, (axes,) = figures.new_figure()
    axes.fill_between(HOURS_OF_DAY, lower_quartile, upper_quartile, color="0.8", linewidth=0)
    axes.plot(HOURS_OF_DAY, median, color="black", label=f"median of {SAMPLED_FLEETS} scenarios, and quartiles")
    axes.set(ylabel="Vehicles parked at a plug", ylim=(0, VEHICLES))
    save_day_figure(figure, axes, stem)


@figures.styled()
def draw_demand(strategies: dict[str, cosim.Result], stem: str) -> None:
    # The paper's two strategies look like the controllers that play them.
    styles = figures.line_styles(["eager", "stochastic", "ignoring arrivals", "perfect foresight"])
    figure, (axes,) = figures.new_figure(columns=figures.PAGE_WIDE)
    for (name, result), style in zip(strategies.items(), styles.values(), strict=True):
        middle_day_kw = result.steps.power_kw.iloc[STEPS_PER_DAY : 2 * STEPS_PER_DAY + 1]
        axes.step(HOURS_OF_DAY, middle_day_kw, where="post", label=name, **style)
    axes.set(ylabel="Charging power (kW)", ylim=0)
    save_day_figure(figure, axes, stem)


def save_day_figure(figure: Figure, axes: Axes, stem: str) -> None:
    axes.set(xlabel="Hour of the day", xlim=(0, 24), xticks=range(0, 25, 6))
    figures.legend_above(figure, axes)
    figures.save_figure(figure, stem)


if __name__ == "__main__":
    main()
