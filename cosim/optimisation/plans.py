"""The last touches that planners give a plan."""

import numpy as np

from cosim.interface.view import View

NOISE_KW = 1e-9  # less than this is left over from rounding, and would count as a charging event


def without_noise(power_kw: np.ndarray, noise_kw: float = NOISE_KW) -> np.ndarray:
    """Charging powers with zero in place of all that are no more than `noise_kw`, negative ones included."""
    return np.where(power_kw > noise_kw, power_kw, 0)


def first_half(view: View, plan: np.ndarray) -> np.ndarray:
    """Keep half of a plan that stops short of the run's end, so that the next window overlaps it."""
    if view.reaches_end:
        return plan
    kept_steps = max(1, plan.shape[1] // 2)
    return plan[:, :kept_steps]
