"""Turns any plan into currents that the chargers can give. `cosim.optimisation.rounding` has the method.

Two things are settled here, by rounding more than once. The grid's limits are learnt from the roundings that break
them. And under a demand charge, the meter is held to the lowest ceiling over the plan's peak that costs no need.
"""

from dataclasses import replace
from typing import cast

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts, FindCuts
from cosim.interface.grid_operator import GridModel
from cosim.interface.limits import limits_besides_site
from cosim.interface.view import Currents, View
from cosim.optimisation.meter_tariff import unplanned_kw
from cosim.optimisation.plan_course import plan_course
from cosim.optimisation.rounding import Rounding, TotalLimits
from fleets.arrays import sum_by
from fleets.columns import take_rows
from fleets.currents import TOLERANCE_KW

_ROUNDS_WITH_GRID = 8  # after these, what still breaks its limits is only lowered
_HALVINGS = 4  # of the range in which the ceiling is sought
_NO_LOSS_KW_STEPS = 1e-4


def to_currents(view: View, plan: np.ndarray, hold_grid: GridModel = False) -> np.ndarray:
    """A plan that the chargers can follow, as near to the given one as the limits allow.

    What rounding takes from one vehicle is handed on to others in the same step, and made up in its later steps. A last
    remainder of a need is given at the minimum current. The site limit, the connection and the circuits are held,
    but only where there is something to round: with no minimum current and no steps, the plan is returned as it is.

    Parameters
    ----------
    view
        What is being planned.
    plan
        Mean kW, vehicles × one or more of the view's steps. It may be sparse. A last row for the site's battery is kept
        as it is.
    hold_grid
        True also holds the grid's ratings by maximum flow, and "ac" its currents and voltages.

    Returns
    -------
    numpy.ndarray
        A plan of the same shape. If `view.currents` is None, it is the given one.

    Raises
    ------
    ValueError
        If the plan does not fit the view, or holds a value that is not finite.

    Examples
    --------
    >>> class Gentle(cosim.Controller):
    ...     def plan(self, view):
    ...         return cosim.to_currents(view, 0.3 * view.max_power_kw)
    """
    return currents_within(view, plan, view.grid.finder(hold_grid) if view.grid else None)


def currents_within(view: View, plan: np.ndarray, find_cuts: FindCuts | None) -> np.ndarray:
    """`to_currents` for a caller that has its own way to ask the grid."""
    if view.currents is None:
        return plan
    plan = _checked(view, plan)
    if not (abs(plan).sum() and (view.open_cells.step < plan.shape[1]).any()):
        return plan
    return _Task(view, view.currents, plan).solve(find_cuts)


def currents_over_soft_limit(view: View, plan: np.ndarray) -> np.ndarray:
    """`to_currents` with no site limit in the steps in which the plan passes it."""
    if view.currents is None:
        return plan
    limit_kw = view.site_limit_kw.copy()
    total_kw = plan.sum(axis=0)
    limit_kw[np.flatnonzero(total_kw > limit_kw[: len(total_kw)] + TOLERANCE_KW)] = np.inf
    return to_currents(replace(view, site_limit_kw=limit_kw), plan)


def _checked(view: View, plan: np.ndarray) -> np.ndarray:
    is_sparse = sparse.issparse(plan)
    checked = sparse.csr_array(plan) if is_sparse else np.asarray(plan, float)
    vehicles, steps = view.max_power_kw.shape
    has_battery = view.meter is not None and view.meter.battery is not None
    if checked.ndim != 2 or not (0 <= checked.shape[0] - vehicles <= has_battery and 1 <= checked.shape[1] <= steps):
        raise ValueError(f"the plan has shape {checked.shape}; expected {vehicles} vehicles × 1 to {steps} steps")
    if not np.isfinite(checked.data if is_sparse else checked).all():
        raise ValueError("the plan holds a value that is NaN or infinite")
    return cast(np.ndarray, checked)


