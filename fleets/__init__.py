"""Vehicles, their trips and stopovers, and their batteries. A bus is only a number here."""

from fleets.battery import CELLS, Battery, Cell, CircuitBattery, LinearBattery
from fleets.commuters import commuter_trips
from fleets.delivery import delivery_trips
from fleets.fleet import NO_BUS, Fleet, Stopovers, Vehicles, VehicleType, by_rank, join
from fleets.markov import MarkovChain
from fleets.tables import FleetError, from_sessions, from_stays, from_trips
from fleets.taxis import taxi_trips
from fleets.visitors import visitor_stays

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
    "by_rank",
    "commuter_trips",
    "delivery_trips",
    "from_sessions",
    "from_stays",
    "from_trips",
    "join",
    "taxi_trips",
    "visitor_stays",
]
