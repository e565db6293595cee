"""Costs for the same amount of energy, where controllers bought different amounts.

One controller fills the batteries, another defers what it can, and a third leaves need unmet. So each run's cost is
moved to a common amount, at prices that the run itself paid:

    like-for-like cost = cost − cost of the fill + (common − stored + fill) · mean price / η

`stored` is what the run added to batteries, net of what it took out to give back, so losses remain a cost, and η is
its efficiency. `common` is the least that any run stored, among those that hold the site limit with the least unmet.
The `fill` is the part of the difference that is left in batteries at the end. It is taken to be the first energy
bought, as a fleet that starts part empty fills up first, and later buys only what it drives. The mean price is that of
all later purchases. No price here holds the demand charge, which therefore stays as it is.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cosim.phrases import listed
from cosim.results.compared import ROUNDS_TO_ZERO_KWH, Compared, serve_the_same_fleet

LIKE_FOR_LIKE = "like_for_like_cost"

_ALIKE_SHARE = 0.005  # amounts that differ by less than this share of the largest are the same


@dataclass(frozen=True)
class _Purchases:
    """Running totals from 0, over the steps in which the fleet drew power."""

    kwh: np.ndarray
    paid: np.ndarray


def like_for_like_costs(results: Mapping[str, Compared]) -> dict[str, float | None]:
    """Each result's cost for the common amount, by its name. Where all stored the same, that is simply its cost.

    It is None for one that bought nothing to tell its price by, and for all if their fleets differ.
    """
    if not _share_a_fleet(results):
        return dict.fromkeys(results)
    if not amounts_differ(results):
        return {name: result.summary["cost"] for name, result in results.items()}
    reference = results[_reference(results)]
    return {name: _cost_of_matching(reference, result) for name, result in results.items()}


def amounts_differ(results: Mapping[str, Compared]) -> bool:
    """Whether the runs gave one fleet different amounts of energy."""
    return _share_a_fleet(results) and _differ([_stored_kwh(result) for result in results.values()])


def remarks_on_amounts(results: Mapping[str, Compared]) -> Iterator[str]:
    """Says so if the controllers bought different amounts."""
    bought_kwh = {name: result.summary["energy_kwh"] for name, result in results.items()}
    amounts = listed([f"{name} {kwh:,.1f}" for name, kwh in bought_kwh.items()])
    opening = f"The controllers bought different amounts of energy: {amounts} kWh."
    if amounts_differ(results):
        yield (
            f"{opening} The like-for-like cost is what each would pay, at its own prices, to give the vehicles as "
            f"much as {_reference(results)} does."
        )
        usual_unmet_kwh = results[_reference(results)].summary["unmet_kwh"] + ROUNDS_TO_ZERO_KWH
        short = [name for name, run in results.items() if run.summary["unmet_kwh"] > usual_unmet_kwh]
        if short:
            yield f"That flatters {listed(short)}: energy that was left unmet is the hardest and dearest to get."
    elif _share_a_fleet(results) and _differ(list(bought_kwh.values())):
        yield f"{opening} The vehicles got the same, and the rest was lost in their batteries."


def _share_a_fleet(results: Mapping[str, Compared]) -> bool:
    runs = list(results.values())
    return all(serve_the_same_fleet(runs[0], other) for other in runs[1:])


def _differ(amounts_kwh: list[float]) -> bool:
    if not amounts_kwh:
        return False
    largest_kwh = max(abs(kwh) for kwh in amounts_kwh)
    return max(amounts_kwh) - min(amounts_kwh) > max(_ALIKE_SHARE * largest_kwh, ROUNDS_TO_ZERO_KWH)


def _stored_kwh(result: Compared) -> float:
    stays = result.stopovers
    return float((stays.depart_kwh - stays.arrive_kwh).sum())


def _reference(results: Mapping[str, Compared]) -> str:
    """The name of the run that serves the most need with the least energy, within the site limit if any does."""
    results = {name: run for name, run in results.items() if not run.summary["steps_over_site_limit"]} or results
    least_unmet_kwh = min(result.summary["unmet_kwh"] for result in results.values())
    serving_most = [
        name for name, result in results.items() if result.summary["unmet_kwh"] < least_unmet_kwh + ROUNDS_TO_ZERO_KWH
    ]
    return min(serving_most, key=lambda name: _stored_kwh(results[name]))


def _cost_of_matching(reference: Compared, result: Compared) -> float | None:
    cost = result.summary["cost"]
    extra_kwh = _stored_kwh(result) - _stored_kwh(reference)
    purchases = _purchases(result)
    if purchases.kwh[-1] < ROUNDS_TO_ZERO_KWH:
        return cost if abs(extra_kwh) < ROUNDS_TO_ZERO_KWH else None

    efficiency = _efficiency(result)
    extra_surplus_kwh = result.summary["surplus_kwh"] - reference.summary["surplus_kwh"]
    fill_kwh = max(min(extra_surplus_kwh, extra_kwh), 0) / efficiency
    fill_cost = np.interp(fill_kwh, purchases.kwh, purchases.paid)
    later_kwh = purchases.kwh[-1] - fill_kwh
    mean_price = (purchases.paid[-1] - fill_cost) / later_kwh if later_kwh >= ROUNDS_TO_ZERO_KWH else 0
    return float(cost - fill_cost - (extra_kwh / efficiency - fill_kwh) * mean_price)


def _purchases(result: Compared) -> _Purchases:
    buying = result.steps[result.steps.power_kw > 0]
    kwh = buying.power_kw.to_numpy() * result.step_hours
    paid = buying.price.to_numpy() * kwh
    # A step's cost also holds the demand charge, and what the load adds to the price, which grows with its square.
    from_slope = buying.cost.sum() - result.summary["demand_cost"] - paid.sum()
    paid += from_slope * kwh**2 / (kwh**2).sum()
    return _Purchases(kwh=np.append(0, kwh.cumsum()), paid=np.append(0, paid.cumsum()))


def _efficiency(result: Compared) -> float:
    """The η with which stored = η · charged − discharged / η. The run must have charged something."""
    discharged_kwh = result.summary["discharged_kwh"]
    charged_kwh = result.summary["energy_kwh"] + discharged_kwh
    stored_kwh = _stored_kwh(result)
    return (stored_kwh + math.sqrt(stored_kwh**2 + 4 * charged_kwh * discharged_kwh)) / (2 * charged_kwh)
