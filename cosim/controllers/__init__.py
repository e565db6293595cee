"""The built-in controllers."""

from cosim.controllers.eager import Eager
from cosim.controllers.netflow import Netflow
from cosim.controllers.price import Price

__all__ = ["Eager", "Netflow", "Price"]
