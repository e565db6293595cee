"""What travels to a worker, and the fingerprint by which a sweep knows the runs that it has made."""

import shutil
from dataclasses import dataclass

import pandas as pd
import pytest

import cosim
from cosim.config.loading import read_draft
from cosim.studies.bundle import unpacked
from cosim.studies.packer import Packer
from cosim.studies.single import default_controllers
from tests.support.cases import DAY
from tests.support.studies import MINE, SCENARIO

pytestmark = pytest.mark.usefixtures("home")

KEEPS_ITS_OPTION = """
import cosim

class Keeper(cosim.Controller):
    def __init__(self, option):
        self.option = option

    def plan(self, view):
        return view.max_power_kw
"""


@dataclass
class Limits:
    most_kw: float


def pack(overrides=None, controller=MINE):
    return Packer([controller], default_controllers).pack(read_draft(SCENARIO).overridden(overrides))


def pack_with_option(home, option):
    (home / "keeper.py").write_text(KEEPS_ITS_OPTION)
    return pack({"controller.Keeper.option": option}, "keeper.py:Keeper")


def flat_prices(price):
    return pd.Series(price, pd.date_range(DAY, periods=24, freq="h", tz="UTC"))


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (SCENARIO, "vehicles = 5", "vehicles = 6"),
        ("prices.csv", "0.3", "0.4"),
        ("mine.py", "SHARE *", "2 * SHARE *"),
        ("beside.py", "0.5", "0.1"),
    ],
)
def test_a_change_to_any_file_that_a_run_depends_on_changes_its_fingerprint(home, file, old, new):
    before = pack().fingerprint
    path = home / file
    path.write_text(path.read_text().replace(old, new))
    assert pack().fingerprint != before


def test_a_study_that_is_moved_to_another_folder_keeps_its_fingerprint(home, tmp_path_factory, monkeypatch):
    before = pack().fingerprint
    elsewhere = shutil.copytree(home, tmp_path_factory.mktemp("moved") / "study")
    monkeypatch.chdir(elsewhere)
    assert pack().fingerprint == before


def test_an_object_counts_by_its_content():
    first, same, other = (pack({"prices.source": flat_prices(price)}) for price in (0.1, 0.1, 0.2))
    assert first.fingerprint == same.fingerprint
    assert first.fingerprint != other.fingerprint


def test_an_option_that_is_an_object_counts_by_its_content(home):
    first, same, other = (pack_with_option(home, Limits(most_kw)) for most_kw in (7, 7, 11))
    assert first.fingerprint == same.fingerprint
    assert first.fingerprint != other.fingerprint


@pytest.mark.parametrize("option", [None, Limits(7)], ids=str)
def test_an_option_reaches_the_controller_as_it_was_given(home, option):
    with unpacked(pack_with_option(home, option)) as here:
        assert here.controllers["Keeper"].option == option


def test_a_file_that_an_option_names_travels(home):
    (home / "weights.txt").write_text("1 2 3")
    bundle = pack_with_option(home, "weights.txt")
    (home / "weights.txt").unlink()
    with unpacked(bundle) as here, open(here.controllers["Keeper"].option) as file:
        assert file.read() == "1 2 3"


def test_an_option_that_cannot_travel_is_refused(home):
    with pytest.raises(cosim.InputError, match="option of type function cannot be pickled"):
        pack_with_option(home, lambda: 1)


def test_a_controller_that_is_an_object_is_refused():
    with pytest.raises(cosim.InputError, match="name its controllers"):
        pack(controller=cosim.controllers.Eager())
