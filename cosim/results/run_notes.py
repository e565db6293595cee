"""The notes that are read off a finished run's tables: what went wrong, and what to try next."""

from collections.abc import Iterator

import pandas as pd

from cosim.interface.controller import Controller
from cosim.notes import Kind, Note
from cosim.phrases import count, some
from cosim.results.finished_run import FinishedRun

# Maximum flow counts active power alone, so a few percent over a rating are expected of it and call for no advice.
_CLEAR_OVERLOAD_PERCENT = 110


def base_load_note(by_bus: pd.DataFrame, by_branch: pd.DataFrame) -> Note | None:
    """Names the branches and buses that break their limits with no vehicle. None if none does, or with no grid."""
    if by_bus.empty:
        return None
    branches = by_branch.index[by_branch.base_overloaded_steps > 0].tolist()
    buses = [f"bus {bus}" for bus in by_bus.index[by_bus.base_violation_steps > 0]]
    if not branches and not buses:
        return None
    return Note(Kind.BASE_LOAD_VIOLATION, f"The base load alone breaks the limits of {some(branches + buses)}.")


def shortfall_note(vehicles: pd.DataFrame) -> Note | None:
    """Names the vehicles that have unmet need. None if none has."""
    short = vehicles.index[vehicles.unmet_kwh > 0].tolist()
    if not short:
        return None
    unmet_kwh = vehicles.unmet_kwh.sum()
    return Note(Kind.SHORTFALL, f"{count(len(short), 'vehicle')} left short by {unmet_kwh:,.4g} kWh: {some(short)}.")


def advice(run: FinishedRun, controller: Controller) -> list[Note]:
    """Why a controller missed need or broke the grid's limits, where a known cause fits."""
    texts = list(_on_waiting(run, controller))
    if run.has_grid:
        holds_grid_by_ac = getattr(controller, "hold_grid", None) == "ac"  # an option that only some controllers have
        if holds_grid_by_ac:
            texts += _on_ac_plans(run)
        elif controller.holds_grid:
            texts += _on_maximum_flow(run)
    return [Note(Kind.ADVICE, text) for text in texts]


def _on_waiting(run: FinishedRun, controller: Controller) -> Iterator[str]:
    has_unmet_need = run.vehicles.unmet_kwh.any()
    if has_unmet_need and run.foresight != "perfect" and controller.on_arrival == "wait":
        yield 'A vehicle that was not foreseen waits for the next step. on_arrival = "full" starts it at once.'


def _on_ac_plans(run: FinishedRun) -> Iterator[str]:
    adds_violations = run.by_branch.added_overloaded_steps.any() or run.by_bus.added_violation_steps.any()
    governs_everything = run.vehicles.managed.all() and run.foresight == "perfect"
    if adds_violations and not governs_everything:
        yield "Violations remain that come from unmanaged vehicles, or from what the plan could not foresee."


def _on_maximum_flow(run: FinishedRun) -> Iterator[str]:
    if run.by_branch.empty:
        return
    is_overloaded_by_vehicles = run.by_branch.added_overloaded_steps > 0
    worst_percent = run.by_branch.max_loading_percent[is_overloaded_by_vehicles].max()  # NaN if there is none
    cause = "Maximum flow knows neither voltage nor reactive power; netflow-ac does."
    if worst_percent > _CLEAR_OVERLOAD_PERCENT:
        yield f"Vehicles still load a branch to {worst_percent:.0f} %. {cause}"
    elif run.by_bus.added_violation_steps.any():
        yield f"Vehicles still take voltages out of their band. {cause}"
