"""A consumption as people state it: "1.8 kWh/mi", "18 kWh/100 km", "290 Wh/mile" or "3.5 mi/kWh"."""

import re

from fleets.units import KM_PER_MILE

_PER_DISTANCE = re.compile(r"(?P<number>\d*\.?\d+) ?(?P<kilo>k?)wh ?/ ?(?P<hundred>100)? ?(?P<length>km|mi|miles?)")
_PER_ENERGY = re.compile(r"(?P<number>\d*\.?\d+) ?(?P<length>km|mi|miles) ?/ ?kwh")
_KWH_PER_WH = 1e-3


def parse_consumption(value: object) -> object:
    """kWh per km for such a text. Any other value stays as it is."""
    text = value.strip().lower() if isinstance(value, str) else ""
    if found := _PER_DISTANCE.fullmatch(text):
        kwh = float(found["number"]) * (1 if found["kilo"] else _KWH_PER_WH)
        return kwh / (_km(found["length"]) * (100 if found["hundred"] else 1))
    if (found := _PER_ENERGY.fullmatch(text)) and float(found["number"]) > 0:
        return 1 / (float(found["number"]) * _km(found["length"]))
    return value


def _km(length: str) -> float:
    return 1.0 if length == "km" else KM_PER_MILE
