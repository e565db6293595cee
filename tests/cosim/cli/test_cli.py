import json

import pytest

import cosim
from tests.support.cases import feeder, write_case

TRIPS = [("van", 1, 2, 5, 1, 1), ("van", 3, 3.5, 5, 1, 1)]
CONTROLLERS = """
import cosim

class Share(cosim.Controller):
    def __init__(self, share: float = 0.5):
        self.share = share

    def plan(self, view):
        return self.share * view.max_power_kw

class Broken(cosim.Controller):
    def plan(self, view):
        raise KeyError("oops")

class Interrupted(cosim.Controller):
    def plan(self, view):
        raise KeyboardInterrupt
"""


@pytest.fixture
def small(tmp_path):
    (tmp_path / "mine.py").write_text(CONTROLLERS)
    return write_case(tmp_path, sessions=[(0, 2, 30)], prices=[0.1, 0.2])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_run_prints_the_table_and_saves_what_the_interface_promises(command, tmp_path):
    status, out, err = command(
        "run", write_case(tmp_path / "case", trips=TRIPS, net=feeder(), prices=[1, 2, 3, 4]), "--out", "out"
    )
    assert status == 0
    assert out.split()[:5] == ["foresight:", "perfect", "eager", "price", "netflow"]
    assert "16/16" in err
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert [summary[key] for key in ("format", "vehicles", "buses", "steps")] == [1, 1, 2, 16]
    assert summary["controllers"]["price"]["cost"] == pytest.approx(10)
    assert set(summary["controllers"]["price"]["seconds"]) == {"plan", "load_flow", "total"}
    assert {"figures/load.png", "figures/loading_peak.pdf", "price/charging.csv"} <= set(summary["files"])
    again = cosim.run(tmp_path / "out/scenario.resolved.toml", "price")
    assert again.summary["cost"] == summary["controllers"]["price"]["cost"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "fleet.vehicels=3"], '--set: unknown key "fleet.vehicels". Did you mean "fleet.vehicles"?'),
        (["--set", "limit_kw=3"], 'Did you mean "site.limit_kw"?'),
        (["--set", "fleat.vehicles=3"], 'Did you mean "fleet.vehicles"?'),
        (["--set", "fleet.vehicles=many"], "fleet.vehicles = 'many': should be a valid integer"),
        (["--set", "fleet.vehicles=true"], "cannot be true or false"),
        (["--set", "fleet.soc_min=0.95"], "soc_min (0.95) must be below soc_max"),
        (["--set", "site.limit_kw=-5"], "must be 0 or more"),
        (["--set", "seed"], "KEY=VALUE"),
        (["--set", "timezone=Copenhagen"], 'Did you mean "Europe/Copenhagen"?'),
        (["--set", "start=2024-03-31T02:30:00"], "the clocks skip it"),
        (["--set", "hours=1.1"], "whole steps"),
        (["--set", "prices.source=absent.csv"], "absent.csv: No such file"),
        (["--set", "grid.source=absent.json"], "absent.json: No such file"),
        (["--set", "grid.source=pandapower:oberrhein"], "mv_oberrhein"),
        (["--set", "fleet.vehicles=1000000000"], "GB of memory"),
        (["--set", "grid.end_nodes=1000000000"], "lower grid.end_nodes"),
        (["--set", "days=1000000000"], "cannot fit in memory"),
        (["--set", "controller.price.speed=1"], 'Unknown key "controller.price.speed"'),
        (["--set", "controller.prize.horizon_hours=1"], 'Did you mean "price"?'),
        (["-c", "netflo"], 'Unknown controller "netflo". Did you mean "netflow"?'),
        (["-c", "absent.py:A"], "there is no file absent.py"),
        (["-c", "json:JSONDecoder"], "not a subclass of cosim.Controller"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(command, tmp_path, arguments, message):
    status, out, err = command("run", "site", *arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("trip", "message"),
    [
        (
            ("van", 3.25, 4, 1, 1, 1),
            'row 4: vehicle "van" leaves at 2024-01-17 03:15, before its previous trip ends at 2024-01-17 03:30',
        ),
        (("car", 3, 2, 1, 1, 1), 'row 4: vehicle "car" arrives at'),
        (("car", 2, 3, 1, 1, 99), "row 4: to_bus 99 is not a bus of the grid"),
        (("van", 5, 6, 1, 0, 1), "leaves from bus 0, but its previous trip ended at bus 1"),
    ],
)
def test_impossible_trips_are_refused_with_their_row(command, tmp_path, trip, message):
    status, _, err = command("check", write_case(tmp_path, trips=[*TRIPS, trip], net=feeder()))
    assert status == 2
    assert "fleet.csv, row 4" in err
    assert message in err


def test_init_check_and_list(command, tmp_path):
    assert command("init", "site", "mine")[0] == 0
    assert command("init", "bornholm", "mine")[0] == 2
    status, out, _ = command("check", "mine/scenario.toml", "--set", "hours=6")
    assert status == 0
    assert "24 steps of 15 minutes" in out
    assert "40 vehicles" in out
    assert [path.name for path in tmp_path.rglob("*")] == ["mine", "scenario.toml"]
    assert {"bornholm", "eager", "price", "netflow"} <= set(command("list")[1].split())


def test_any_pandapower_net_takes_the_place_of_bornholm(command):
    keys = ["--set", "grid.source=pandapower:mv_oberrhein", "--set", "fleet.vehicles=200"]
    assert command("run", "bornholm", "-c", "netflow", *keys)[0] == 0
    result = cosim.load_results("results/bornholm")["netflow"]
    assert result.voltage_pu.shape == (96, 179)
    assert result.summary["unmet_kwh"] == 0
    assert result.summary["load_flow"]["check"]["voltage_pu"] < 1e-6


def test_a_controller_from_a_file_takes_its_options(command, small):
    assert command("run", small, "-c", "mine.py:Share", "--set", "controller.Share.share=0.25", "--out", "out")[0] == 0
    assert cosim.load_results("out")["Share"].summary["energy_kwh"] == 5.5
    assert (
        "should be a valid number" in command("run", small, "-c", "mine:Share", "--set", "controller.Share.share=x")[2]
    )


@pytest.mark.parametrize("fails", ["Broken", "Interrupted"])
def test_a_failed_run_keeps_what_finished_and_never_touches_earlier_results(command, small, tmp_path, fails):
    status, _, err = command("run", small, "-c", "eager", "-c", f"mine.py:{fails}", "--out", "out")
    assert status == 1
    assert ('"Broken" failed at step 0' if fails == "Broken" else "Interrupted") in err
    assert list(cosim.load_results("out")) == ["eager"]
    before = contents(tmp_path / "out")
    assert command("run", small, "-c", "price", "-c", f"mine.py:{fails}", "--out", "out")[0] == 1
    assert before.items() <= contents(tmp_path / "out").items()
    assert list(cosim.load_results("out/incomplete-1")) == ["price"]


def test_out_replaces_only_its_own_files(command, small, tmp_path):
    theirs = contents(tmp_path)
    assert command("run", small, "--out", ".")[0] == 0
    for name in ("figures/mine.png", "price/notes.txt"):
        (tmp_path / name).write_bytes(theirs.setdefault(tmp_path / name, b"mine"))
    assert command("run", small, "-c", "eager", "--out", ".")[0] == 0
    assert theirs.items() <= contents(tmp_path).items()
    assert [path.name for path in (tmp_path / "price").iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("name", ["summary.json", "figures/load.png", "eager"])
def test_out_refuses_to_overwrite_a_strangers_file(command, small, tmp_path, name):
    (tmp_path / "out/figures").mkdir(parents=True)
    (tmp_path / "out" / name).write_text("{}")
    status, _, err = command("run", small, "--out", "out")
    assert status == 2
    assert f"it holds {name}" in err
    assert contents(tmp_path / "out") == {tmp_path / "out" / name: b"{}"}