class _Task:
    """One plan to be rounded. Its open cells are sorted by step."""

    def __init__(self, view: View, currents: Currents, plan: np.ndarray) -> None:
        self._view = view
        self._plan = plan
        self._steps = plan.shape[1]
        open_cells = view.open_cells
        is_covered = open_cells.step < self._steps
        cell_kw = np.zeros(len(open_cells))
        cell_kw[is_covered] = plan[open_cells.row[is_covered], open_cells.step[is_covered]]
        by_step = np.argsort(open_cells.step[is_covered], kind="stable")
        self._cells = take_rows(plan_course(view, currents, cell_kw, self._steps), by_step)
        self._given_kw = cell_kw[is_covered][by_step]

        self._battery_kw = None
        if plan.shape[0] > len(view.vehicles):
            self._battery_kw = sparse.csr_array(plan[-1:]).toarray()[0]
        self._totals = self._total_limits()

    def solve(self, find_cuts: FindCuts | None) -> np.ndarray:
        limits = limits_besides_site(self._view)
        cuts = self._on_cells(limits) if limits else None
        rounding = self._with_low_peak(cuts)
        rounds = 0
        while find_cuts and (broken := find_cuts(self._as_plan(rounding.power_kw))):
            broken = self._less_battery(broken)
            cuts = self._on_cells(broken) if cuts is None else cuts + self._on_cells(broken)
            rounds += 1
            if rounds <= _ROUNDS_WITH_GRID:
                rounding = self._with_low_peak(cuts)
                continue
            before_kw = rounding.power_kw
            rounding.hold(cuts)
            if np.array_equal(rounding.power_kw, before_kw):
                break
        return self._as_plan(rounding.power_kw)

    def _with_low_peak(self, cuts: Cuts | None) -> Rounding:
        price = self._view.price[: self._steps]
        best = Rounding(self._cells, self._totals, cuts, price)
        if not self._view.charges.demand_charge:
            return best
        ceiling_kw = self._ceiling_kw()
        too_low_kw = 0.0
        enough_kw = float((self._by_step(best.drawn_kw) - ceiling_kw).max())
        if enough_kw <= TOLERANCE_KW:
            return best

        least_lacking = best.lacking
        margin_kw = 0.0
        for _ in range(1 + _HALVINGS):
            totals = replace(self._totals, import_kw=np.minimum(self._totals.import_kw, ceiling_kw + margin_kw))
            tried = Rounding(self._cells, totals, cuts, price)
            if tried.lacking <= least_lacking + _NO_LOSS_KW_STEPS:
                best = tried
                enough_kw = margin_kw
            else:
                too_low_kw = margin_kw
            if enough_kw == 0:
                break
            margin_kw = (too_low_kw + enough_kw) / 2
        return best

    def _ceiling_kw(self) -> np.ndarray:
        """For each step, the vehicles' total that keeps the meter at the plan's peak, or at the one so far."""
        charges = self._view.charges
        period = charges.period[: self._steps]
        counts = charges.interval[: self._steps] >= 0
        planned_kw = self._by_step(self._cells.sign * self._cells.planned_kw)
        others_kw = self._others_kw()
        interval = charges.interval[: self._steps][counts]
        meter_kw = (others_kw + self._by_step(self._given_kw))[counts]
        mean_kw = np.bincount(interval, meter_kw)[interval] / np.bincount(interval)[interval]
        peak_kw = np.zeros(period[-1] + 1)
        peak_kw[0] = charges.peak_kw
        np.maximum.at(peak_kw, period[counts], mean_kw)
        given_kw = np.minimum(planned_kw, self._by_step(self._given_kw))  # it may be higher within an interval
        return np.where(counts, np.maximum(np.maximum(peak_kw[period] - others_kw, given_kw), 0), np.inf)

    def _others_kw(self) -> np.ndarray:
        """What the meter draws besides the planned vehicles, in each step."""
        return unplanned_kw(self._view)[: self._steps] + (0 if self._battery_kw is None else self._battery_kw)

    def _total_limits(self) -> TotalLimits:
        view = self._view
        planned = slice(self._steps)
        meter = view.meter
        if meter is None:
            return TotalLimits(view.site_limit_kw[planned], (view.site_limit_kw + view.unmanaged_kw)[planned])
        others_kw = self._others_kw()
        import_kw = view.site_limit_kw[planned]
        if self._battery_kw is not None:
            import_kw = np.clip(meter.connection_kw[planned] - others_kw, 0, meter.fleet_limit_kw[planned])
        all_curtailed_kw = others_kw + meter.solar_kw[planned]
        fleet_export_kw = (meter.fleet_limit_kw + view.unmanaged_kw)[planned]
        return TotalLimits(import_kw, np.clip(meter.export_limit_kw[planned] + all_curtailed_kw, 0, fleet_export_kw))

    def _less_battery(self, cuts: Cuts) -> Cuts:
        """What the site's battery, as planned, leaves of the grid's cuts."""
        if self._battery_kw is None:
            return cuts
        vehicles, view_steps = self._view.max_power_kw.shape
        first = vehicles * view_steps
        taken_kw = cuts.matrix[:, first : first + self._steps] @ self._battery_kw
        return Cuts(cuts.matrix[:, :first], np.maximum(cuts.limit_kw - taken_kw, 0))

    def _on_cells(self, cuts: Cuts) -> Cuts:
        """The same limits with a column for each cell here."""
        view_steps = len(self._view.price)
        return Cuts(cuts.matrix[:, self._cells.row.astype(np.int64) * view_steps + self._cells.step], cuts.limit_kw)

    def _by_step(self, cell_kw: np.ndarray) -> np.ndarray:
        return sum_by(self._cells.step, cell_kw, self._steps)

    def _as_plan(self, cell_kw: np.ndarray) -> np.ndarray:
        row = self._cells.row
        step = self._cells.step
        if self._battery_kw is not None:
            row = np.append(row, np.full(self._steps, len(self._view.vehicles)))
            step = np.append(step, np.arange(self._steps))
            cell_kw = np.append(cell_kw, self._battery_kw)
        if sparse.issparse(self._plan) and self._view.grid is None:
            return cast(np.ndarray, sparse.csr_array((cell_kw, (row, step)), shape=self._plan.shape))
        plan = np.zeros(self._plan.shape)
        plan[row, step] = cell_kw
        return plan
