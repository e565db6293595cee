"""What a controller is told before step 0."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.clock import Clock
from cosim.config.loading import read_keys
from cosim.config.schema import SeriesKeys
from cosim.errors import InputError, Report, blame
from cosim.interface.arrivals import Arrivals
from cosim.readers.series import power_series


@dataclass(frozen=True)
class Briefing:
    """The facts of a run that an operator knows in advance. It holds no stay or trip of the run itself."""

    seed: int
    foresight: str
    shows_future_stays: bool  # whether views hold stays that have not begun
    has_grid: bool
    has_base_load: bool
    report: Report = field(repr=False)  # adds a line to the result's notes
    _clock: Clock = field(repr=False)
    _learn: Callable[[Report], Arrivals | None] = field(repr=False)

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each step, in UTC."""
        return self._clock.times

    def arrivals(self) -> Arrivals | None:
        """A model of future plug-ins, from the days before the start. None, with a note, if there are too few."""
        return self._learn(self.report)

    def power_kw(self, source: str | Path | pd.Series, **options: object) -> np.ndarray:
        """A series in kW, from a file or from pandas, averaged over each step. The options are the file keys."""
        keys = read_keys(SeriesKeys, options, "power_kw")
        if not isinstance(source, pd.Series):
            series = power_series(Path(source), str(self._clock.start.tz), keys, "controller.NAME", self.report)[0]
        elif isinstance(source.index, pd.DatetimeIndex) and source.index.tz and source.index.is_unique and len(source):
            series, source = source.sort_index(), "the series"
        else:
            raise InputError("A series needs an index of distinct times, with a time zone.")
        with blame(source, InputError):
            return self._clock.average(series, keys.repeat)
