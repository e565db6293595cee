"""What a reader must know of costs on a meter that the fleet shares."""

from collections.abc import Iterator, Mapping

from cosim.phrases import listed
from cosim.results.compared import ROUNDS_TO_ZERO_MONEY, Compared


def remarks_on_meter(results: Mapping[str, Compared]) -> Iterator[str]:
    """Explains a cost or a demand charge below zero."""
    negative = [name for name, result in results.items() if _shares_a_meter(result) and _has_negative_cost(result)]
    if negative:
        yield (
            f"The cost or demand charge is negative for {listed(negative)}. Both count from what the building and "
            "solar would pay alone, with no vehicle and no battery, so below 0 the site pays less than that."
        )


def _shares_a_meter(result: Compared) -> bool:
    return "meter_kw" in result.steps and bool((result.steps.meter_kw != result.steps.power_kw).any())


def _has_negative_cost(result: Compared) -> bool:
    return bool(min(result.summary["cost"], result.summary["demand_cost"]) < -ROUNDS_TO_ZERO_MONEY)
