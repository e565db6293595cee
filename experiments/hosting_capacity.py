"""How many commuters the Bornholm-like grid takes when its cables and transformers have standard sizes.

It reproduces no paper. The grid and the commuters are those that we chose for Sundström and Binding, "Planning
Electric-Drive Vehicle Charging under Constrained Grid Conditions".

    python experiments/hosting_capacity.py [--seeds 3] [--out results/hosting-capacity]

Prints each controller's capacity and weakest points. Saves the study, with its report.html, in OUT.
"""

import argparse

import cosim

CONTROLLERS = ["netflow-ac", "price", "eager"]
MAX_VEHICLES = 14_000  # a car for every second customer; beyond that each netflow-ac plan takes minutes
PRECISION = 0.05  # as a share of the capacity
WEAK_POINTS_PRINTED = 3  # for each controller


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3, help="each draws another fleet on the same grid")
    parser.add_argument("--out", default="results/hosting-capacity")
    arguments = parser.parse_args()

    found = cosim.hosting(
        "bornholm",
        CONTROLLERS,
        overrides={"grid.standard_sizes": True},
        seeds=arguments.seeds,
        precision=PRECISION,
        max_vehicles=MAX_VEHICLES,
        out=arguments.out,
    )
    weakest = found.weak_points[found.weak_points["rank"] <= WEAK_POINTS_PRINTED]
    print(found.capacity.to_string(index=False), end="\n\n")
    print(weakest.round(4).to_string(index=False))
    print(f"\nThe report is in {arguments.out}")


if __name__ == "__main__":
    main()
