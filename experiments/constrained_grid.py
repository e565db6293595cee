"""Sundström and Binding, "Planning Electric-Drive Vehicle Charging under Constrained Grid Conditions".

Prints the paper's figures beside ours, and draws its Figs. 2 to 5 and a map into results/constrained-grid/figures.
"""

import argparse

import pandas as pd

import cosim

PUBLISHED = {
    "above 110 % at peak, eager (%)": 1.8,
    "above 110 % at peak, price (%)": 4.1,
    "above 110 % at peak, netflow (%)": 0.04,
    "cost per kWh, netflow over price (%)": 0.2,
    "unmet energy, both planners (kWh)": 0.0,
}


def measure(results: dict[str, cosim.Result]) -> list[float]:
    price, netflow = results["price"].summary, results["netflow"].summary
    return [
        *(100 * result.summary["overloaded_share_at_peak"] for result in results.values()),
        100 * (netflow["cost_per_kwh"] / price["cost_per_kwh"] - 1),
        price["unmet_kwh"] + netflow["unmet_kwh"],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="each draws another grid and fleet")
    parser.add_argument("--out", default="results/constrained-grid")
    arguments = parser.parse_args()

    table = pd.DataFrame({"paper": PUBLISHED})
    for seed in range(1, arguments.seeds + 1):
        scenario = cosim.Scenario.load("bornholm", {"seed": seed})
        results = {name: cosim.run(scenario, name) for name in ("eager", "price", "netflow")}
        table[f"seed {seed}"] = measure(results)
        if seed == 1:
            cosim.save_results(arguments.out, scenario, results.values())
    print(table.round(2).to_string())
    print("\nThe paper's grid, trips and prices are unpublished; docs/papers.md lists the inputs that we chose.")
    print(f"Figures for seed 1 are in {arguments.out}/figures")


if __name__ == "__main__":
    main()
