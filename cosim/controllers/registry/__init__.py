"""From what the user calls a controller to an instance that is ready to run.

`finding` turns a name into a class, `building` gives a class its options, and `resolving` does both and checks it.
"""

from cosim.controllers.registry.finding import BUILT_IN, installed
from cosim.controllers.registry.resolving import misspelt_sections, resolve, resolve_all

__all__ = ["BUILT_IN", "installed", "misspelt_sections", "resolve", "resolve_all"]
