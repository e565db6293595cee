"""The readers of vehicles and chargers, called as the public readers are."""

from cosim.config.section import FileKeys
from cosim.notes import Notes
from cosim.readers import equipment


def read_vehicles(path, **keys):
    return equipment.read_vehicles(path, FileKeys(**keys), Notes().add)


def read_chargers(path, **keys):
    return equipment.read_chargers(path, FileKeys(**keys), Notes().add)
