"""Where things stand on Bornholm, from DTU's and EcoGrid EU's public descriptions. Positions are approximate."""

import numpy as np

END_NODES, CUSTOMERS, ANNUAL_GWH = 12_000, 28_000, 250.0
SECONDARY_STATIONS, FEEDERS = 1000, 91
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
PLANT_SITE, PLANT_MW = "Rønne plant", 37.0
LANDING_SITE = "Hasle"
SWEDEN = (14.62, 55.23)  # drawn just off the coast, so that maps show the island and not the sea

COAST = (
    (14.77, 55.30), (14.81, 55.28), (14.85, 55.25), (14.92, 55.22), (14.98, 55.215), (15.02, 55.18), (15.09, 55.155),
    (15.155, 55.14), (15.155, 55.09), (15.135, 55.05), (15.11, 55.02), (15.08, 54.99), (14.98, 55.0), (14.88, 55.025),
    (14.78, 55.05), (14.72, 55.07), (14.685, 55.095), (14.70, 55.13), (14.70, 55.18), (14.705, 55.225), (14.745, 55.26),
)  # fmt: skip

_ORIGIN = np.array([14.9, 55.13])
_KM_PER_DEGREE = 111.2 * np.array([np.cos(np.radians(_ORIGIN[1])), 1.0])


def to_km(degrees: object) -> np.ndarray:
    return (np.asarray(degrees) - _ORIGIN) * _KM_PER_DEGREE


def to_degrees(km: np.ndarray) -> np.ndarray:
    return km / _KM_PER_DEGREE + _ORIGIN


def on_land(km: np.ndarray) -> np.ndarray:
    """Whether each point lies inside the coast, by counting its crossings to the east."""
    here, there = to_km(COAST), np.roll(to_km(COAST), 1, axis=0)
    x, y = km[:, :1], km[:, 1:]
    spans = (here[:, 1] > y) != (there[:, 1] > y)
    rise = np.where(spans, there[:, 1] - here[:, 1], 1.0)
    return (spans & (x < here[:, 0] + (y - here[:, 1]) * (there[:, 0] - here[:, 0]) / rise)).sum(axis=1) % 2 == 1
