"""The cheapest plan in which vehicles only charge, by the quickest method that is exact for the view.

While the meter only buys, has no battery and is charged for its highest step, the building is just more unmanaged load,
and `column_generation` serves. Otherwise the plan comes from `two_way_search`, with no vehicle able to discharge.
"""

from dataclasses import replace

import numpy as np

from cosim.interface.cuts import FindCuts
from cosim.interface.view import View
from cosim.optimisation.column_generation import cheapest_cell_kw
from cosim.optimisation.meter_tariff import peak_is_by_step, unplanned_kw
from cosim.optimisation.two_way_program import TwoWayOptions
from cosim.optimisation.two_way_search import cheapest_within_cuts

_ONE_WAY = TwoWayOptions(wear=False, capacity_cost=0, friction=0, is_foresight_perfect=True, gap=1e-6)


def cheapest_one_way_cell_kw(view: View, find_cuts: FindCuts | None = None) -> np.ndarray:
    """The kW in each of `planned_cells` that serve as much need as the limits and cuts allow, at the least cost.

    A slope of the price is not seen.
    """
    if needs_meter_program(view):
        charging_only = replace(view, discharge_kw=np.zeros(len(view.vehicles)), charges=replace(view.charges, slope=0))
        return cheapest_within_cuts(charging_only, _ONE_WAY, find_cuts)
    if view.meter is not None:
        view = replace(view, unmanaged_kw=unplanned_kw(view))
    return cheapest_cell_kw(view, find_cuts)


def needs_meter_program(view: View) -> bool:
    """Whether a fleet that only charges pays anything but the price, and a charge on the meter's highest step."""
    has_battery = view.meter is not None and view.meter.battery is not None
    return has_battery or bool((unplanned_kw(view) < 0).any()) or not peak_is_by_step(view)
