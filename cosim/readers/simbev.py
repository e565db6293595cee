"""SimBEV's events: a file for each car, whose times count steps and whose driving has negative energy."""

import math
import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.config.fleet_keys import SHOWN_BY_EVENTS, VehicleKeys
from cosim.errors import InputError
from cosim.notes import Kind, Note
from cosim.phrases import count
from cosim.readers import checks
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import read_stamps
from cosim.readers.sniffing.matching import plain
from cosim.readers.sniffing.numbers import read_numbers
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.zones import to_utc, with_zones

EQUIPMENT_COLUMNS = ("from_kw", "to_kw", *SHOWN_BY_EVENTS)  # what its trips have beyond others
LONE_VEHICLE = "vehicle"  # an object has no file's name to give its one vehicle
_USUAL_STEP = pd.Timedelta(minutes=15)  # where the events do not show theirs
_SOURCES = {  # the columns that each of a trip's values is worked out from
    "depart": ("timestamp", "event start"),
    "arrive": ("event time",),
    "energy_kwh": ("energy",),
    "from_kw, to_kw": ("station charging capacity",),
}


def simbev_files(folder: Path) -> list[Path]:
    files = sorted(folder.rglob("*events.csv"))
    if not files:
        raise InputError(
            f"{folder} is a folder with none of SimBEV's files, whose names end in events.csv. Name a file."
        )
    return files


def is_simbev(table: Table) -> bool:
    return _headers(table).keys() >= set(vocabulary.SIMBEV_COLUMNS)


def simbev_trips(tables: list[Table], timezone: str) -> pd.DataFrame:
    """Trips, with the rating of the plug at each end, and each car's capacity and first level where they show."""
    for table in tables:
        if not is_simbev(table):
            table.fail("it does not hold SimBEV's events.")
    names = _car_names(tables)
    by_car = [_trips_of_one_car(table, name, timezone) for table, name in zip(tables, names, strict=True)]
    driving = [trips for trips in by_car if len(trips)]
    reading = tables[0].reading
    if not driving:
        reading.fail("it holds no driving.")

    place = reading.source if len(tables) == 1 else Path(str(reading.source)).parent
    cars = count(len(driving), "car")
    text = f"{place}: read as SimBEV's events of {cars} that drive, each plugged in where SimBEV charged it."
    reading.report(Note(Kind.READING, text))
    for key in ("unit", "columns"):
        if getattr(reading.keys, key):
            reading.note_unused(key, "SimBEV's columns are known")
    return pd.concat(driving).rename_axis("row")


def _headers(table: Table) -> dict[str, str]:
    """Each header by its plain spelling."""
    return {plain(header): header for header in table.headers}


def _car_names(tables: list[Table]) -> list[str]:
    """Each is its file's. Where two regions have cars of one name, their folders come first: "north/bev_1"."""
    names = [table.stem.removesuffix("_events") or LONE_VEHICLE for table in tables]
    uses = Counter(names)
    if len(uses) == len(names):
        return names
    folders = [Path(str(table.reading.source)).parent for table in tables]
    top = os.path.commonpath(folders)
    pairs = zip(names, folders, strict=True)
    return [name if uses[name] == 1 else (folder.relative_to(top) / name).as_posix() for name, folder in pairs]


def _trips_of_one_car(table: Table, name: str, timezone: str) -> pd.DataFrame:
    events = _events(table)
    if events.empty:
        return pd.DataFrame()
    step = _step_of(events)
    steps_since_first = events.start - events.start.iloc[0]
    begins = _first_instant(table, events, timezone) + steps_since_first * step  # its clock knows no summer time
    plug_kw = events.plug_kw.fillna(0).mask(events.drives, 0)
    trips = pd.DataFrame(
        {
            "vehicle": name,
            "depart": begins,
            "arrive": begins + events.steps * step,
            "energy_kwh": events.energy_kwh.abs(),
            "from_kw": plug_kw.shift(1, fill_value=0),
            "to_kw": plug_kw.shift(-1, fill_value=0),
        }
    )
    return trips.assign(**_battery(table, events, step))[events.drives]


