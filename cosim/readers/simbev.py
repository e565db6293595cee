"""SimBEV's events: a file for each car, whose times count steps and whose driving has negative energy."""

from pathlib import Path

import numpy as np
import pandas as pd

from cosim.notes import Kind, Note, Report
from cosim.phrases import count
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import read_stamps, to_utc, with_zones
from cosim.readers.sniffing.table import Table

_COLUMNS = ("timestamp", "event start", "event time", "location", "energy", "station charging capacity")


def is_simbev(table: Table) -> bool:
    return set(_COLUMNS) <= set(map(vocabulary.spaced, table.cells))


def simbev_trips(tables: list[Table], timezone: str, report: Report) -> pd.DataFrame:
    """Trips, with the rating of the plug at each end, and each car's capacity and first level where they show."""
    parts = [part for table in tables if len(part := _trips(table, timezone))]
    if not parts:
        tables[0].fail("it holds no driving.")
    place = tables[0].path if len(tables) == 1 else Path(str(tables[0].path)).parent
    report(
        Note(
            Kind.READING,
            f"{place}: read as SimBEV's events of {count(len(parts), 'car')} that drive, each plugged in where "
            f"SimBEV charged it.",
        )
    )
    return pd.concat(parts)


def _trips(table: Table, timezone: str) -> pd.DataFrame:
    header = {vocabulary.spaced(name): name for name in table.cells}
    start, length, energy_kwh, plug_kw = (table.numbers(header[name]) for name in (*_COLUMNS[1:3], *_COLUMNS[4:]))
    (stamps,) = read_stamps(table, [[header["timestamp"]]])
    table.set_aside(
        start.isna() | length.isna() | stamps.clock.isna() | energy_kwh.isna(), "", "it lacks a time or an energy"
    )
    events = start[table.settle()].sort_values(kind="stable").index
    if events.empty:
        return pd.DataFrame()
    first, last = events[0], events[-1]
    step = (
        (stamps.clock[last] - stamps.clock[first]) / (start[last] - start[first])
        if start[last] > start[first]
        else pd.Timedelta("15min")
    )
    # Its clock never changes, so steps count on from the first stamp.
    begins = (
        to_utc(with_zones(table, stamps, [header["timestamp"]], None, timezone), True)[first]
        + (start[events] - start[first]) * step
    )
    drives = table.cells[header["location"]][events].str.lower() == "driving"
    plug_kw = plug_kw[events].fillna(0).where(~drives, 0)
    trips = pd.DataFrame(
        {
            "vehicle": Path(table.path.name).stem.removesuffix("_events"),
            "depart": begins,
            "arrive": begins + length[events] * step,
        }
    )
    trips = trips.assign(
        energy_kwh=energy_kwh.abs(), from_kw=plug_kw.shift(fill_value=0), to_kw=plug_kw.shift(-1, fill_value=0)
    )
    if {"soc start", "soc end"} <= header.keys():
        before, after = (table.numbers(header[name])[events] for name in ("soc start", "soc end"))
        moved = (after - before).abs().sum()
        trips = trips.assign(
            capacity_kwh=round(energy_kwh[events].abs().sum() / moved, 1) if moved else np.nan,
            initial_soc=before[first],
        )
    return trips[drives]
