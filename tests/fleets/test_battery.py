import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from fleets import CELLS, CircuitBattery, LinearBattery


def advance(battery, *values):
    return [float(value[0]) for value in battery.advance(*(np.array([float(value)]) for value in values))]


def paper_model(cell, capacity_kwh, power_kw, soc, stop_soc, hours):
    """Equations (1) to (9) on a 400 V pack, in the paper's signs, integrated over time."""
    series = 400 / (1000 * cell.energy_kj / (3600 * cell.charge_ah))
    parallel = 3600 * capacity_kwh / cell.energy_kj / series

    def slopes(_, state):
        volts, ohm = series * cell.open_circuit_volts(state[0]), cell.resistance_ohm(state[0]) * series / parallel
        amps = (volts - np.sqrt(volts**2 + 4000 * ohm * power_kw)) / (2 * ohm)
        amps = np.clip(amps, (volts - series * cell.max_volts) / ohm, (volts - series * cell.min_volts) / ohm)
        amps = np.clip(amps, -parallel * cell.max_amps, parallel * cell.max_amps)
        eta = 1 + cell.efficiency_slope_s * abs(amps) / (3600 * cell.charge_ah * parallel)
        internal_watts = -amps * volts * (eta if power_kw >= 0 else 1 / eta)
        return internal_watts / 1000 / capacity_kwh, -amps * (volts - amps * ohm) / 1000

    def stop(_, state):
        return state[0] - stop_soc

    stop.terminal = True
    soc, metered_kwh = solve_ivp(slopes, (0, hours), [soc, 0], events=stop, rtol=1e-11, atol=1e-12, max_step=0.02).y[
        :, -1
    ]
    return soc * capacity_kwh, metered_kwh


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
    ours = advance(CircuitBattery(CELLS[name]), 26 * soc, 26 * stop_soc, 26, power_kw, hours)
    assert ours == pytest.approx(paper_model(CELLS[name], 26, power_kw, soc, stop_soc, hours), abs=tolerance_kwh)


@pytest.mark.parametrize(("name", "mean_volts"), [("saft-vl45e", 3.644), ("a123-26650", 3.200)])
def test_reconstructed_curves_hold_the_energy_of_table_one(name, mean_volts):
    assert quad(CELLS[name].open_circuit_volts, 0, 1)[0] == pytest.approx(mean_volts, abs=1e-3)


def test_linear_battery_loses_both_ways_and_stops_at_its_bounds():
    battery = LinearBattery(0.8)
    assert advance(battery, 10, 30, 40, 10, 1) == pytest.approx([18, 10])
    assert advance(battery, 26, 30, 40, 10, 1) == pytest.approx([30, 5])
    assert advance(battery, 20, 8, 40, -4, 1) == pytest.approx([15, -4])
    assert advance(battery, 10, 8, 40, -4, 1) == pytest.approx([8, -1.6])


@pytest.mark.parametrize("name", CELLS)
def test_the_guaranteed_efficiency_holds_at_any_level_and_lower_power(name):
    rng, battery, full = np.random.default_rng(1), CircuitBattery(CELLS[name]), np.ones(500)
    efficiency, _ = battery.guarantee(5 * full, 22 * full, 25 * full, 22 * full)
    before_kwh = rng.uniform(5, 21, 500)
    after_kwh, metered_kwh = battery.advance(before_kwh, 22 * full, 25 * full, rng.uniform(1, 22, 500), full / 4)
    assert np.all(after_kwh - before_kwh >= efficiency * metered_kwh - 1e-9)
    assert np.all(after_kwh - before_kwh < metered_kwh)
