"""What the levels at the start of a run do to its figures.

With no warm-up every battery is part empty, and all parked vehicles fill at once. With one, the levels differ.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from cosim.phrases import listed
from cosim.results.compared import Compared, serve_the_same_fleet

_OPENING_HOURS = 1  # such a peak comes this soon
_RUSH_ENDS_AT_SHARE = 0.5  # of the peak
_LEAST_SURPLUS_SHARE = 0.25  # of the rush's energy: with less left over at the end, the rush served real need
_CLEARLY_LOWER_SHARE = 0.9
_NOTABLE_HEAD_START_SHARE = 0.02  # of the most energy that a controller bought


def remarks_on_warmup(results: Mapping[str, Compared]) -> Iterator[str]:
    """Says so if the controllers come out of the warm-up with different amounts in the vehicles."""
    runs = list(results.values())
    if not runs or not all(run.warmup_days and serve_the_same_fleet(run, runs[0]) for run in runs):
        return
    start_kwh = {name: float(result.vehicles.initial_kwh.sum()) for name, result in results.items()}
    most_bought_kwh = max(abs(run.summary["energy_kwh"]) for run in runs)
    if max(start_kwh.values()) - min(start_kwh.values()) > _NOTABLE_HEAD_START_SHARE * most_bought_kwh:
        amounts = listed([f"{name} {kwh:,.1f}" for name, kwh in start_kwh.items()])
        yield (
            f"The warm-up leaves different amounts in the vehicles: {amounts} kWh. One that starts fuller may buy "
            "less. What is left extra counts from each vehicle's own start, and those that end lower take nothing off."
        )


def remarks_on_start(results: Mapping[str, Compared]) -> Iterator[str]:
    """Points to a warm-up for each controller whose peak is one of these."""
    for name, result in results.items():
        later_kw = None if result.warmup_days else _peak_after_opening_rush_kw(result)
        if later_kw is not None:
            yield (
                f"{name}'s peak of {result.summary['peak_kw']:,.0f} kW comes from filling the batteries at the start; "
                f"later it draws at most {later_kw:,.0f} kW. Set warmup_days = 1 to leave that out."
            )


def _peak_after_opening_rush_kw(result: Compared) -> float | None:
    """None unless the run's peak is in such a rush."""
    power_kw = result.steps.power_kw.to_numpy()
    peak_step = int(power_kw.argmax())
    peak_kw = power_kw[peak_step]
    calm_steps = peak_step + np.flatnonzero(power_kw[peak_step:] < _RUSH_ENDS_AT_SHARE * peak_kw)
    if peak_step * result.step_hours >= _OPENING_HOURS or not len(calm_steps):
        return None

    rush_kwh = power_kw[: calm_steps[0]].sum() * result.step_hours
    later_kw = power_kw[_end_of_fall(power_kw, calm_steps[0]) :]
    fills_batteries = result.summary["surplus_kwh"] > _LEAST_SURPLUS_SHARE * rush_kwh
    stands_out = later_kw.max() < _CLEARLY_LOWER_SHARE * peak_kw
    return float(later_kw.max()) if fills_batteries and stands_out else None


def _end_of_fall(power_kw: np.ndarray, first_step: int) -> int:
    """The first step, from this one on, after which the power falls no further."""
    stops_falling = np.append(np.diff(power_kw[first_step:]) >= 0, True)
    return first_step + int(stops_falling.argmax())
