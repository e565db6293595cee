"""Each controller's run in two sentences: what it paid, and what went wrong."""

from collections.abc import Mapping

from cosim.phrases import count, listed
from cosim.results.result import Result

_PERCENT = "\N{NO-BREAK SPACE}%"
_LEAST_CHANGE = 0.005  # a smaller share would be shown as 0 %


def verdicts(results: Mapping[str, Result]) -> list[str]:
    """A verdict for each controller, whose cost is compared with that of the first.

    For example: "price pays 6.00 EUR for 60 kWh (40 % less per kWh than eager), with a peak of 22 kW. It serves every
    vehicle and adds no violation."
    """
    first_name = next(iter(results))
    first = results[first_name]
    sentences = []
    for name, result in results.items():
        purchase = _purchase(result)
        if result is not first:
            purchase += _cost_against(result, first, first_name)
        peak_kw = result.summary["peak_kw"]
        outcome = listed(_faults(result)) or "serves every vehicle and adds no violation"
        sentences.append(f"{name} {purchase}, with a peak of {peak_kw:,.0f} kW. It {outcome}.")
    return sentences


def _purchase(result: Result) -> str:
    money = f"{result.summary['cost']:,.2f} {result.currency}".rstrip()  # there may be no currency
    return f"pays {money} for {result.summary['energy_kwh']:,.0f} kWh"


def _cost_against(result: Result, other: Result, other_name: str) -> str:
    """A remark in brackets, or nothing. Costs are compared per kWh, since controllers may buy different amounts."""
    own_per_kwh = result.summary["cost_per_kwh"]
    other_per_kwh = other.summary["cost_per_kwh"]
    if own_per_kwh is None or other_per_kwh is None or other_per_kwh <= 0:
        return ""
    change = own_per_kwh / other_per_kwh - 1
    if abs(change) < _LEAST_CHANGE:
        return f" (the same per kWh as {other_name})"
    direction = "less" if change < 0 else "more"
    return f" ({100 * abs(change):.0f}{_PERCENT} {direction} per kWh than {other_name})"


def _faults(result: Result) -> list[str]:
    """What the run did wrong, each as words that can follow "It". The base load's own violations do not count."""
    summary = result.summary
    faults = []
    if summary["steps_over_site_limit"]:
        faults.append(f"exceeds the site limit in {count(summary['steps_over_site_limit'], 'step')}")
    if summary.get("steps_over_circuit"):  # saved results may be older than the key
        faults.append(f"overloads a circuit in {count(summary['steps_over_circuit'], 'step')}")
    if steps_over := summary.get("added_steps_over_connection"):  # a result that was saved earlier lacks the key
        faults.append(f"passes the connection in {count(steps_over, 'step')}")
    if summary["added_overloaded_branch_steps"]:
        branches = result.by_branch[result.by_branch.added_overloaded_steps > 0]
        highest_percent = branches.max_loading_percent.max()
        faults.append(f"overloads {count(len(branches), 'branch')} (up to {highest_percent:,.0f}{_PERCENT})")
    if summary["added_voltage_violation_bus_steps"]:
        buses = result.by_bus[result.by_bus.added_violation_steps > 0]
        faults.append(f"takes {count(len(buses), 'bus')} outside the voltage band")
    if summary["diverged_steps"]:
        faults.append(f"has no load flow solution in {count(summary['diverged_steps'], 'step')}")
    if summary["vehicles_short"]:
        faults.append(f"leaves {count(summary['vehicles_short'], 'vehicle')} short by {summary['unmet_kwh']:,.4g} kWh")
    return faults
