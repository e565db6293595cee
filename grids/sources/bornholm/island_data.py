"""Where things stand on Bornholm, from DTU's and EcoGrid EU's public descriptions. Positions are approximate."""

import numpy as np
from numpy.typing import ArrayLike

HIGH_KV = 60.0
MEDIUM_KV = 10.0
LOW_KV = 0.4

END_NODES = 12_000  # the points at which one or more customers are connected
CUSTOMERS = 28_000
ANNUAL_MWH = 250_000.0
SECONDARY_STATIONS = 1000  # from medium to low voltage
FEEDERS = 91  # at medium voltage
SEA_CABLE_KM = 43.5

# Longitude and latitude of the 16 primary stations. The six in and around Rønne are placed freely.
SITES = {
    "Hasle": (14.71, 55.18),
    "Olsker": (14.80, 55.23),
    "Østerlars": (14.96, 55.16),
    "Bodilsker": (15.07, 55.06),
    "Aakirkeby": (14.92, 55.07),
    "Allinge": (14.80, 55.27),
    "Gudhjem": (14.97, 55.21),
    "Svaneke": (15.14, 55.14),
    "Nexø": (15.13, 55.06),
    "Poulsker": (15.05, 55.02),
    "Rønne plant": (14.700, 55.095),
    "Rønne north": (14.710, 55.120),
    "Rønne centre": (14.712, 55.103),
    "Rønne east": (14.745, 55.108),
    "Rønne south": (14.725, 55.085),
    "Rønne outskirts": (14.775, 55.085),
}
_RING = ("Hasle", "Olsker", "Østerlars", "Bodilsker", "Aakirkeby", "Rønne outskirts", "Rønne east", "Rønne north")
# The high-voltage lines: a ring, and its spurs and loops.
LINKS = (
    *zip(_RING, _RING[1:] + _RING[:1], strict=True),
    ("Olsker", "Allinge"),
    ("Østerlars", "Gudhjem"),
    ("Østerlars", "Svaneke"),
    ("Bodilsker", "Nexø"),
    ("Bodilsker", "Poulsker"),
    ("Rønne north", "Rønne centre"),
    ("Rønne centre", "Rønne plant"),
    ("Rønne plant", "Rønne south"),
    ("Rønne south", "Rønne outskirts"),
    ("Rønne centre", "Rønne east"),
)
WIND_MW = {"Hasle": 12.0, "Aakirkeby": 12.5, "Poulsker": 2.8, "Rønne east": 2.7}
PLANT_SITE = "Rønne plant"
PLANT_MW = 37.0
LANDING_SITE = "Hasle"  # of the sea cable
MAINLAND = "Sweden"
MAINLAND_POSITION = (14.62, 55.23)  # drawn just off the coast, so that maps show the island and not the sea

COAST = (
    (14.77, 55.30), (14.81, 55.28), (14.85, 55.25), (14.92, 55.22), (14.98, 55.215), (15.02, 55.18), (15.09, 55.155),
    (15.155, 55.14), (15.155, 55.09), (15.135, 55.05), (15.11, 55.02), (15.08, 54.99), (14.98, 55.0), (14.88, 55.025),
    (14.78, 55.05), (14.72, 55.07), (14.685, 55.095), (14.70, 55.13), (14.70, 55.18), (14.705, 55.225), (14.745, 55.26),
)  # fmt: skip

_ORIGIN = np.array([14.9, 55.13])  # the middle of the island
_KM_PER_DEGREE_OF_LATITUDE = 111.2
_KM_PER_DEGREE = _KM_PER_DEGREE_OF_LATITUDE * np.array([np.cos(np.radians(_ORIGIN[1])), 1.0])


def to_km(degrees: ArrayLike) -> np.ndarray:
    """Longitudes and latitudes as kilometres east and north of the island's middle."""
    return (np.asarray(degrees) - _ORIGIN) * _KM_PER_DEGREE


def to_degrees(km: np.ndarray) -> np.ndarray:
    """The reverse of `to_km`."""
    return km / _KM_PER_DEGREE + _ORIGIN


def on_land(km: np.ndarray) -> np.ndarray:
    """Whether each row of `km` is inside the coast: a ray to the east then crosses it an odd number of times."""
    corners = to_km(COAST)
    from_x, from_y = corners.T
    to_x, to_y = np.roll(corners, 1, axis=0).T
    x, y = np.hsplit(km, 2)  # columns, so that what follows is points × stretches of coast

    is_level_with = (from_y > y) != (to_y > y)
    rise = np.where(is_level_with, to_y - from_y, 1.0)  # a stretch that runs due east has none, and is never crossed
    crossing_x = from_x + (y - from_y) * (to_x - from_x) / rise
    crossings = (is_level_with & (x < crossing_x)).sum(axis=1)
    return crossings % 2 == 1
