"""A name that results cannot be saved under is refused before step 0, and every other is saved."""

from pathlib import Path

import pytest

import cosim

SLASHED_PY = """
import cosim

class Slashed(cosim.Controller):
    def plan(self, view):
        return view.max_power_kw

Slashed.__name__ = "fast/slow"
"""


class NeverPrepared(cosim.Controller):
    def prepare(self, briefing):
        raise AssertionError("the name was not refused first")

    def plan(self, view):
        return view.max_power_kw


@pytest.mark.parametrize("name", ["fast/slow", "a\\b", "..", "", " ", "a:b", "two\nlines", "é" * 128, "Summary.csv"])
def test_compare_refuses_it_before_any_controller_is_prepared(case, name):
    with pytest.raises(cosim.InputError, match="cannot be the name of a folder, since"):
        cosim.compare(case(sessions=[(0, 1, 5)], hours=1), {"first": NeverPrepared, name: "eager"})


@pytest.mark.parametrize("arguments", [["run"], ["sweep", "--vary", "seed=1"], ["hosting"]])
def test_a_command_refuses_it_before_any_work(command, arguments):
    Path("slashed.py").write_text(SLASHED_PY)
    status, out, err = command(*arguments, "site", "-c", "slashed.py:Slashed", "--out", "out")
    assert (status, out) == (2, "")
    assert err.startswith('error: A controller: "fast/slow" cannot be the name of a folder')


def test_unusual_names_are_saved_and_outlast_drawing_again(case, command, tmp_path, no_report):
    names = ["price (12 h)", "50 % føtex", "figures", "grid"]
    scenario = case(sessions=[(0, 1, 5)], hours=1)
    cosim.save_results(tmp_path / "out", scenario, cosim.compare(scenario, dict.fromkeys(names, "eager")))
    assert command("report", "out")[0] == 0
    assert list(cosim.load_results(tmp_path / "out")) == names
