"""Vehicles, their trips and stopovers, and their batteries. A bus is only a number here."""

from fleets.battery import CELLS, Battery, Cell, CircuitBattery, LinearBattery
from fleets.fleet import NO_BUS, Fleet, Stopovers, Vehicles, VehicleType, join
from fleets.patterns.commuters import commuter_trips
from fleets.patterns.delivery import delivery_trips
from fleets.patterns.markov import MarkovChain
from fleets.patterns.taxis import taxi_trips
from fleets.patterns.visitors import visitor_stays
from fleets.tables import FleetError, from_sessions, from_stays, from_trips

__all__ = [
    "CELLS",
    "NO_BUS",
    "Battery",
    "Cell",
    "CircuitBattery",
    "Fleet",
    "FleetError",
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
