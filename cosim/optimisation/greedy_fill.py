"""The cheapest plan of vehicles that share no limit. It needs no solver."""

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.charging_program import Program, ranked_prices


def fill_cheapest(
    view: View, program: Program, chosen: np.ndarray, upper_kw: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each chosen vehicle's plan within its row of `upper_kw`, and the kWh that it is left short.

    Stay by stay: keep as candidates only the cheapest kWh that still fit in the battery, and take what is needed.
    This is optimal unless it uses a step that two stays share, whose power a plan cannot divide at will.
    """
    stays, slots = view.stopovers, view.slots
    price = ranked_prices(view.price)
    by_price = np.argsort(price, kind="stable")
    place, position = np.argsort(by_price), np.cumsum(chosen) - 1
    rank = np.arange(len(stays)) - np.searchsorted(stays.row, stays.row)
    slot_rank = np.where(chosen[slots.row], rank[slots.stay], -1)
    candidates_kwh, taken_kwh = np.zeros((2, *upper_kw.shape))
    level_kwh, short_kwh = np.zeros((2, len(upper_kw)))
    for turn in range(rank[chosen[stays.row]].max() + 1):
        slot, stay = np.flatnonzero(slot_rank == turn), np.flatnonzero((rank == turn) & chosen[stays.row])
        row, step = position[slots.row[slot]], slots.step[slot]
        candidates_kwh[row, place[step]] += upper_kw[row, step] * slots.share[slot] * view.step_hours
        row = position[stays.row[stay]]
        fits_kwh = (program.upper[program.cells + stay] - level_kwh[row])[:, None]
        needs_kwh = np.maximum(program.lower[program.cells + stay] - level_kwh[row], 0)
        offer_kwh = candidates_kwh[row]
        cheaper_kwh = np.cumsum(offer_kwh, axis=1) - offer_kwh
        take_kwh = np.clip(needs_kwh[:, None] - cheaper_kwh, 0, offer_kwh)
        candidates_kwh[row] = np.clip(fits_kwh - cheaper_kwh, 0, offer_kwh) - take_kwh
        taken_kwh[row] += take_kwh
        short_kwh[row] += needs_kwh - take_kwh.sum(axis=1)
        level_kwh[row] += needs_kwh
    taken_kwh += candidates_kwh * (price[by_price] < 0)
    plan_kw = np.minimum(taken_kwh[:, place] / view.step_hours, upper_kw)
    return np.where(plan_kw > 1e-9, plan_kw, 0), short_kwh


def hold_to_accepted_power(view: View, program: Program) -> None:
    """Lower the program's bounds to what each battery takes at any level, unless that would leave its vehicle short."""
    upper_kw, rating_kw = program.upper[: program.cells].reshape(view.max_power_kw.shape), view.rating_kw
    limited = view.accepted_kw < rating_kw
    if limited.any():
        held_kw = upper_kw[limited] * (view.accepted_kw / rating_kw)[limited, None]
        short = fill_cheapest(view, program, limited, held_kw)[1] > 1e-6
        upper_kw[limited] = np.where(short[:, None], upper_kw[limited], held_kw)
