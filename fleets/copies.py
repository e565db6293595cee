"""A log with more or fewer vehicles than it has, made of copies of its own."""

import numpy as np
import pandas as pd

from fleets.streams import Stream, random_stream


def copy_vehicles(
    log: pd.DataFrame,
    sessions: bool,
    count: int,
    start: pd.Timestamp,
    end: pd.Timestamp,
    seed: int,
    warmup_start: pd.Timestamp | None = None,
) -> pd.DataFrame:
    """The rows of `count` copies of the vehicles that are in the run from `start` to `end`.

    The originals take turns in a seeded order. A copy keeps its original's buses. Its name, and those of its chargers,
    end in its number: "van-3 copy 0", "van-3 copy 1".

    Vehicles that come only in a warm-up, from `warmup_start` to `start`, are copied at the same rate, on top of these.
    """
    log = _with_all_named(log)
    originals = _vehicles_in_run(log, sessions, start, end)
    rng = random_stream(seed, Stream.COPIED_VEHICLES)
    copied = np.resize(rng.permutation(originals), count)  # repeats them as often as it takes
    if warmup_start is not None and len(originals):
        only_earlier = pd.Index(_vehicles_in_run(log, sessions, warmup_start, start)).difference(originals)
        earlier_count = round(count * len(only_earlier) / len(originals))
        copied = np.concatenate([copied, np.resize(rng.permutation(only_earlier), earlier_count)])

    copies = pd.DataFrame({"vehicle": copied})
    copies["copy_number"] = copies.groupby("vehicle").cumcount().astype(str)
    rows = copies.merge(log, on="vehicle")
    suffix = " copy " + rows.pop("copy_number")
    for column in ("vehicle", "charger"):
        if column in rows:
            rows[column] += suffix
    return rows


def _with_all_named(log: pd.DataFrame) -> pd.DataFrame:
    """A session that names no vehicle is one of its own, and is called by its row."""
    names = log.get("vehicle", pd.Series(np.nan, log.index, object))
    return log.assign(vehicle=names.where(names.notna(), "session-" + log.index.astype(str)))


def _vehicles_in_run(log: pd.DataFrame, sessions: bool, start: pd.Timestamp, end: pd.Timestamp) -> np.ndarray:
    if not sessions:
        return log.vehicle.unique()  # one that does not drive in the run still stands somewhere
    arrives_in_run = (log.arrive >= start) & (log.arrive < end)
    return log.vehicle[arrives_in_run].unique()
