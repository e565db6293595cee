"""The keys of a result's summary, and what each means. `metrics.py` computes them, and says how to add one.

A summary is a plain dict of plain values, which `summary.json` stores as it is.
"""

from typing import TypedDict


class ClippedEnergy(TypedDict):
    """The kWh that plans asked for and that were not delivered, in either direction, by reason."""

    unplugged: float  # the vehicle was not at a plug
    rating: float  # it was more than the charger or the vehicle is rated for
    battery_full: float
    battery_empty: float  # the battery was at its floor
    battery_power: float  # the detailed battery reached a limit on its current or voltage


CLIP_REASONS = tuple(ClippedEnergy.__annotations__)


class FleetMetrics(TypedDict):
    """Of the whole fleet, unmanaged vehicles included. What is bought or given back is metered at the grid side."""

    energy_kwh: float  # net of what was given back
    cost: float  # the demand charge included
    cost_per_kwh: float | None  # None unless `energy_kwh` is above zero
    peak_kw: float  # the highest mean power of a step
    discharged_kwh: float  # given back
    mean_fade_percent: float  # the capacity lost to wear, as a mean over the vehicles
    unmet_kwh: float  # need that was missed, at departures and at the run's end
    vehicles_short: int  # how many have unmet need
    departures_short: int
    deferred_kwh: float  # what sessions that outlast the run can still get after it
    surplus_kwh: float  # what vehicles end the run with beyond their first level; 0 for sessions
    steps_over_site_limit: int  # in either direction
    clipped_kwh: ClippedEnergy
    demand_cost: float  # the part of `cost` that is the demand charge


class GridExtremes(TypedDict):
    """The grid's worst values and its counts of violations. They leave out the steps that diverged.

    An extreme is None if no step has a value for it.
    """

    max_loading_percent: float | None
    overloaded_branch_steps: int  # each branch counts once for each step above 100 %
    min_voltage_pu: float | None  # over all supplied buses
    max_voltage_pu: float | None
    voltage_violation_bus_steps: int  # each bus counts once for each step outside the band
    diverged_steps: int  # those with no solution of the load flow


class GridMetrics(TypedDict):
    """Each is None with no grid. The first six are those of `GridExtremes`, with the vehicles."""

    max_loading_percent: float | None
    overloaded_branch_steps: int | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    voltage_violation_bus_steps: int | None
    diverged_steps: int | None
    overloaded_share_at_peak: float | None  # of the branches, from 0 to 1: above 110 % while the fleet draws most
    added_overloaded_branch_steps: int | None  # those that the vehicles cause or worsen
    added_voltage_violation_bus_steps: int | None
    base: GridExtremes | None  # with no vehicle


class LoadFlowCheck(TypedDict):
    """The largest differences between the tuned load flow and pandapower's `runpp`, in the most loaded step."""

    step: int
    voltage_pu: float
    loading_percent: float


class LoadFlowSummary(TypedDict):
    """Which solver did the work, and how well."""

    solver: str  # "tuned" or "runpp"
    runpp_steps: int  # how many steps `runpp` solved
    check: LoadFlowCheck | None  # None if the tuned solver solved no step, or `runpp` fails in the step to check


class Seconds(TypedDict):
    """How long the run took, by the wall clock."""

    plan: float  # in the controller; 0 for a simulation that was stepped from outside
    load_flow: float  # the steps' solves alone
    total: float  # without building the scenario or solving its base case


class Summary(FleetMetrics, GridMetrics):
    """One run in numbers: the metrics, and how they came about."""

    foresight: str  # what the controller knew: "perfect", "forecast" or "none"
    load_flow: LoadFlowSummary | None  # None with no grid
    notes: list[str]  # what the run has to report
    seconds: Seconds
