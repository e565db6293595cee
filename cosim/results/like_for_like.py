"""Costs for the same amount of energy, where controllers bought different amounts.

One controller fills the batteries, another defers what it can, and a third leaves need unmet. So each run's cost is
moved to a common amount, at the mean price that the run itself paid:

    like-for-like cost = cost + (common − stored) · paid / (η · bought)

`stored` is what the run added to batteries, net of what it took out to give back, so losses remain a cost. `bought` and
`paid` are the kWh and the money of the steps in which the fleet drew power, without the demand charge, which therefore
stays as it is. η is the run's efficiency. `common` is the least that any run stored, among those with the least unmet.
"""

import math
from collections.abc import Iterator, Mapping

from cosim.phrases import listed
from cosim.results.compared import ROUNDS_TO_ZERO_KWH, Compared, serve_the_same_fleet

LIKE_FOR_LIKE = "like_for_like_cost"

_ALIKE_SHARE = 0.005  # amounts that differ by less than this share of the largest are the same


def like_for_like_costs(results: Mapping[str, Compared]) -> dict[str, float | None]:
    """Each result's cost for the common amount, by its name. Where all stored the same, that is simply its cost.

    It is None for one that bought nothing to tell its price by, and for all if their fleets differ.
    """
    if not _share_a_fleet(results):
        return dict.fromkeys(results)
    if not amounts_differ(results):
        return {name: result.summary["cost"] for name, result in results.items()}
    common_kwh = _stored_kwh(results[_reference(results)])
    return {name: _cost_of_storing(common_kwh, result) for name, result in results.items()}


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
            f"{opening} The like-for-like cost is what each would pay, at its own mean price, to give the vehicles as "
            f"much as {_reference(results)} does."
        )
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
    """The name of the run that serves the most need with the least energy."""
    least_unmet_kwh = min(result.summary["unmet_kwh"] for result in results.values())
    serving_most = [
        name for name, result in results.items() if result.summary["unmet_kwh"] < least_unmet_kwh + ROUNDS_TO_ZERO_KWH
    ]
    return min(serving_most, key=lambda name: _stored_kwh(results[name]))


def _cost_of_storing(common_kwh: float, result: Compared) -> float | None:
    cost = result.summary["cost"]
    lacking_kwh = common_kwh - _stored_kwh(result)
    buying = result.steps[result.steps.power_kw > 0]
    bought_kwh = buying.power_kw.sum() * result.step_hours
    if bought_kwh < ROUNDS_TO_ZERO_KWH:
        return cost if abs(lacking_kwh) < ROUNDS_TO_ZERO_KWH else None
    paid = buying.cost.sum() - result.summary["demand_cost"]
    return float(cost + lacking_kwh * paid / (_efficiency(result) * bought_kwh))


def _efficiency(result: Compared) -> float:
    """The η with which stored = η · charged − discharged / η. The run must have charged something."""
    discharged_kwh = result.summary["discharged_kwh"]
    charged_kwh = result.summary["energy_kwh"] + discharged_kwh
    stored_kwh = _stored_kwh(result)
    return (stored_kwh + math.sqrt(stored_kwh**2 + 4 * charged_kwh * discharged_kwh)) / (2 * charged_kwh)
