"""Who is connected at each end node, and how much they use. The mix is chosen to suit a rural island."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from grids.profiles import HOUSEHOLDS
from grids.sources.bornholm import island_data


@dataclass(frozen=True)
class _Kind:
    share: float  # of the end nodes
    median_mwh: float  # of one customer in a year, before all are scaled to the island's total


_KIND_OF_PROFILE = {
    HOUSEHOLDS: _Kind(0.72, 4.0),
    "l0": _Kind(0.04, 25.0),  # farms
    "l1": _Kind(0.02, 45.0),  # dairy farms
    "l2": _Kind(0.03, 20.0),  # other farms
    "g0": _Kind(0.05, 35.0),  # trades in general
    "g1": _Kind(0.04, 25.0),  # offices and workshops
    "g2": _Kind(0.02, 30.0),  # evening trades
    "g3": _Kind(0.02, 100.0),  # round the clock
    "g4": _Kind(0.035, 30.0),  # shops
    "g5": _Kind(0.005, 50.0),  # bakeries
    "g6": _Kind(0.02, 25.0),  # weekend trades
}

# Yearly use is log-normal. These are the standard deviations of its logarithm, and how many of them it may stray.
_HOUSEHOLD_SPREAD = 0.25
_BUSINESS_SPREAD = 0.6
_MOST_DEVIATIONS = 2.5


def draw_consumers(buses: np.ndarray, scale: float, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each bus: bus, profile, customers and annual_mwh. Together they use `scale` times the island's."""
    kinds = _KIND_OF_PROFILE.values()
    kind = rng.choice(len(kinds), len(buses), p=[kind.share for kind in kinds])
    profile = np.array(list(_KIND_OF_PROFILE), dtype=object)[kind]
    median_mwh = np.array([kind.median_mwh for kind in kinds])[kind]
    is_residential = profile == HOUSEHOLDS

    dwellings = rng.geometric(1 / _mean_dwellings(), len(buses))
    customers = np.where(is_residential, dwellings, 1)

    spread = np.where(is_residential, _HOUSEHOLD_SPREAD, _BUSINESS_SPREAD)
    deviations = np.clip(rng.standard_normal(len(buses)), -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    annual_mwh = customers * median_mwh * np.exp(spread * deviations)
    annual_mwh *= island_data.ANNUAL_MWH * scale / annual_mwh.sum()
    return pd.DataFrame({"bus": buses, "profile": profile, "customers": customers, "annual_mwh": annual_mwh})


def _mean_dwellings() -> float:
    """At a residential end node. With one customer at each of the others, it gives the island's count."""
    residential_share = _KIND_OF_PROFILE[HOUSEHOLDS].share
    business_share = 1 - residential_share
    customers_per_end_node = island_data.CUSTOMERS / island_data.END_NODES
    return (customers_per_end_node - business_share) / residential_share
