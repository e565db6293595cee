"""The limits on sums of powers that are known before planning. This is the one place to add such a limit.

Write a function from the view to its `Cuts`, and list it in `LIMITS`. For a 20 kW circuit that feeds three vehicles,
picked by their ids because a vehicle's row changes from view to view:

    def circuit_limit(view: View) -> Cuts:
        on_circuit = np.isin(view.vehicles, ["van-1", "van-2", "van-3"])
        return limit_on_sum(view, 20, members=on_circuit)

A limit must allow the plan that charges nothing, since too little power is a shortfall and never an error. No planner
needs to know of it, as each takes its limits from here in one of three ways:

- `all_limits`, as rows of its program.
- `limits_besides_site`, as rows, where it holds the site limit more cheaply as a bound on the fleet's total.
- `curtailed`, where it is a heuristic that has no rows.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.fuse_rows import fuse_limits
from cosim.interface.view import View

Limit = Callable[[View], Cuts]


def limit_on_sum(view: View, limit_kw: ArrayLike, members: np.ndarray | None = None) -> Cuts:
    """Hold the summed power of some vehicles, with a row for each step in which they could exceed the limit.

    Parameters
    ----------
    view
        What is being planned.
    limit_kw
        One value, or one for each step. Infinite where there is no limit.
    members
        Whether each vehicle counts. By default all do.
    """
    cells = view.open_cells
    vehicles, steps = cells.plan_shape
    most_kw = cells.read(view.max_power_kw)
    if members is not None:
        most_kw[~members[cells.row]] = 0
    by_step_kw = np.broadcast_to(np.asarray(limit_kw, float), steps)
    could_exceed = cells.sum_by_step(most_kw) > by_step_kw

    counts = could_exceed[cells.step] & (most_kw > 0)
    row_of_step = np.cumsum(could_exceed) - 1
    entries = (np.ones(counts.sum()), (row_of_step[cells.step[counts]], cells.cell[counts]))
    matrix = sparse.csr_array(entries, shape=(could_exceed.sum(), vehicles * steps))
    return Cuts(matrix, by_step_kw[could_exceed])


def site_limit(view: View) -> Cuts:
    """The whole fleet draws no more than the unmanaged vehicles leave of the site limit."""
    return limit_on_sum(view, view.site_limit_kw)


LIMITS: list[Limit] = [site_limit, fuse_limits]


def all_limits(view: View) -> Cuts:
    """The rows of every limit in `LIMITS`."""
    return _rows_of(LIMITS, view)


def limits_besides_site(view: View) -> Cuts:
    """The rows of every limit that is not already held by keeping the fleet's total within `view.site_limit_kw`."""
    return _rows_of([limit for limit in LIMITS if limit is not site_limit], view)


def curtailed(view: View, plan: np.ndarray) -> np.ndarray:
    """A plan that only charges, scaled down where it breaks one of `limits_besides_site`.

    The cells of a broken limit all lose the same share. What they lose is not made up in other steps.
    """
    limits = limits_besides_site(view)
    if not limits:
        return plan
    adds_load = limits.matrix.maximum(0)  # no cell may count on another, which may be curtailed too, to offset it
    load_kw = adds_load @ plan.ravel()
    share_that_fits = np.divide(limits.limit_kw, load_kw, out=np.ones(len(limits)), where=load_kw > limits.limit_kw)
    row, cell = adds_load.nonzero()
    share_kept = np.ones(plan.size)
    np.minimum.at(share_kept, cell, share_that_fits[row])
    return plan * share_kept.reshape(plan.shape)


def _rows_of(limits: Sequence[Limit], view: View) -> Cuts:
    if view.circuits is None:  # joining even an empty set copies the others
        limits = [limit for limit in limits if limit is not fuse_limits]
    if not limits:
        return Cuts.none(len(view.vehicles) * len(view.price))
    first, *others = (limit(view) for limit in limits)
    return sum(others, start=first)
