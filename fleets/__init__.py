"""Vehicles, their trips and stays, and their batteries. A bus is only a number here.

A table of trips or sessions, logged or made by `patterns`, becomes a `Fleet` in `trips` or `sessions`. Which stays
between trips have a plug is decided in `plug_in`.
"""

from fleets.battery import Battery, Guarantee, LinearBattery
from fleets.cells import CELLS, Cell
from fleets.circuit_battery import CircuitBattery
from fleets.fleet import NO_BUS, Fleet, Stopovers, Vehicles, VehicleType, join
from fleets.patterns.commuters import commuter_trips
from fleets.patterns.delivery import delivery_trips
from fleets.patterns.markov.chain import MarkovChain
from fleets.patterns.taxis import taxi_trips
from fleets.patterns.visitors import visitor_stays
from fleets.sessions import from_sessions, from_stays
from fleets.tables import FleetError
from fleets.trips import from_trips

__all__ = [
    "CELLS",
    "NO_BUS",
    "Battery",
    "Cell",
    "CircuitBattery",
    "Fleet",
    "FleetError",
    "Guarantee",
    "LinearBattery",
    "MarkovChain",
    "Stopovers",
    "VehicleType",
    "Vehicles",
    "commuter_trips",
    "delivery_trips",
    "from_sessions",
    "from_stays",
    "from_trips",
    "join",
    "taxi_trips",
    "visitor_stays",
]
