"""What the fleet pays: energy by the step, fees, a price that rises with load, and a charge on the peak."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cosim.clock import Clock
from cosim.config.schema import PriceSettings


@dataclass(frozen=True)
class Tariff:
    """Arrays have a value for each step."""

    price: np.ndarray  # per kWh bought, fees included, on top of the base load
    export_price: np.ndarray  # per kWh sold, which earns no fees
    slope: float  # the rise of both for each kW more
    demand_charge: float  # per kW of each billing period's highest step
    period: np.ndarray

    def energy_cost(self, step: int, power_kw: float, step_hours: float) -> float:
        """The price's integral over the fleet's load: (3) of Limouzadeh and Kargar."""
        price = self.price if power_kw > 0 else self.export_price
        return float((price[step] + self.slope * power_kw / 2) * power_kw * step_hours)


def build_tariff(keys: PriceSettings, price: np.ndarray, base_load_kw: np.ndarray, clock: Clock) -> Tariff:
    """`price` is the source's. Periods are laid over it minute by minute, later ones on top."""
    fee = np.full(clock.steps, keys.fee)
    if keys.periods:
        minutes = pd.date_range(clock.start, clock.end, freq="min", inclusive="left")
        hour, by_minute = (
            minutes.hour + (minutes.minute + 0.5) / 60,
            np.repeat([price, fee], clock.step_s // 60, axis=1),
        )
        for period in keys.periods:
            begins, ends = period.hours
            inside = (hour >= begins) & (hour < ends) if begins < ends else (hour >= begins) | (hour < ends)
            inside &= np.isin(minutes.dayofweek, period.weekdays) & np.isin(minutes.month, period.months)
            for values, value in zip(by_minute, (period.price, period.fee), strict=True):
                if value is not None:
                    values[inside] = value
        by_step = by_minute.reshape(2, clock.steps, -1)
        price, fee = np.where(np.ptp(by_step, axis=2) == 0, by_step[:, :, 0], by_step.mean(axis=2))
    price, local = price + keys.slope * base_load_kw, clock.times.tz_convert(clock.start.tz)
    month = (12 * local.year + local.month).to_numpy(int)
    return Tariff(
        price + fee, price, keys.slope, keys.demand_charge, (month - month[0]) * (keys.demand_period == "month")
    )
