"""How many commuters the Bornholm-like grid takes when its cables and transformers have standard sizes.

The search stops at 14,000, a car for every second customer. Beyond that each netflow-ac plan takes minutes.
"""

import argparse

import cosim


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="each draws another fleet on the same grid")
    parser.add_argument("--out", default="results/hosting-capacity")
    arguments = parser.parse_args()

    found = cosim.hosting(
        "bornholm",
        ["netflow-ac", "price", "eager"],
        overrides={"grid.standard_sizes": True},
        seeds=arguments.seeds,
        precision=0.05,
        max_vehicles=14_000,
        out=arguments.out,
    )
    print(found.capacity.to_string(index=False), end="\n\n")
    print(found.weak_points[found.weak_points["rank"] <= 3].round(4).to_string(index=False))
    print(f"\nThe report is in {arguments.out}")


if __name__ == "__main__":
    main()
