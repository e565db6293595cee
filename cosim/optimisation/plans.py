"""The last touches that planners give a plan."""

import numpy as np

from cosim.interface.view import View
from cosim.notes import Kind, Note

NOISE_KW = 1e-9  # less than this is left over from rounding, and would count as a charging event
_ROUNDING_HOURS = 1e-9


def without_noise(power_kw: np.ndarray, noise_kw: float = NOISE_KW) -> np.ndarray:
    """Charging powers with zero in place of all that are no more than `noise_kw`, negative ones included."""
    return np.where(power_kw > noise_kw, power_kw, 0)


def firm_part(view: View, plan: np.ndarray) -> np.ndarray:
    """The steps of a plan that are to be followed. A note says so if the view is too short to plan them well."""
    report_short_window(view)
    return plan[:, : view.firm_steps]


def report_short_window(view: View) -> None:
    """For a planner that minimises cost: a note if the view ends before something that bears on its firm steps."""
    if not view.reaches_end and (unseen := _what_outlasts(view)):
        hours = len(view.price) * view.step_hours
        text = (
            f"A window of {hours:g} h ends before {unseen}, which can cost money and leave energy unmet. "
            "Raise horizon_hours: even cosim.AtLeast(24), the built-in planners' default, grows only so far. "
            "The controller optimum shows what is lost."
        )
        view.report(Note(Kind.SHORT_HORIZON, text))


def report_unused_site(view: View) -> None:
    """For a planner that knows the meter only by `view.site_limit_kw`: a note on what it leaves unused."""
    if view.meter is None:
        return
    if (view.meter.solar_kw > view.meter.building_kw).any():
        text = "It holds the connection, but does not plan to use the solar that would be exported. price does."
        view.report(Note(Kind.CONTROLLER, text))
    if view.meter.battery is not None:
        text = "It does not dispatch the site's battery, which shaves the meter's peak by itself. price does."
        view.report(Note(Kind.CONTROLLER, text))


def _what_outlasts(view: View) -> str:
    """What bears on the firm steps, and ends only after the view. Empty if nothing does."""
    stays = view.stopovers
    ends_later = stays.depart_hours > len(view.price) * view.step_hours + _ROUNDING_HOURS
    begins_in_firm_part = stays.arrive_hours < view.firm_steps * view.step_hours
    if (ends_later & begins_in_firm_part & (stays.need_kwh > 0)).any():
        return "a stay that it has begun"
    sees_the_arrivals = (stays.arrive_hours > 0).any()  # if not, a longer window would show no more
    if view.charges.demand_charge and view.charges.share_in_view[0] < 1 and sees_the_arrivals:
        return "the demand charge's billing period"
    return ""
