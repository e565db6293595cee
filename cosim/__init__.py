"""Co-simulation of electric-vehicle fleets charging on distribution grids. `__all__` is the public interface."""

from importlib import import_module
from typing import Any

# Each name is imported when it is first used, so that the command starts at once and extras stay optional.
_HOMES = {
    "AtLeast": "cosim.interface.controller",
    "Briefing": "cosim.interface.briefing",
    "CELLS": "fleets",
    "ChargingLP": "cosim.optimisation.charging_lp",
    "Controller": "cosim.interface.controller",
    "ControllerError": "cosim.errors",
    "InputError": "cosim.errors",
    "MarkovChain": "fleets",
    "Result": "cosim.results.result",
    "Scenario": "cosim.scenario.scenario",
    "Simulation": "cosim.engine.simulation",
    "View": "cosim.interface.view",
    "Results": "cosim.results.result",
    "compare": "cosim.studies.single",
    "hosting": "cosim.studies.hosting",
    "sweep": "cosim.studies.sweep",
    "load_results": "cosim.storage.run_folder",
    "read_prices": "cosim.readers.public",
    "read_series": "cosim.readers.public",
    "read_sessions": "cosim.readers.public",
    "read_trips": "cosim.readers.public",
    "run": "cosim.studies.single",
    "save_results": "cosim.storage.run_folder",
    "to_currents": "cosim.optimisation.currents",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in ("controllers", "figures", "gym", "testing"):
        return import_module(f"cosim.{name}")
    if name == "__version__":
        from importlib.metadata import version

        return version("ev-cosim")
    raise AttributeError(f"module 'cosim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
