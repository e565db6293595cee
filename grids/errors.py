"""The one error that this package raises for bad input."""


class GridError(ValueError):
    """A grid that cannot be read or solved. The message is worded to follow the grid's name and a colon."""
