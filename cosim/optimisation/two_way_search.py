"""The cheapest plan that charges and discharges, found in rounds of `two_way_program`.

That program is convex because each cell has a variable for each direction. With losses it can pay to use both at once,
to burn energy at a negative price, which no charger does. Such a cell is held to its net direction from then on, and
the grid's cuts join in the same rounds. A plan that needed this may miss the optimum. The site's meter settles
in these rounds too: see `meter_program`.

A large fleet with no wear starts with only some of its flows, and gets more in these rounds: see `two_way_offering`.
Its power then lies on few cells, so `two_way_evening` spreads it out.
"""

from collections.abc import Sequence

import numpy as np

from cosim.interface.cuts import Cuts, FindCuts, plan_with_cuts
from cosim.interface.grid_operator import GridModel
from cosim.interface.limits import limits_besides_site
from cosim.interface.view import View
from cosim.optimisation.accepted_power import plannable_cell_kw
from cosim.optimisation.below_floor import counted_from_start, may_discharge
from cosim.optimisation.conic_cells import on_open_cells
from cosim.optimisation.due_energy import due_energy
from cosim.optimisation.meter_program import MeterProgram, planned_cells
from cosim.optimisation.meter_tariff import is_plain_tariff
from cosim.optimisation.offsets import refusing_offsets
from cosim.optimisation.two_way_evening import evened
from cosim.optimisation.two_way_flows import TwoWay
from cosim.optimisation.two_way_offering import Offering, is_worth_choosing
from cosim.optimisation.two_way_program import TwoWayOptimum, TwoWayOptions, cheapest_two_way, counts_wear

_NOISE_KW = 1e-6  # an interior-point solver never gives an exact zero
_CLEARLY_DRAINS_KW = 1e-3  # a cell whose flows about cancel in the battery is held to charging
_MAX_ROUNDS = 200  # more than the 100 rounds of AC cuts


def cheapest_two_way_plan(view: View, options: TwoWayOptions, hold_grid: GridModel) -> np.ndarray:
    """`cheapest_two_way_cell_kw` as a plan: vehicles × steps, and a row for the site's battery if it has one."""
    return planned_cells(view).as_plan(cheapest_two_way_cell_kw(view, options, hold_grid))


def cheapest_two_way_cell_kw(view: View, options: TwoWayOptions, hold_grid: GridModel) -> np.ndarray:
    """The net kW in each of `planned_cells` that serve as much need as the limits allow, at the least cost."""
    first_cuts = []
    if view.grid and hold_grid is True and len(view.open_cells) and planned_cells(view) is view.open_cells:
        # Rounds are dear, and full power draws every radial cut at once. These know no battery of the site.
        first_cuts = [view.grid.cuts(view.max_power_kw), view.grid.cuts(-view.max_discharge_kw)]
    return cheapest_within_cuts(view, options, view.grid.finder(hold_grid) if view.grid else None, first_cuts)


def cheapest_within_cuts(
    view: View, options: TwoWayOptions, finder: FindCuts | None, first_cuts: Sequence[Cuts] = ()
) -> np.ndarray:
    """The same with any source of cuts, and some that are known beforehand."""
    cells = planned_cells(view)
    if not len(cells):
        return np.zeros(0)
    rounds = _Rounds(view, options)
    for cuts in (limits_besides_site(view), *first_cuts):
        rounds.add_cuts(cuts)
    find_in_plan = refusing_offsets(view, finder)
    find_cuts = (lambda net_kw: find_in_plan(cells.as_plan(net_kw))) if find_in_plan else None
    net_kw = plan_with_cuts(
        rounds.solve, rounds.add_cuts, find_cuts, is_settled=rounds.is_settled, max_rounds=_MAX_ROUNDS
    )
    rounds.report_inexact()
    return net_kw


