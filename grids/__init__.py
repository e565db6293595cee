"""Distribution grids. No vehicles are known here.

`Grid` is a pandapower net with profiles. `sources` gives nets, `profiles` gives curves, and `net_edits` ties the two
together. `powerflow` solves a step, and `limits` turns what a load breaks into linear limits.
"""

from grids.errors import GridError
from grids.grid import Grid
from grids.limits.ac import AcLimits, Solved
from grids.limits.forms import Parts, Tangents
from grids.limits.maxflow import Congestion, FlowNetwork
from grids.powerflow.solver import LoadFlow
from grids.powerflow.state import GridState
from grids.profiles import VDEW_PROFILES, vdew_profiles, wind_profile
from grids.sources.bornholm.net import bornholm
from grids.sources.examples import example_net
from grids.sources.files import parse_net, read_net, write_net
from grids.sources.simbench import simbench_net, simbench_profiles, with_simbench_profiles

__all__ = [
    "VDEW_PROFILES",
    "AcLimits",
    "Congestion",
    "FlowNetwork",
    "Grid",
    "GridError",
    "GridState",
    "LoadFlow",
    "Parts",
    "Solved",
    "Tangents",
    "bornholm",
    "example_net",
    "parse_net",
    "read_net",
    "simbench_net",
    "simbench_profiles",
    "vdew_profiles",
    "wind_profile",
    "with_simbench_profiles",
    "write_net",
]
