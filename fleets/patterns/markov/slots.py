"""The states of a chain, and its slots: the quarters of an hour in which a vehicle has one state."""

import numpy as np
import pandas as pd

from fleets.patterns.days import is_weekend
from fleets.units import HOURS_PER_DAY

DRIVING = 0
PLUGGED = 1
PARKED = 2  # with no plug
STATES = 3

SLOT_MINUTES = 15
SLOT = pd.Timedelta(minutes=SLOT_MINUTES)
SLOTS_PER_HOUR = pd.Timedelta(hours=1) // SLOT
SLOTS_PER_DAY = SLOTS_PER_HOUR * HOURS_PER_DAY

KINDS_OF_DAY = 2  # working days, then weekends
TRANSITIONS_SHAPE = (KINDS_OF_DAY, SLOTS_PER_DAY, STATES, STATES)


def slot_start(time: pd.Timestamp) -> pd.Timestamp:
    """When the slot that holds `time` begins, in the same time zone."""
    return time.tz_convert("UTC").floor(SLOT).tz_convert(time.tz)  # a local time may be ambiguous


def slot_times(start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
    """When each slot begins, from the one that holds `start` to the last before `end`. In `start`'s time zone."""
    first = slot_start(start).tz_convert("UTC")
    return pd.date_range(first, end.tz_convert("UTC"), freq=SLOT, inclusive="left").tz_convert(start.tz)


def table_index(times: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
    """An index into the first two axes of a chain's transitions: each time's kind of day, and its slot of the day."""
    kind_of_day = is_weekend(times).astype(int)
    slot_of_day = SLOTS_PER_HOUR * times.hour + times.minute // SLOT_MINUTES
    return kind_of_day, slot_of_day.to_numpy()