def _events(table: Table) -> pd.DataFrame:
    """The usable events in the order of time, with the columns of their `Stamps`. `start` and `steps` count steps."""
    header = _headers(table)
    events = pd.DataFrame(
        {
            "start": read_numbers(table, header["event start"]),
            "steps": read_numbers(table, header["event time"]),
            "energy_kwh": read_numbers(table, header["energy"]),
            "plug_kw": read_numbers(table, header["station charging capacity"]),
            "drives": table.cells[header["location"]].str.lower() == "driving",
        }
    )
    table.findings.columns |= {role: [header[name] for name in names] for role, names in _SOURCES.items()}
    table.findings.add_unit(header["energy"], 1, "kWh")
    events = events.join(read_stamps(table, [header["timestamp"]]))
    is_incomplete = events[["start", "steps", "clock", "energy_kwh"]].isna().any(axis=1)
    table.set_aside(is_incomplete, "", "it lacks a time or an energy")
    return events[checks.settle(table)].sort_values("start", kind="stable")


def _step_of(events: pd.DataFrame) -> pd.Timedelta:
    steps = events.start.iloc[-1] - events.start.iloc[0]
    if steps == 0:
        return _USUAL_STEP
    return (events.clock.iloc[-1] - events.clock.iloc[0]) / steps


def _first_instant(table: Table, events: pd.DataFrame, timezone: str) -> pd.Timestamp:
    zoned = with_zones(table, events, [_headers(table)["timestamp"]], zone_header=None, timezone=timezone)
    return to_utc(zoned, earlier=True).iloc[0]


def _battery(table: Table, events: pd.DataFrame, step: pd.Timedelta) -> dict[str, float]:
    """The columns capacity_kwh and initial_soc, if the events give their levels.

    A car that cannot make its trips within the default range also gets the range that the events use.
    """
    header = _headers(table)
    before, after = vocabulary.SIMBEV_LEVELS
    if before not in header or after not in header:
        return {}
    soc_before = read_numbers(table, header[before])[events.index]
    soc_after = read_numbers(table, header[after])[events.index]
    with np.errstate(all="ignore"):  # levels that never move, or absurd energies, give no capacity
        soc_moved = (soc_after - soc_before).abs().sum()
        capacity_kwh = round(events.energy_kwh.abs().sum() / soc_moved, 1)
    if not np.isfinite(capacity_kwh):
        capacity_kwh = np.nan
    battery = {"capacity_kwh": capacity_kwh, "initial_soc": soc_before.iloc[0]}
    if capacity_kwh > 0 and _runs_flat(events, step, capacity_kwh, soc_before.iloc[0]):
        return battery | _wider_range(pd.concat([soc_before, soc_after]).dropna().clip(0, 1))
    return battery


def _runs_flat(events: pd.DataFrame, step: pd.Timedelta, capacity_kwh: float, initial_soc: float) -> bool:
    """Whether a trip ends below the default range, even if the car charges all that it can within that range."""
    usual = VehicleKeys()
    storable_kwh = usual.efficiency * events.plug_kw.fillna(0) * events.steps * (step / pd.Timedelta(hours=1))
    changes_kwh = storable_kwh.mask(events.drives, -events.energy_kwh.abs())
    soc = initial_soc
    for change_kwh, drives in zip(changes_kwh, events.drives, strict=True):
        soc = min(soc, usual.soc_max) + change_kwh / capacity_kwh
        if drives and soc < usual.soc_min:
            return True
    return False


def _wider_range(levels: pd.Series) -> dict[str, float]:
    """soc_min and soc_max, where the levels pass the default. In whole per cents, which leaves room for rounding."""
    usual = VehicleKeys()
    wider = {}
    if levels.min() < usual.soc_min:
        wider["soc_min"] = math.floor(100 * levels.min()) / 100
    if levels.max() > usual.soc_max:
        wider["soc_max"] = math.ceil(100 * levels.max()) / 100
    return wider
