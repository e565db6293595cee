"""The figures of a site's meter, plugs and circuits, read back from what they draw."""

import pandas as pd
import pytest

import cosim
from cosim import figures
from cosim.figures.standard_set import drawings_for
from tests.support.cases import DAY


def heights_by_label(axes):
    return {line.get_label(): list(line.get_ydata()[:-1]) for line in axes.get_lines()}


def spans_by_label(axes):
    """The bottom and the top of each layer of a stack."""
    heights = {layer.get_label(): layer.get_paths()[0].vertices[:, 1] for layer in axes.collections}
    return {label: (values.min(), values.max()) for label, values in heights.items()}


@pytest.fixture
def depot(case):
    """Two cars of 11 kW want one plug for two hours, beside a building of 5 kW and solar of 8 kW."""
    circuits = [{"name": "yard", "limit_kw": 10}]
    site = {"connection_kw": 20, "export_limit_kw": 2, "building": 5, "solar": 8, "circuits": circuits}
    keys = {"step_minutes": 60, "site": site, "chargers": {"plugs": 1}}
    return cosim.Scenario.load(case(sessions=[(0, 2, 11), (0, 2, 11)], prices=[1, 1], **keys))


def test_the_meter_is_stacked_by_source_against_both_limits(depot):
    (axes,) = figures.meter(cosim.compare(depot, ["eager"])).axes
    spans = {"building": (0, 5), "vehicles": (5, 16), "solar": (-8, 0), "curtailed": (-8, -7)}
    assert spans_by_label(axes) == spans
    assert list(heights_by_label(axes).values()) == [[8, -2], [20, 20], [-2, -2]]


def test_a_queue_that_no_controller_changes_is_drawn_once(depot):
    (axes,) = figures.plugs(cosim.compare(depot, ["eager", "llf"])).axes
    assert spans_by_label(axes) == {"at a plug": (0, 1), "waiting": (1, 2)}
    assert heights_by_label(axes) == {"plugs": [1, 1]}


def test_saved_results_have_the_sites_figures_in_their_report(depot, tmp_path):
    cosim.save_results(tmp_path / "out", depot, cosim.compare(depot, ["eager"]))
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert report.count("<figure>") == 5  # with load and price
    assert '<td class="text">yard</td><td class="text">all</td><td>110.0</td>' in report
    (axes,) = figures.circuits(cosim.load_results(tmp_path / "out")).axes
    assert heights_by_label(axes)["all phases"] == pytest.approx([110, 0])


def test_of_many_circuits_the_most_loaded_are_mapped_by_phase():
    # Circuit n carries n amperes of its 100 on L2. Only 18 of the 20 fit.
    amperes = pd.Series(range(1, 21))
    names = "c" + amperes.astype(str)
    chargers = pd.DataFrame({"charger": names, "circuit": names, "power_kw": 0.23 * amperes, "phase": "L2"})
    sessions = pd.DataFrame({"arrive": f"{DAY} 00:00", "depart": f"{DAY} 01:00", "energy_kwh": 0.23 * amperes})
    scenario = {
        "step_minutes": 60,
        "fleet": {"source": sessions.assign(charger=names), "charger_table": chargers},
        "site": {"circuits": [{"name": name, "limit_a": 100} for name in names]},
    }
    figure = figures.circuits(cosim.compare(scenario, ["eager"]))
    axes = figure.axes[0]
    assert figure.get_suptitle() == "The 18 most loaded of 20 circuits"
    assert [label.get_text() for label in axes.get_yticklabels()[:4]] == ["c3 L1", "c3 L2", "c3 L3", "c4 L1"]
    assert axes.images[0].get_array()[:5, 0].tolist() == pytest.approx([0, 3, 0, 0, 4])


def test_a_long_run_shows_the_day_that_passes_the_connection(case):
    sessions = [(1, 2, 5), (49, 50, 11)]
    scenario = case(sessions=sessions, hours=120, step_minutes=60, site={"connection_kw": 8})
    results = cosim.compare(scenario, ["eager"])
    mean_day, worst_day = figures.meter(results).axes
    assert heights_by_label(mean_day)["meter"][1] == pytest.approx(16 / 5)
    assert heights_by_label(mean_day)["highest of any day"][1] == pytest.approx(11)
    assert "19 Jan" in worst_day.get_xlabel()
    assert "beyond the connection" in figures.worst_day(results).get_suptitle()


@pytest.mark.parametrize("name", ["meter", "plugs", "circuits"])
def test_a_fleet_alone_has_no_such_figure(case, name):
    results = cosim.compare(case(sessions=[(0, 2, 11)], prices=[1, 1]), ["eager"])
    assert name not in drawings_for(results["eager"])
    with pytest.raises(cosim.InputError, match="to draw"):
        getattr(figures, name)(results)
