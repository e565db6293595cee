"""The charging problem of one view as a linear program, which every optimising controller builds on.

Its columns are the plan's cells in kW, then for each stay three energies in kWh: the level charged by its end, the
essential need left unmet, and what else is left unmet (leaving full, and the reserve). A stay's row says: level = the
level before + charging + what is unmet. Energy that a trip lacks is lost for good; the rest is still missing next time.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.view import View

# Costs per kWh, with prices scaled to at most PRICE_SCALE. Need comes first, then the reserve, then money.
PRICE_SCALE, RESERVE_COST, UNMET_COST = 1e3, 3e4, 1e6


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` with `balance @ x == 0` and `lower <= x <= upper`."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    balance: sparse.csr_array
    cells: int


def due_kwh(view: View) -> tuple[np.ndarray, np.ndarray]:
    """What to charge within the view by each stay's end: the essential need, and all that is wanted."""
    stays, last = view.stopovers, np.diff(view.stopovers.row, append=-1) != 0
    later_hours = np.maximum(stays.depart_hours - len(view.price) * view.step_hours, 0)
    later_kwh = np.minimum(stays.power_kw, view.accepted_kw[stays.row]) * later_hours
    essential_kwh, need_kwh = (np.maximum(kwh - later_kwh, 0) for kwh in (stays.essential_kwh, stays.need_kwh))
    return essential_kwh, np.clip(view.reserve_kwh[stays.row] * last, need_kwh, np.maximum(stays.room_kwh, need_kwh))


def build_program(view: View) -> Program:
    stays, slots = view.stopovers, view.slots
    count, cells, (need_kwh, reserve_kwh) = len(stays), view.max_power_kw.size, due_kwh(view)
    stay, follows = np.arange(count), np.flatnonzero(np.diff(stays.row) == 0) + 1
    rows = np.r_[slots.stay, stay, follows, stay, stay, follows]
    columns = np.r_[slots.cell, cells + np.r_[stay, follows - 1, count + stay, 2 * count + np.r_[stay, follows - 1]]]
    values = np.r_[
        slots.share * view.step_hours, np.repeat([-1, 1, -1], [count, len(follows) + 2 * count, len(follows)])
    ]
    cell_cost = np.tile(ranked_prices(view.price) * view.step_hours, len(view.vehicles))
    return Program(
        cost=np.r_[cell_cost, np.repeat([0, UNMET_COST, RESERVE_COST], count)],
        lower=np.r_[np.zeros(cells), reserve_kwh, np.zeros(2 * count)],
        upper=np.r_[
            view.max_power_kw.ravel(), np.maximum(stays.room_kwh, reserve_kwh), need_kwh, reserve_kwh - need_kwh
        ],
        balance=sparse.csr_array((values, (rows, columns)), shape=(count, cells + 3 * count)),
        cells=cells,
    )


def ranked_prices(price: np.ndarray) -> np.ndarray:
    """Scaled prices in which the earlier of two equal steps is the cheaper. No two different prices swap places."""
    scaled = PRICE_SCALE * price / (np.abs(price).max() or 1)
    gap = np.diff(np.unique(np.append(scaled, 0))).min(initial=1.0)
    return scaled + min(gap / 2, 1e-2) * np.arange(1, len(price) + 1) / len(price)


def site_cuts(view: View) -> Cuts:
    """The site limit (5c), in the steps where the fleet could exceed it."""
    vehicles, steps = view.max_power_kw.shape
    tight = np.flatnonzero(view.max_power_kw.sum(axis=0) > view.site_limit_kw)
    row, vehicle = np.nonzero(view.max_power_kw[:, tight].T)
    matrix = sparse.csr_array(
        (np.ones(len(row)), (row, vehicle * steps + tight[row])), shape=(len(tight), vehicles * steps)
    )
    return Cuts(matrix, view.site_limit_kw[tight])


def first_half(view: View, plan: np.ndarray) -> np.ndarray:
    """Keep half of a plan that stops short of the run's end, so that the next window overlaps it."""
    return plan if view.reaches_end else plan[:, : max(1, plan.shape[1] // 2)]


def load_highs(
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    matrix: sparse.csc_array,
    row_lower: np.ndarray,
    row_upper: np.ndarray,
) -> highspy.Highs:
    highs, (rows, columns) = highspy.Highs(), matrix.shape
    highs.silent()
    starts, indices, nowhere = (
        matrix.indptr[:-1].astype(np.int32),
        matrix.indices.astype(np.int32),
        np.zeros(0, np.int32),
    )
    statuses = (
        highs.addRows(rows, row_lower, row_upper, 0, nowhere, nowhere, np.zeros(0)),
        highs.addCols(columns, cost, lower, upper, matrix.nnz, starts, indices, matrix.data),
    )
    if highspy.HighsStatus.kError in statuses:
        raise RuntimeError("HiGHS refused the problem: it holds a value that is NaN or too large")
    return highs


def run_highs(highs: highspy.Highs) -> highspy.HighsSolution:
    """Solve to optimality. Anything less is an error, never an answer."""
    highs.run()
    if highs.getModelStatus() not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty):
        raise RuntimeError(f"HiGHS found no optimum: {highs.modelStatusToString(highs.getModelStatus())}")
    return highs.getSolution()
