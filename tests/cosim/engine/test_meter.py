"""The site's meter: a building, solar and a battery behind a connection."""

import pytest

import cosim
from tests.support.cases import write_case, write_series


def hourly(folder, name, values_kw):
    return write_series(folder / f"{name}.csv", values_kw, header="power (kW)")


def test_eager_passes_the_connection_beside_a_building(tmp_path):
    site = {"connection_kw": 30, "building": {"source": hourly(tmp_path, "building", [26, 26, 10, 10])}}
    case = write_case(tmp_path, sessions=[(0, 4, 28)], prices=[0.1, 0.1, 0.3, 0.3], step_minutes=60, site=site)
    result = cosim.run(case, "eager")
    assert result.steps.meter_kw.tolist() == pytest.approx([37, 37, 16, 10])
    assert result.summary["cost"] == pytest.approx(4.00)
    assert result.summary["bill"] == pytest.approx(15.20)
    assert result.summary["meter_peak_kw"] == pytest.approx(37)
    assert result.summary["steps_over_connection"] == 2
