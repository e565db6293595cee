"""Independent streams of random numbers from one seed, so that a new use of chance never changes an old one."""

from enum import IntEnum, unique

import numpy as np


@unique
class GridStream(IntEnum):
    """The numbers fix what each seed gives, so they never change. `fleets.streams` lists the others that are taken."""

    WIND = 4
    STREET_PLAN = 5

    def generator(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, int(self)])
