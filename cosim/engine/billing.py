"""A bill that is drawn up step by step."""

import numpy as np

from cosim.scenario.tariff import Tariff


class Bill:
    """What one power costs under a tariff. The demand charge is billed as the peak rises, at an interval's end."""

    def __init__(self, tariff: Tariff, step_hours: float) -> None:
        self._tariff = tariff
        self._step_hours = step_hours
        self.power_kw = np.zeros(len(tariff.price))  # for each step
        self.cost = np.zeros(len(tariff.price))
        self.peak_kw = np.zeros(tariff.period[-1] + 1)  # for each billing period

    def add(self, step: int, power_kw: float) -> None:
        """Call it once for each step, in their order."""
        tariff = self._tariff
        period = tariff.period[step]
        self.power_kw[step] = power_kw
        peak_rise_kw = max(tariff.intervals.closing_kw(step, self.power_kw) - self.peak_kw[period], 0)
        self.peak_kw[period] += peak_rise_kw
        self.cost[step] = tariff.energy_cost(step, power_kw, self._step_hours) + tariff.demand_charge * peak_rise_kw

    def billed_peak_kw(self, first_step: int) -> float | None:
        """The highest peak of the billing periods from that step's on. None with no demand charge."""
        if not self._tariff.demand_charge:
            return None
        return float(self.peak_kw[self._tariff.period[first_step] :].max())

    def demand_cost(self, first_step: int) -> float:
        """The demand charge of the billing periods from that step's on."""
        return float(self._tariff.demand_charge * self.peak_kw[self._tariff.period[first_step] :].sum())
