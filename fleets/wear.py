"""The capacity that a battery loses by use.

With a mean power P(k) in step k, in kW, and steps of h hours, the share of its capacity that is lost in step k is

    fade(k) = β · h · P(k)² + η · (P(k) − P(k − 1))²

The first term is for the energy that passes in either direction, and the second for changes of power. A vehicle that
is not plugged in has P = 0, so plugging in and out are changes too.

This is (4) of Limouzadeh and Kargar, "Optimal Charge-Discharge Scheduling of Electric Vehicles Considering Their
Battery Lifetime". Their steps last an hour, so they have no h.
"""

import numpy as np


def step_fade(power_kw: np.ndarray, previous_kw: np.ndarray, step_hours: float, beta: float, eta: float) -> np.ndarray:
    """The share of its capacity that each battery loses in one step. `beta` is per kW² and hour, and `eta` per kW²."""
    by_throughput = beta * step_hours * power_kw**2
    by_change = eta * (power_kw - previous_kw) ** 2
    return by_throughput + by_change
