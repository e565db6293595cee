"""Tells a plan from whatever else a controller may return."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.view import View

_NUMBER_KINDS = "biuf"  # NumPy's codes for booleans, signed and unsigned integers, and floats
_MOST_KW = 1e15  # far beyond any charger, yet sums and squares of it stay far from overflow


class PlanError(ValueError):
    """Something that was given as a plan is none. Whoever made it is at fault, and never the engine."""


@dataclass(frozen=True)
class Orders:
    """The cells of a plan that are not zero, sorted by step and then by row."""

    steps: int  # how many the plan covers
    step: np.ndarray
    row: np.ndarray
    power_kw: np.ndarray
    battery_kw: np.ndarray | None = None  # for each step, if the plan has a row for the site's battery


def checked_plan(plan: object, view: View) -> Orders:
    """What a plan asks for. It must be finite, with the view's rows and at most its columns, and may be sparse.

    One more row is the site's battery, if there is one.
    A power too large to compute with is lowered. The charger then clips it, as it does any above its rating.
    """
    given = sparse.csr_array(plan) if sparse.issparse(plan) else _as_array(plan)
    if given.dtype.kind not in _NUMBER_KINDS:
        raise no_numbers_error(plan, view)
    vehicles, steps = view.max_power_kw.shape
    rows = (vehicles, vehicles + 1) if _has_battery(view) else (vehicles,)
    if given.ndim != 2 or given.shape[0] not in rows or not 1 <= given.shape[1] <= steps:
        raise PlanError(f"the plan has shape {given.shape}; expected {_expected(view)}")

    row, step = given.nonzero()
    values = given[row, step] if len(row) else np.zeros(0)
    faulty = np.flatnonzero(~np.isfinite(values))
    if len(faulty):
        first = faulty[0]
        value = "NaN" if np.isnan(values[first]) else "infinite"
        whose = f'vehicle "{view.vehicles[row[first]]}"' if row[first] < vehicles else "the site's battery"
        raise PlanError(f"the plan is {value} for {whose} in column {step[first]}")
    with np.errstate(over="ignore"):  # a long double may exceed every float
        power_kw = np.clip(values.astype(float), -_MOST_KW, _MOST_KW)
    by_step = np.lexsort((row, step))
    orders = Orders(given.shape[1], step[by_step], row[by_step], power_kw[by_step])
    return orders if given.shape[0] == vehicles else _with_battery_apart(orders, battery_row=vehicles)


def _has_battery(view: View) -> bool:
    return view.meter is not None and view.meter.battery is not None


def _with_battery_apart(orders: Orders, battery_row: int) -> Orders:
    is_battery = orders.row == battery_row
    battery_kw = np.zeros(orders.steps)
    battery_kw[orders.step[is_battery]] = orders.power_kw[is_battery]
    kept = ~is_battery
    return Orders(orders.steps, orders.step[kept], orders.row[kept], orders.power_kw[kept], battery_kw)


def no_numbers_error(plan: object, view: View) -> PlanError:
    """The error for an answer such as None or a text."""
    return PlanError(f"the plan is {type(plan).__name__} and holds no numbers; expected {_expected(view)}")


def _as_array(plan: object) -> np.ndarray:
    try:
        return np.asarray(plan)
    except ValueError as error:  # such as rows of different lengths
        raise PlanError(str(error)) from error
    except Exception as error:  # another library's array converts itself, and may refuse in any way
        raise PlanError(f"{type(error).__name__}: {error}") from error


def _expected(view: View) -> str:
    vehicles, steps = view.max_power_kw.shape
    battery = ", with or without one more row for the site's battery" if _has_battery(view) else ""
    return f"an array of {vehicles} vehicles × 1 to {steps} steps{battery}"
