"""The built-in controllers."""

from cosim.controllers.aggregate import Aggregate
from cosim.controllers.dp import DynamicProgramming
from cosim.controllers.eager import Eager
from cosim.controllers.netflow import Netflow, NetflowAC
from cosim.controllers.price import Price
from cosim.controllers.priority import EarliestDeparture, LeastLaxity
from cosim.controllers.quadratic import Quadratic
from cosim.controllers.stochastic import Stochastic, forward_selection
from cosim.controllers.v2g import VehicleToGrid

__all__ = [
    "Aggregate",
    "DynamicProgramming",
    "Eager",
    "EarliestDeparture",
    "LeastLaxity",
    "Netflow",
    "NetflowAC",
    "Price",
    "Quadratic",
    "Stochastic",
    "VehicleToGrid",
    "forward_selection",
]
