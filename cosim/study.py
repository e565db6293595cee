"""Runs a controller through a scenario."""

import traceback
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

from cosim.controller import Controller
from cosim.controllers.registry import resolve
from cosim.engine import Simulation
from cosim.errors import ControllerError
from cosim.results import Result
from cosim.scenario import Scenario


def run(
    scenario: Scenario | str | Path,
    controller: Controller | type[Controller] | str,
    *,
    on_step: Callable[[], object] | None = None,
) -> Result:
    """Simulate a scenario under a controller, given as an instance, a class or a name. `on_step` can show progress."""
    scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
    name, controller = resolve(controller, scenario.settings.controller)
    simulation, plan_seconds = Simulation(scenario, controller.horizon_hours, controller.on_arrival), 0.0
    while not simulation.done:
        if simulation.plan_due:
            view, began = simulation.view(), perf_counter()
            try:
                simulation.follow(controller.plan(view))
            except (Exception, SystemExit) as error:
                time = f"{scenario.clock.at(simulation.step):%Y-%m-%d %H:%M}"
                raise ControllerError(
                    f'Controller "{name}" failed at step {simulation.step} ({time}): {_describe(error, controller)}'
                ) from error
            plan_seconds += perf_counter() - began
        simulation.advance()
        if on_step:
            on_step()
    return simulation.result(name, plan_seconds)


def _describe(error: BaseException, controller: Controller) -> str:
    """The error, with the last line of the controller's own file that it passed through."""
    own_file = getattr(getattr(controller.plan, "__code__", None), "co_filename", None)
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == own_file]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{where}" if frames or not isinstance(error, ValueError) else f"{error}."
