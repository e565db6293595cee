"""Results to and from a folder."""
