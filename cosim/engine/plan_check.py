"""Tells a plan from whatever else a controller may return."""

import numpy as np

from cosim.interface.view import View

_NUMBER_KINDS = "biuf"  # NumPy's codes for booleans, signed and unsigned integers, and floats
_MOST_KW = 1e15  # far beyond any charger, yet sums and squares of it stay far from overflow


class PlanError(ValueError):
    """Something that was given as a plan is none. Whoever made it is at fault, and never the engine."""


def checked_plan(plan: object, view: View) -> np.ndarray:
    """A copy of a plan as floats. It must be finite, with the view's rows and at most its columns.

    A power too large to compute with is lowered. The charger then clips it, as it does any above its rating.
    """
    given = _as_array(plan)
    if given.dtype.kind not in _NUMBER_KINDS:
        raise no_numbers_error(plan, view)
    vehicles, steps = view.max_power_kw.shape
    if given.ndim != 2 or given.shape[0] != vehicles or not 1 <= given.shape[1] <= steps:
        raise PlanError(f"the plan has shape {given.shape}; expected {_expected(view)}")

    is_finite = np.isfinite(given)
    if not is_finite.all():
        row, column = np.argwhere(~is_finite)[0]
        value = "NaN" if np.isnan(given[row, column]) else "infinite"
        raise PlanError(f'the plan is {value} for vehicle "{view.vehicles[row]}" in column {column}')
    with np.errstate(over="ignore"):  # a long double may exceed every float
        plan_kw = np.array(given, float)
    return np.clip(plan_kw, -_MOST_KW, _MOST_KW, out=plan_kw)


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
    return f"an array of {vehicles} vehicles × 1 to {steps} steps"
