"""Co-simulation of electric-vehicle fleets charging on distribution grids. `__all__` is the public interface."""

from importlib import import_module
from typing import Any

# Each name is imported when it is first used, so that the command starts at once and extras stay optional.
_HOMES = {
    "Briefing": "cosim.briefing",
    "CELLS": "fleets",
    "ChargingLP": "cosim.controllers.lp",
    "Controller": "cosim.controller",
    "ControllerError": "cosim.errors",
    "InputError": "cosim.errors",
    "MarkovChain": "fleets",
    "Result": "cosim.results",
    "Scenario": "cosim.scenario",
    "Simulation": "cosim.engine",
    "View": "cosim.controller",
    "Results": "cosim.results",
    "hosting": "cosim.studies.hosting",
    "sweep": "cosim.studies.sweep",
    "load_results": "cosim.storage",
    "read_prices": "cosim.readers.series",
    "read_sessions": "cosim.readers.mobility",
    "run": "cosim.study",
    "save_results": "cosim.storage",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in ("controllers", "figures", "gym", "testing"):
        return import_module(f"cosim.{name}")
    raise AttributeError(f"module 'cosim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
