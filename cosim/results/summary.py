"""A run's summary: the metrics of `metrics.py`, and how they came about.

It is a plain dict of plain values, which summary.json stores as it is.
"""

from collections.abc import Iterable
from typing import TypedDict

from cosim.notes import Note
from cosim.results.finished_run import FinishedRun, LoadFlowSummary
from cosim.results.metrics import FleetMetrics, GridMetrics, MeterMetrics, fleet_metrics, grid_metrics, meter_metrics
from cosim.results.optimum_gap import Gap, no_gap


class Seconds(TypedDict):
    """How long the run took, by the wall clock."""

    plan: float  # in the controller; 0 for a simulation that was stepped from outside
    load_flow: float  # the steps' solves alone
    total: float  # without building the scenario or solving its base case


class Summary(FleetMetrics, MeterMetrics, GridMetrics, Gap):
    """One run in numbers: the metrics, and how they came about."""

    foresight: str  # what the controller knew: "perfect", "forecast" or "none"
    plugs_depend_on_plans: bool  # whether what was charged decided who held a plug, so that `optimum` is no bound
    load_flow: LoadFlowSummary | None  # None with no grid
    notes: list[str]  # what the run has to report
    seconds: Seconds


def summarise(run: FinishedRun, notes: Iterable[Note], plan_seconds: float) -> Summary:
    """The whole summary. `notes` are all that it is to hold, in their order."""
    return {
        **fleet_metrics(run),
        **meter_metrics(run),
        **grid_metrics(run),
        **no_gap(),
        "foresight": run.foresight,
        "plugs_depend_on_plans": run.plugs_depend_on_plans,
        "load_flow": run.load_flow,
        "notes": [note.text for note in notes],
        "seconds": Seconds(plan=plan_seconds, load_flow=run.load_flow_seconds, total=run.total_seconds),
    }
