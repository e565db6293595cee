"""Vehicles that each plug in once, at any hour."""

import numpy as np
import pandas as pd

from fleets.patterns.draws import between, numbered_names
from fleets.patterns.markov.chain import MarkovChain
from fleets.streams import Stream, derived_seed, random_stream
from fleets.units import SECONDS_PER_HOUR

_MOST_PAST_PER_RUN = 14  # a short run gets a shorter past, which has at most this many times its visitors


def visitor_stays(
    count: int, start: pd.Timestamp, end: pd.Timestamp, seed: int, stay_hours: tuple[int, int]
) -> pd.DataFrame:
    """A row for each visitor: vehicle, arrive and depart.

    Arrivals spread evenly over the span, and the lengths of stays over the range `stay_hours`, both in whole hours.
    """
    arrival_draw, length_draw = random_stream(seed, Stream.VISITORS).random((count, 2)).T
    hours_from_start = np.floor(arrival_draw * (end - start).total_seconds() / SECONDS_PER_HOUR)
    shortest, longest = stay_hours
    length_hours = np.floor(between((shortest, longest + 1), length_draw))

    arrive = start.tz_convert("UTC") + pd.to_timedelta(hours_from_start, unit="h")
    depart = arrive + pd.to_timedelta(length_hours, unit="h")
    return pd.DataFrame({"vehicle": numbered_names("car", count), "arrive": arrive, "depart": depart})


def visitor_chain(
    count: int, start: pd.Timestamp, end: pd.Timestamp, seed: int, stay_hours: tuple[int, int], past: pd.Timedelta
) -> tuple[MarkovChain, int]:
    """Visitors follow no chain, so count one from others who came just as often in the `past` before `start`.

    Returns the chain and its number of vehicles, as `MarkovChain.fit_sessions` does.
    """
    run = end - start
    past = min(past, _MOST_PAST_PER_RUN * run)
    past_count = round(count * (past / run))
    stays = visitor_stays(past_count, start - past, start, derived_seed(seed, 1), stay_hours)
    unnamed = stays.drop(columns="vehicle")  # so the chain has only as many vehicles as it needs at once
    return MarkovChain.fit_sessions(unnamed, start - past, start)