class _Rounds:
    """What one view's rounds have learnt so far: the cuts, the directions that are closed, and the flows on offer."""

    def __init__(self, view: View, options: TwoWayOptions) -> None:
        cells = view.open_cells
        share_given_back = np.minimum(view.discharge_kw / view.rating_kw, 1)
        self._view = counted_from_start(view)
        self._options = options
        self._cells = cells
        self._most_kw = TwoWay(
            charge=plannable_cell_kw(view, due_energy(view)),
            discharge=np.where(may_discharge(view), cells.read(view.max_power_kw) * share_given_back[cells.row], 0),
        )
        self._planned_cells = planned_cells(view)
        self._limits = Cuts.none(len(self._planned_cells))
        self._meter = None
        if view.meter is not None or not is_plain_tariff(view):
            most_total_kw = TwoWay(cells.sum_by_step(self._most_kw.charge), cells.sum_by_step(self._most_kw.discharge))
            self._meter = MeterProgram(view, most_total_kw)
        self._has_burnt = False
        self._is_large = is_worth_choosing(cells) and not counts_wear(view, options)
        self._offering: Offering | None = None
        self._is_settled = False

    def add_cuts(self, cuts: Cuts) -> None:
        """Take a limit on a single cell as a bound on the direction that it restrains, and keep the others as rows."""
        cuts = on_open_cells(cuts, self._planned_cells)
        is_bound = (np.diff(cuts.matrix.indptr) == 1) & (cuts.limit_kw >= 0)
        is_bound[is_bound] = cuts.matrix.indices[cuts.matrix.indptr[:-1][is_bound]] < len(self._cells)  # a vehicle's
        bounds = cuts.select(is_bound)
        for most_kw, sign in ((self._most_kw.charge, 1), (self._most_kw.discharge, -1)):
            weight = sign * bounds.matrix.data
            restrains = weight > 0
            np.minimum.at(most_kw, bounds.matrix.indices[restrains], bounds.limit_kw[restrains] / weight[restrains])
        self._limits += cuts.select(~is_bound)

    def solve(self) -> np.ndarray:
        """One round: the net kW in each planned cell."""
        if self._is_large:
            power_kw, could_gain = self._solve_with_offered_flows()
        else:
            power_kw = self._optimum(self._most_kw).power_kw
            could_gain = False
        burns = self._close_lesser_directions(power_kw)
        self._has_burnt |= burns
        self._is_settled = not (could_gain or burns) and (self._meter is None or self._meter.is_settled)

        net_kw = _without_noise(power_kw.charge - power_kw.discharge)
        if self._is_large and self._is_settled:
            net_kw = _without_noise(evened(self._view, self._cells, net_kw, self._most_kw, self._limits_on_vehicles()))
        return net_kw if self._meter is None else np.append(net_kw, self._meter.battery_kw)

    def is_settled(self) -> bool:
        """Whether the last round's plan burns no energy, and no other flows would make it cheaper."""
        return self._is_settled

    def report_inexact(self) -> None:
        """A note if a plan against the meter was not convex."""
        if self._meter is not None:
            self._meter.report_inexact(vehicles_burnt=self._has_burnt)

    def _optimum(self, most_kw: TwoWay, any_tie: bool = False) -> TwoWayOptimum:
        view = self._view
        return cheapest_two_way(view, self._cells, most_kw, self._limits, self._options, self._meter, any_tie=any_tie)

    def _limits_on_vehicles(self) -> Cuts:
        """What the battery, as last planned, leaves of the limits."""
        if self._meter is None:
            return self._limits
        cells = len(self._cells)
        matrix = self._limits.matrix
        return Cuts(matrix[:, :cells], self._limits.limit_kw - matrix[:, cells:] @ self._meter.battery_kw)

    def _solve_with_offered_flows(self) -> tuple[TwoWay, bool]:
        """The flows, and whether others could make the plan cheaper."""
        if self._offering is None:  # only now, as the first cuts shape the first offers
            self._offering = Offering(self._view, self._cells, self._most_kw, self._limits_on_vehicles(), self._options)
        optimum = self._optimum(self._offering.offered_kw(self._most_kw), any_tie=True)
        return optimum.power_kw, self._offering.widen(optimum, self._most_kw)

    def _close_lesser_directions(self, power_kw: TwoWay) -> bool:
        """Hold each cell that flows both ways to the direction in which its level moves. False if there is none."""
        efficiency = self._view.efficiency[self._cells.row]
        discharge_efficiency = self._view.discharge_efficiency[self._cells.row]
        burnt_kw = np.minimum(power_kw.charge, power_kw.discharge) * (1 / discharge_efficiency - efficiency)
        drains = efficiency * power_kw.charge < power_kw.discharge / discharge_efficiency - _CLEARLY_DRAINS_KW

        burns = burnt_kw > _NOISE_KW
        self._most_kw.charge[burns & drains] = 0
        self._most_kw.discharge[burns & ~drains] = 0
        return bool(burns.any())


def _without_noise(net_kw: np.ndarray) -> np.ndarray:
    return np.where(np.abs(net_kw) > _NOISE_KW, net_kw, 0)
