"""The tables `by_bus` and `by_branch`: each element's extremes, and the steps that it spends out of its limits.

Each is given in all, and with the base load alone ("base_"). The steps are also counted as "added": those in which the
vehicles break a limit, or worsen one that the base load already breaks.

All matrices are steps × elements, with NaN where the load flow diverged or an element has no supply. NaN is never a
violation, and `np.fmin` and `np.fmax` pass over it.
"""

import numpy as np
import pandas as pd

_RATED_PERCENT = 100
# How much worse than the base load alone a limit that it already breaks may get, before that counts as added.
_WORSE_PERCENT = 0.1
_WORSE_PU = 0.0005


def by_bus_table(voltage_pu: pd.DataFrame, base_pu: np.ndarray, low_pu: float, high_pu: float) -> pd.DataFrame:
    """A row for each bus. `base_pu` has the voltages with no vehicle, and the band is from `low_pu` to `high_pu`."""
    actual_pu = voltage_pu.to_numpy()
    too_low = actual_pu < np.where(base_pu < low_pu, base_pu - _WORSE_PU, low_pu)
    too_high = actual_pu > np.where(base_pu > high_pu, base_pu + _WORSE_PU, high_pu)
    columns = {
        "min_voltage_pu": np.fmin.reduce(actual_pu),
        "max_voltage_pu": np.fmax.reduce(actual_pu),
        "violation_steps": _steps_outside(actual_pu, low_pu, high_pu),
        "base_min_voltage_pu": np.fmin.reduce(base_pu),
        "base_max_voltage_pu": np.fmax.reduce(base_pu),
        "base_violation_steps": _steps_outside(base_pu, low_pu, high_pu),
        "added_violation_steps": (too_low | too_high).sum(axis=0),
    }
    return pd.DataFrame(columns, index=voltage_pu.columns)


def by_branch_table(loading_percent: pd.DataFrame, base_percent: np.ndarray) -> pd.DataFrame:
    """A row for each branch. `base_percent` has the loadings with no vehicle."""
    actual_percent = loading_percent.to_numpy()
    base_overloads = base_percent > _RATED_PERCENT
    allowed_percent = np.where(base_overloads, base_percent + _WORSE_PERCENT, _RATED_PERCENT)
    columns = {
        "max_loading_percent": np.fmax.reduce(actual_percent),
        "overloaded_steps": (actual_percent > _RATED_PERCENT).sum(axis=0),
        "base_max_loading_percent": np.fmax.reduce(base_percent),
        "base_overloaded_steps": base_overloads.sum(axis=0),
        "added_overloaded_steps": (actual_percent > allowed_percent).sum(axis=0),
    }
    return pd.DataFrame(columns, index=loading_percent.columns)


def _steps_outside(voltage_pu: np.ndarray, low_pu: float, high_pu: float) -> np.ndarray:
    return ((voltage_pu < low_pu) | (voltage_pu > high_pu)).sum(axis=0)
