# What editors and type checkers see of the lazy names in __init__.py.
from cosim import controllers as controllers
from cosim import figures as figures
from cosim import gym as gym
from cosim import testing as testing
from cosim.engine.simulation import Simulation as Simulation
from cosim.errors import ControllerError as ControllerError
from cosim.errors import InputError as InputError
from cosim.interface.briefing import Briefing as Briefing
from cosim.interface.controller import AtLeast as AtLeast
from cosim.interface.controller import Controller as Controller
from cosim.interface.view import View as View
from cosim.optimisation.charging_lp import ChargingLP as ChargingLP
from cosim.optimisation.currents import to_currents as to_currents
from cosim.readers.public import read_prices as read_prices
from cosim.readers.public import read_series as read_series
from cosim.readers.public import read_sessions as read_sessions
from cosim.readers.public import read_trips as read_trips
from cosim.results.result import Result as Result
from cosim.results.result import Results as Results
from cosim.scenario.scenario import Scenario as Scenario
from cosim.storage.run_folder import load_results as load_results
from cosim.storage.run_folder import save_results as save_results
from cosim.studies.hosting import hosting as hosting
from cosim.studies.single import compare as compare
from cosim.studies.single import run as run
from cosim.studies.sweep import sweep as sweep
from fleets import CELLS as CELLS
from fleets import MarkovChain as MarkovChain

__version__: str
