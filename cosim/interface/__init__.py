"""All that the author of a controller touches."""
