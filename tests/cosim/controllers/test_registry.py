"""Finding a controller by its name, and building it with its options."""

import re
import sys

import pytest

import cosim
from cosim.controllers import DynamicProgramming
from cosim.controllers.registry import resolve, resolve_all
from cosim.notes import Kind

OWN_CODE = """
import cosim

class Steady(cosim.Controller):
    def __init__(self, power_kw: float = 1.0):
        self.power_kw = power_kw

    def plan(self, view):
        return view.max_power_kw.clip(0, self.power_kw)

class EAGER(Steady):
    pass

class Planless(cosim.Controller):
    pass

class Stranger:
    pass
"""


@pytest.fixture(autouse=True)
def own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "own.py").write_text(OWN_CODE)
    (tmp_path / "broken.py").write_text("1 / 0")


@pytest.mark.parametrize("given", ["dp", DynamicProgramming, "cosim.controllers:DynamicProgramming"])
def test_a_built_in_controller_has_its_name_and_options_however_it_is_given(given):
    name, controller = resolve(given, {"dp": {"orders": 3, "horizon_hours": 48}})

    assert name == "dp"
    assert controller.orders == 3
    assert controller.horizon_hours == 48


def test_an_instance_keeps_its_own_options():
    assert resolve(DynamicProgramming(orders=2), {"dp": {"orders": 3}}).controller.orders == 2


def test_a_class_in_a_file_is_called_by_its_own_name_and_gets_its_annotated_types():
    name, controller = resolve("own.py:Steady", {"Steady": {"power_kw": "2.5"}})

    assert name == "Steady"
    assert controller.power_kw == 2.5


def test_a_file_is_run_again_after_an_edit(tmp_path):
    resolve("own.py:Steady", {})
    (tmp_path / "own.py").write_text(OWN_CODE.replace("1.0", "7.0"))

    assert resolve("own.py:Steady", {}).controller.power_kw == 7


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("eagre", 'Unknown controller "eagre". Did you mean "eager"?'),
        ("own.py", "Name its class too: own.py:MyController."),
        ("absent.py:Steady", "there is no file absent.py."),
        ("broken.py:Steady", "broken.py does not load. ZeroDivisionError"),
        ("own.py:Stedy", 'own.py has no class Stedy. Did you mean "Steady"?'),
        ("own.py:Stranger", "Stranger is not a subclass of cosim.Controller."),
        ("own.py:Planless", 'Controller "Planless" has no method plan(self, view).'),
    ],
)
def test_a_name_that_gives_no_controller_is_refused_with_the_cause(given, message):
    with pytest.raises(cosim.InputError, match=re.escape(message)):
        resolve(given, {})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dp": {"order": 3}}, 'Unknown key "controller.dp.order". Did you mean "orders"?'),
        ({"dp": {"orders": 0}}, "controller.dp.orders = 0: should be greater than or equal to 1."),
        ({"dp": {"horizon_hours": 0}}, 'Controller "dp": horizon_hours must be a number above 0, not 0.'),
        ({"stochastic": {"samples": 5}}, "[controller.stochastic]: scenarios (10) cannot be more than samples (5)."),
        ({"stochastik": {}}, '[controller.stochastik]: there is no such controller. Did you mean "stochastic"?'),
    ],
)
def test_faulty_options_are_refused_even_for_a_controller_that_does_not_run(options, message):
    with pytest.raises(cosim.InputError, match=re.escape(message)):
        resolve_all(["dp"], options)


def test_options_for_a_controller_from_elsewhere_get_a_note():
    controllers, (note,) = resolve_all(["eager", "eager"], {"Mine": {"power_kw": 2}})

    assert list(controllers) == ["eager"]
    assert note.kind is Kind.UNUSED_KEYS
    assert "[controller.Mine]" in note.text


def test_two_names_that_differ_only_in_case_are_refused():
    with pytest.raises(cosim.InputError, match='Two controllers are named "EAGER"'):
        resolve_all(["eager", "own.py:EAGER"], {})
