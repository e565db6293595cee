"""Gives the readers damaged files. Each must give a table or an InputError. `make fuzz` runs it."""
