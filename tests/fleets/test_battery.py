"""The linear battery by hand, and the equivalent circuit against `solve_ivp`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from fleets import CELLS, CircuitBattery, LinearBattery

PACK_VOLTS = 400


def advance_one(battery, **values):
    """`battery.advance` for one pack, in plain numbers: the kWh stored afterwards, and the kWh metered."""
    arrays = {name: np.array([value], float) for name, value in values.items()}
    charged = battery.advance(**arrays)
    return charged.after_kwh.item(), charged.metered_kwh.item()


def advance_as_in_the_paper(cell, stored_kwh, stop_kwh, capacity_kwh, power_kw, hours):
    """Equations (1) to (9) of Sundström and Binding on a whole pack, in their signs, integrated over time."""
    mean_cell_volts = 1000 * cell.energy_kj / (3600 * cell.charge_ah)
    cells = 3600 * capacity_kwh / cell.energy_kj
    in_series = PACK_VOLTS / mean_cell_volts
    in_parallel = cells / in_series

    def slopes(_, state):
        soc, _ = state
        volts = in_series * cell.open_circuit_volts(soc)
        ohm = cell.resistance_ohm(soc) * in_series / in_parallel
        amps = (volts - np.sqrt(volts**2 + 4 * ohm * 1000 * power_kw)) / (2 * ohm)  # (1)
        amps = np.clip(amps, (volts - in_series * cell.max_volts) / ohm, (volts - in_series * cell.min_volts) / ohm)
        amps = np.clip(amps, -in_parallel * cell.max_amps, in_parallel * cell.max_amps)  # (5)
        efficiency = 1 + cell.efficiency_slope_s * abs(amps) / (3600 * cell.charge_ah * in_parallel)  # (9)
        internal_kw = -amps * volts / 1000 * (efficiency if power_kw >= 0 else 1 / efficiency)  # (8)
        terminal_kw = -amps * (volts - amps * ohm) / 1000
        return internal_kw / capacity_kwh, terminal_kw

    def distance_to_stop(_, state):
        soc, _ = state
        return soc - stop_kwh / capacity_kwh

    distance_to_stop.terminal = True
    initial_state = [stored_kwh / capacity_kwh, 0]
    path = solve_ivp(slopes, (0, hours), initial_state, events=distance_to_stop, rtol=1e-11, atol=1e-12, max_step=0.02)
    final_soc, metered_kwh = path.y[:, -1]
    return final_soc * capacity_kwh, metered_kwh


@pytest.mark.parametrize("name", CELLS)
@pytest.mark.parametrize(
    ("power_kw", "soc", "stop_soc", "hours", "tolerance_kwh"),
    [
        (3.5, 0.2, 0.9, 0.25, 1e-7),
        (16, 0.3, 0.8, 0.5, 1e-7),
        (16, 0.7, 0.8, 1.0, 1e-7),  # fills up on the way
        (-11, 0.8, 0.2, 0.75, 1e-7),
        (-11, 0.25, 0.2, 1.0, 1e-7),
        (50, 0.6, 0.95, 0.2, 3e-3),  # the Saft cell meets its voltage limit, a kink for the quadrature
        (100, 0.2, 0.9, 0.1, 3e-3),  # and its current limit
    ],
)
def test_circuit_battery_follows_solve_ivp(name, power_kw, soc, stop_soc, hours, tolerance_kwh):
    pack = {"capacity_kwh": 26, "stored_kwh": 26 * soc, "stop_kwh": 26 * stop_soc}

    ours = advance_one(CircuitBattery(CELLS[name]), **pack, power_kw=power_kw, hours=hours)

    expected = advance_as_in_the_paper(CELLS[name], **pack, power_kw=power_kw, hours=hours)
    assert ours == pytest.approx(expected, abs=tolerance_kwh)


@pytest.mark.parametrize(
    ("name", "mean_volts"),
    [
        ("saft-vl45e", 3.644),  # 590.4 kJ over 45 Ah
        ("a123-26650", 3.200),  # 26.5 kJ over 2.3 Ah
    ],
)
def test_reconstructed_curves_hold_the_energy_of_table_one(name, mean_volts):
    integral, _ = quad(CELLS[name].open_circuit_volts, 0, 1)

    assert integral == pytest.approx(mean_volts, abs=1e-3)


@pytest.mark.parametrize(
    ("stored_kwh", "stop_kwh", "power_kw", "after_kwh", "metered_kwh"),
    [
        (10, 30, 10, 18, 10),  # stores 0.8 × 10 kWh
        (26, 30, 10, 30, 5),  # has room for 4 kWh, which take 4 / 0.8
        (20, 8, -4, 15, -4),  # giving 4 kWh takes 4 / 0.8 from the battery
        (10, 8, -4, 8, -1.6),  # has 2 kWh to spare, of which 0.8 × 2 come out
    ],
)
def test_linear_battery_loses_both_ways_and_stops_at_its_bounds(stored_kwh, stop_kwh, power_kw, after_kwh, metered_kwh):
    battery = LinearBattery(efficiency=0.8)

    outcome = advance_one(
        battery, stored_kwh=stored_kwh, stop_kwh=stop_kwh, capacity_kwh=40, power_kw=power_kw, hours=1
    )

    assert outcome == pytest.approx((after_kwh, metered_kwh))


@pytest.mark.parametrize("name", CELLS)
def test_the_guaranteed_efficiency_holds_at_any_level_and_lower_power(name):
    battery = CircuitBattery(CELLS[name])
    packs = 500
    capacity_kwh = np.full(packs, 25.0)
    high_kwh = np.full(packs, 22.0)
    guarantee = battery.guarantee(np.full(packs, 5.0), high_kwh, capacity_kwh, power_kw=np.full(packs, 22.0))

    rng = np.random.default_rng(1)
    before_kwh = rng.uniform(5, 21, packs)
    power_kw = rng.uniform(1, 22, packs)
    charged = battery.advance(before_kwh, high_kwh, capacity_kwh, power_kw, hours=np.full(packs, 0.25))

    gained_kwh = charged.after_kwh - before_kwh
    assert np.all(gained_kwh >= guarantee.efficiency * charged.metered_kwh - 1e-9)
    assert np.all(gained_kwh < charged.metered_kwh)


def test_a_level_that_newtons_method_cannot_find_is_an_error():
    cell = replace(CELLS["saft-vl45e"], resistance_ohm=lambda soc: np.full_like(soc, np.nan))

    with pytest.raises(RuntimeError, match="Newton's method"):
        advance_one(CircuitBattery(cell), stored_kwh=5, stop_kwh=20, capacity_kwh=20, power_kw=3, hours=1)
