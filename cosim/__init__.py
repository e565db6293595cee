"""Co-simulation of electric-vehicle fleets charging on distribution grids. The names below are the public interface."""

from cosim.controller import Controller, View
from cosim.errors import ControllerError, InputError
from cosim.readers.mobility import read_sessions
from cosim.readers.series import read_prices
from cosim.results import Result
from cosim.scenario import Scenario
from cosim.storage import load_results, save_results
from cosim.study import run

__all__ = [
    "Controller",
    "ControllerError",
    "InputError",
    "Result",
    "Scenario",
    "View",
    "load_results",
    "read_prices",
    "read_sessions",
    "run",
    "save_results",
]
