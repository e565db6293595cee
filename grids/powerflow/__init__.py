"""The AC load flow, and its derivatives. `solver` is the way in."""
