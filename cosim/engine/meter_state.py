"""The site's meter during a run: the battery's level, the solar that is curtailed, and the bill."""

import numpy as np

from cosim.engine.billing import Bill
from cosim.interface.meter import Meter, SiteBattery
from cosim.scenario.meter import Site
from cosim.scenario.scenario import Scenario
from fleets import NO_BUS


class MeterState:
    """Arrays have a value for each step. `bill.power_kw` is the meter's power."""

    def __init__(self, scenario: Scenario, site: Site, bill: Bill) -> None:
        self._site = site
        self._export_price = scenario.tariff.export_price
        self._step_hours = scenario.clock.step_hours
        self.bill = bill
        self.bill_alone = Bill(scenario.tariff, self._step_hours)  # of the building and solar

        steps = scenario.clock.steps
        self.curtailed_kw = np.zeros(steps)
        self.battery_kw = np.zeros(steps)
        self.battery_kwh = np.zeros(steps)  # at the step's end
        self.energy_kwh = 0.0 if site.battery is None else site.battery.initial_soc * site.battery.capacity_kwh
        self.initial_kwh = self.energy_kwh  # where the results begin

    @property
    def battery(self) -> SiteBattery | None:
        """The battery as it is now."""
        keys = self._site.battery
        if keys is None:
            return None
        return SiteBattery(
            capacity_kwh=keys.capacity_kwh,
            power_kw=keys.power_kw,
            efficiency=keys.efficiency,
            discharge_efficiency=keys.efficiency,
            energy_kwh=self.energy_kwh,
            final_kwh=self.initial_kwh,
            bus=NO_BUS if self._site.bus is None else self._site.bus,
        )

    def shown(self, steps: slice, fleet_limit_kw: np.ndarray) -> Meter:
        """The meter in a view of these steps, which begin now."""
        site = self._site
        return Meter(
            building_kw=site.building_kw[steps].copy(),
            solar_kw=site.solar_kw[steps].copy(),
            connection_kw=site.connection_kw[steps].copy(),
            export_limit_kw=site.export_limit_kw[steps].copy(),
            fleet_limit_kw=fleet_limit_kw,
            battery=self.battery,
        )

    def room_kw(self, steps: slice) -> np.ndarray:
        """What the connection leaves for all vehicles in these steps, which begin now. It may be negative."""
        return self._site.room_kw[steps]

    def settle(self, step: int, fleet_kw: float, planned_kw: float | None) -> None:
        """Run the battery, curtail the solar and bill the meter. `planned_kw` is the battery's, if a plan has it."""
        site = self._site
        if (battery := self.battery) is not None:
            self._run_battery(step, battery, planned_kw or 0.0)
        uncurtailed_kw = site.net_load_kw[step] + fleet_kw + self.battery_kw[step]
        self.curtailed_kw[step] = site.curtailed_kw(step, uncurtailed_kw)
        self.bill.add(step, uncurtailed_kw + self.curtailed_kw[step])
        self.bill_alone.add(step, site.alone_kw[step])

    def end_warmup(self) -> None:
        """The battery must now end with the level that it has."""
        self.initial_kwh = self.energy_kwh

    def columns(self) -> dict[str, np.ndarray]:
        """The meter's part of a result's `steps`, with the warm-up."""
        site = self._site
        columns = {
            "export_price": self._export_price,
            "building_kw": site.building_kw,
            "solar_kw": site.solar_kw - self.curtailed_kw,
            "curtailed_kw": self.curtailed_kw,
            "meter_kw": self.bill.power_kw,
            "connection_kw": site.connection_kw,
            "export_limit_kw": site.export_limit_kw,
            "bill": self.bill.cost,
        }
        if site.battery is not None:
            columns |= {"battery_kw": self.battery_kw, "battery_kwh": self.battery_kwh}
        return columns

    def _run_battery(self, step: int, battery: SiteBattery, asked_kw: float) -> None:
        hours = self._step_hours
        most_in_kw = min(battery.power_kw, (battery.capacity_kwh - battery.energy_kwh) / battery.efficiency / hours)
        most_out_kw = min(battery.power_kw, battery.energy_kwh * battery.discharge_efficiency / hours)
        power_kw = min(max(asked_kw, -most_out_kw), most_in_kw)
        stored_kw = power_kw * battery.efficiency if power_kw > 0 else power_kw / battery.discharge_efficiency
        self.energy_kwh = float(np.clip(battery.energy_kwh + stored_kw * hours, 0, battery.capacity_kwh))
        self.battery_kw[step] = power_kw
        self.battery_kwh[step] = self.energy_kwh
