"""Reproduces Sundström and Binding, "Planning Electric-Drive Vehicle Charging under Constrained Grid Conditions".

    python experiments/constrained_grid.py [--seeds 3] [--out results/constrained-grid]

Prints the paper's overloads and costs beside ours for each seed. Saves the results of seed 1 in OUT, with the paper's
Figs. 2 to 5 and a map in OUT/figures.
"""

import argparse

import pandas as pd

import cosim

CONTROLLERS = ("eager", "price", "netflow")
PUBLISHED = {
    "above 110 % at peak, eager (%)": 1.8,
    "above 110 % at peak, price (%)": 4.1,
    "above 110 % at peak, netflow (%)": 0.04,
    "cost per kWh, netflow over price (%)": 0.2,
    "unmet energy, both planners (kWh)": 0.0,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3, help="each draws another grid and fleet")
    parser.add_argument("--out", default="results/constrained-grid")
    arguments = parser.parse_args()

    table = pd.DataFrame({"paper": PUBLISHED})
    for seed in range(1, arguments.seeds + 1):
        scenario = cosim.Scenario.load("bornholm", {"seed": seed})
        results = {name: cosim.run(scenario, name) for name in CONTROLLERS}
        table[f"seed {seed}"] = measure(results)
        if seed == 1:
            cosim.save_results(arguments.out, scenario, results.values())
    print(table.round(2).to_string())
    print("\nThe paper's grid, trips and prices are unpublished; docs/papers.md lists the inputs that we chose.")
    print(f"Figures for seed 1 are in {arguments.out}/figures")


def measure(results: dict[str, cosim.Result]) -> pd.Series:
    """Our value for each row of `PUBLISHED`."""
    values = {}
    for name, result in results.items():
        values[f"above 110 % at peak, {name} (%)"] = 100 * result.summary["overloaded_share_at_peak"]

    price = results["price"].summary
    netflow = results["netflow"].summary
    values["cost per kWh, netflow over price (%)"] = 100 * (netflow["cost_per_kwh"] / price["cost_per_kwh"] - 1)
    values["unmet energy, both planners (kWh)"] = price["unmet_kwh"] + netflow["unmet_kwh"]
    return pd.Series(values)


if __name__ == "__main__":
    main()
