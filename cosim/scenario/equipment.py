"""Gives a file's vehicles their hardware: from the optional tables, from the keys, or from what the log shows."""

import numpy as np
import pandas as pd

import fleets
from cosim.config.schema import FleetSettings
from cosim.errors import InputError
from cosim.notes import Kind, Note, Report
from cosim.phrases import count, some
from cosim.scenario.inputs import Inputs

_STANDARD_KW = np.array([3.7, 7.4, 11, 22, 43, 50, 75, 100, 150, 350])


def look_up(table: pd.DataFrame, sessions: bool, inputs: Inputs, keys: FleetSettings, report: Report) -> pd.DataFrame:
    """Add the columns of the tables of vehicles and chargers to each row that they name. The row's own values win."""
    for listed in filter(None, (inputs.chargers, inputs.vehicles)):
        path, known = listed.name, listed.table
        if known.index.name == "bus" and not sessions:
            for end in ("from", "to"):
                table = table.assign(**{f"{end}_kw": _rows_of(table, f"{end}_bus", known, path, report).power_kw})
            continue
        for column, values in _rows_of(table, str(known.index.name), known, path, report).items():
            if column == "bus" and not sessions:
                column, given = "home_bus", values
            else:
                given = (
                    table[column].fillna(values)
                    if column in table and sessions
                    else values.fillna(table.get(column, np.nan))
                )
            table = table.assign(**{str(column): given.astype("Int64") if "bus" in str(column) else given})
    if not sessions and "distance_km" in table:
        by_distance = table.distance_km * _filled(table, "kwh_per_km", keys.kwh_per_km)
        table = table.assign(energy_kwh=table.energy_kwh.fillna(by_distance) if "energy_kwh" in table else by_distance)
    return table


def _rows_of(table: pd.DataFrame, column: str, known: pd.DataFrame, path: str, report: Report) -> pd.DataFrame:
    if column not in table:
        raise InputError(f'{path} lists each {known.index.name}, but the fleet\'s file has no column "{column}".')
    names = table[column].dropna().astype(str)
    if unknown := names[~names.isin(known.index)].unique().tolist():
        if len(unknown) == names.nunique():
            raise InputError(f"{path}: it lists no {known.index.name} of the fleet's file, which has {some(unknown)}.")
        report(f"{path} lacks {known.index.name} {some(unknown)}, for which the scenario's keys hold.")
    return known.reindex(names.to_numpy()).set_axis(names.index).reindex(table.index)


def _filled(table: pd.DataFrame, column: str, default: float | None) -> pd.Series:
    return table.get(column, pd.Series(np.nan, table.index)).fillna(np.inf if default is None else default)


def session_ratings(sessions: pd.DataFrame, keys: FleetSettings, report: Report) -> pd.Series:
    """Each session's kW. What nobody states is derived, so that the session can be served."""
    hours = (sessions.depart - sessions.arrive).dt.total_seconds() / 3600
    mean_kw = (sessions.energy_kwh / hours.where(hours > 0)).fillna(0)
    stated_kw = sessions.get("power_kw", pd.Series(np.nan, sessions.index))
    rating_kw = stated_kw.where(stated_kw > 0).fillna(np.nan if keys.charger_kw is None else keys.charger_kw)
    if (lacks := rating_kw.isna()).any():
        # A few sessions with faulty times must not set the rating of all the others.
        usual_kw = pd.Series(max(mean_kw.quantile(0.98, "lower"), 11), sessions.index)
        if "charger" in sessions:
            by_charger = mean_kw.groupby(sessions.charger).quantile(0.98, "nearest")
            usual_kw = sessions.charger.map(by_charger).astype(float).fillna(usual_kw)
        needed_kw = np.maximum(usual_kw, mean_kw)[lacks]
        standard_kw = _STANDARD_KW[np.searchsorted(_STANDARD_KW, needed_kw - 1e-9).clip(max=len(_STANDARD_KW) - 1)]
        rating_kw[lacks] = np.maximum(standard_kw, needed_kw)
        counts = rating_kw[lacks].round(1).value_counts().sort_index()
        found = some([f"{kw:g} kW for {count(number, 'session')}" for kw, number in counts.items()], 10)
        report(
            Note(
                Kind.READING,
                f"{keys.source}: ratings are derived so that each session can be served: {found}. "
                f"fleet.charger_kw sets one.",
            )
        )
    rating_kw = np.minimum(rating_kw, _filled(sessions, "vehicle_kw", keys.vehicle_kw))
    if rows := sessions.index[mean_kw > rating_kw + 1e-9].tolist():
        report(
            f"{keys.source}: {count(len(rows), 'session')} took more than the given rating allows (row {some(rows)})."
        )
    return rating_kw


def trip_vehicles(trips: pd.DataFrame, keys: FleetSettings) -> fleets.VehicleType:
    """Each vehicle's values, in the order of its first trip in the table."""
    own, changed = trips.drop_duplicates("vehicle").set_index("vehicle"), keys.model_dump(exclude_defaults=True)
    if keys.vehicle_table is None:  # what SimBEV's events show yields to the keys
        own = own.drop(columns=[name for name in ("capacity_kwh", "initial_soc") if name in changed and name in own])
        if "initial_soc" in own:
            own["initial_soc"] = own.initial_soc.clip(keys.soc_min, keys.soc_max)
    names = ("capacity_kwh", "soc_min", "soc_max", "initial_soc", "vehicle_kw", "discharge_kw")
    values = {name: _filled(own, name, getattr(keys, name)).to_numpy(float) for name in names}
    low, level, high = (values[name] for name in ("soc_min", "initial_soc", "soc_max"))
    for vehicle in own.index[(low >= high) | (level < low) | (level > high)][:1]:
        raise InputError(
            f'{keys.vehicle_table}: vehicle "{vehicle}" needs soc_min < soc_max, with initial_soc between them.'
        )
    return fleets.VehicleType(power_kw=values.pop("vehicle_kw"), **values)


def with_plugs(trips: pd.DataFrame, keys: FleetSettings) -> pd.DataFrame:
    """The rating of the plug at each end of each trip."""
    charger_kw = 11.0 if keys.charger_kw is None else keys.charger_kw
    return trips.assign(**{end: _filled(trips, end, charger_kw) for end in ("from_kw", "to_kw")})
