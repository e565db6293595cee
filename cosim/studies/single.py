"""One scenario under one controller, or under several side by side."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

from cosim.config.schema import Settings
from cosim.controllers.registry import resolve
from cosim.engine.active_plan import checked_plan
from cosim.engine.simulation import Simulation
from cosim.errors import ControllerError, InputError, blame
from cosim.interface.controller import Controller
from cosim.notes import Note, Notes
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario, ScenarioSource, brief


@dataclass(frozen=True)
class PreparedRun:
    """A controller that has been briefed on a scenario and has accepted it. Simulate it once."""

    name: str
    controller: Controller
    scenario: Scenario
    notes: tuple[Note, ...]  # what it reported while it prepared


def run(
    scenario: ScenarioSource,
    controller: Controller | type[Controller] | str,
    *,
    on_step: Callable[[], object] | None = None,
) -> Result:
    """Simulate a scenario under a controller, given as an instance, a class or a name. `on_step` can show progress."""
    scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
    name, instance = resolve(controller, scenario.settings.controller)
    result = simulate(prepare(name, instance, scenario), on_step)
    if instance is controller and scenario.settings.controller.get(name):
        result.summary["notes"].append(f"[controller.{name}] is not used for an instance. Pass its class or its name.")
    return result


def default_controllers(settings: Settings) -> list[str]:
    """The controllers to compare when the caller names none: the scenario's own, or else the usual ones."""
    if settings.controllers:
        return list(settings.controllers)
    if settings.grid:
        return ["eager", "price", "netflow"]
    return ["eager", "price"]


def simulate(prepared: PreparedRun, on_step: Callable[[], object] | None = None) -> Result:
    name, controller, scenario = prepared.name, prepared.controller, prepared.scenario
    simulation, plan_seconds = Simulation(scenario, controller.horizon_hours, controller.on_arrival), 0.0
    while not simulation.done:
        plan = None
        if simulation.plan_due:
            view, began = simulation.view(), perf_counter()
            with _blamed(
                name, controller, f"at step {simulation.step} ({scenario.clock.at(simulation.step):%Y-%m-%d %H:%M})"
            ):
                plan = checked_plan(controller.plan(view), view)
            plan_seconds += perf_counter() - began
        simulation.advance(plan)
        if on_step:
            on_step()
    result = simulation.result(name)
    result.summary["seconds"]["plan"] = plan_seconds
    result.summary["notes"][:0] = [note.text for note in prepared.notes]
    result.summary["notes"] += _advice(result, controller)
    return result


def _advice(result: Result, controller: Controller) -> Iterator[str]:
    summary, branches = result.summary, result.by_branch
    if summary["unmet_kwh"] and summary["foresight"] != "perfect" and controller.on_arrival == "wait":
        yield 'A vehicle that was not foreseen waits for the next step. on_arrival = "full" starts it at once.'
    by_ac = getattr(controller, "hold_grid", True) == "ac"
    if by_ac and (summary["added_overloaded_branch_steps"] or summary["added_voltage_violation_bus_steps"]):
        if not result.vehicles.managed.all() or summary["foresight"] != "perfect":
            yield "Violations remain that come from unmanaged vehicles, or from what the plan could not foresee."
    elif controller.holds_grid and not by_ac and len(branches):
        percent = branches.max_loading_percent[branches.added_overloaded_steps > 0].max()
        if percent > 110 or summary["added_voltage_violation_bus_steps"]:
            found = f"load a branch to {percent:.0f} %" if percent > 110 else "take voltages out of their band"
            yield f"Vehicles still {found}. Maximum flow knows neither voltage nor reactive power; netflow-ac does."


def prepare(name: str, controller: Controller, scenario: Scenario) -> PreparedRun:
    """Brief a controller. An InputError means that it cannot serve this scenario."""
    notes = Notes()
    with blame(f'Controller "{name}"', InputError):
        scenario.check_horizon(controller.horizon_hours)
    try:
        with _blamed(name, controller, "before step 0"):
            controller.prepare(brief(scenario, notes.add, f"controller.{name}"))
    except ControllerError as error:
        if isinstance(error.__cause__, InputError):
            cause = str(error.__cause__)
            raise InputError(f'Controller "{name}": {cause}') from error.__cause__
        raise
    return PreparedRun(name, controller, scenario, tuple(notes))


@contextmanager
def _blamed(name: str, controller: Controller, when: str) -> Iterator[None]:
    """Name the controller, the moment, and the last line of its own file that an error passed through."""
    try:
        yield
    except (Exception, SystemExit) as error:
        own_file = getattr(getattr(controller.plan, "__code__", None), "co_filename", None)
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == own_file]
        where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
        bad_plan = isinstance(error, ValueError) and not frames
        cause = f"{error}." if bad_plan else f"{type(error).__name__}: {error}{where}"
        raise ControllerError(f'Controller "{name}" failed {when}: {cause}') from error
