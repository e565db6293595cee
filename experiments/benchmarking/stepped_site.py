"""A car park of one-phase chargers that give 6 A and more in steps of 1 A, behind a limit that binds on most days."""

from pathlib import Path

import numpy as np
import pandas as pd

import cosim
from benchmarking.peer_work import Work

STEP_MINUTES = 5
LIMIT_KW = 20
RATING_KW = 6.6
VOLTAGE_V = 230
MIN_CURRENT_A = 6

_START = pd.Timestamp("2024-01-01")
_STEP = pd.Timedelta(minutes=STEP_MINUTES)
_DAYS = 28
_SESSIONS_PER_DAY = 35


def stepped_site_work(log: Path | None) -> Work:
    """The sessions of a log, or generated ones, on whole steps. None asks for more than its charger can give."""
    sessions = _generated_sessions() if log is None else cosim.read_sessions(log)
    start = sessions.arrive.min().normalize()
    arrive_step = ((sessions.arrive - start) // _STEP).to_numpy()
    depart_step = ((sessions.depart - start) // _STEP).to_numpy()
    most_kwh = RATING_KW * (depart_step - arrive_step) * STEP_MINUTES / 60
    energy_kwh = np.minimum(sessions.energy_kwh.to_numpy(), most_kwh)
    kept = energy_kwh > 0
    return {
        "arrive_step": arrive_step[kept],
        "depart_step": depart_step[kept],
        "energy_kwh": energy_kwh[kept],
        "step_minutes": STEP_MINUTES,
        "limit_kw": LIMIT_KW,
        "rating_kw": RATING_KW,
        "voltage_v": VOLTAGE_V,
        "min_current_a": MIN_CURRENT_A,
    }


def stepped_site_scenario(work: Work) -> cosim.Scenario:
    """The same work for us."""
    sessions = pd.DataFrame(
        {
            "arrive": _START + _STEP * pd.Series(work["arrive_step"]),
            "depart": _START + _STEP * pd.Series(work["depart_step"]),
            "energy_kwh": work["energy_kwh"],
        }
    )
    keys = {
        "start": _START.isoformat(),
        "hours": int(np.ceil(work["depart_step"].max() * STEP_MINUTES / 60)),
        "step_minutes": STEP_MINUTES,
        "fleet": {"source": sessions, "charger_kw": RATING_KW},
        "site": {"limit_kw": LIMIT_KW},
        "chargers": {"min_current_a": MIN_CURRENT_A, "current_step_a": 1, "phases": 1, "voltage_v": VOLTAGE_V},
    }
    return cosim.Scenario.load(keys)


def _generated_sessions() -> pd.DataFrame:
    """Most come in the morning, and stay for a working day or less."""
    rng = np.random.default_rng(1)
    day = np.repeat(np.arange(_DAYS), _SESSIONS_PER_DAY)
    arrive_hours = 24 * day + rng.normal(10, 2.5, len(day)).clip(0, 23)
    depart_hours = arrive_hours + rng.uniform(1, 10, len(day))
    return pd.DataFrame(
        {
            "arrive": _START + pd.to_timedelta(arrive_hours, unit="h"),
            "depart": _START + pd.to_timedelta(depart_hours, unit="h"),
            "energy_kwh": rng.gamma(2, 4, len(day)),
        }
    )
