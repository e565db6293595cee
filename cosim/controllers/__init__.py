"""The built-in controllers."""

from cosim.controllers.eager import Eager
from cosim.controllers.netflow import Netflow
from cosim.controllers.price import Price
from cosim.controllers.queues import EarliestDeparture, LeastLaxity
from cosim.controllers.stochastic import Stochastic, forward_selection

__all__ = ["Eager", "EarliestDeparture", "LeastLaxity", "Netflow", "Price", "Stochastic", "forward_selection"]
