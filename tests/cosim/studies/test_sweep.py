import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import pytest

import cosim
from tests.support.cases import feeder, write_case, write_series

MINE = '''
import os, signal, time
from pathlib import Path
import cosim
from beside import SHARE

class Mine(cosim.Controller):
    """Logs each run, and misbehaves on the seed that its options name."""

    def __init__(self, log: str = "", dies: int = 0, hangs: int = 0, fails: int = 0):
        self.log, self.dies, self.hangs, self.fails = log, dies, hangs, fails

    def prepare(self, briefing):
        print("controllers may print")
        if self.log:
            again = Path(self.log).exists() and str(briefing.seed) in Path(self.log).read_text().split()
            with open(self.log, "a") as log:
                print(briefing.seed, file=log)
            if briefing.seed == abs(self.dies) and not again:
                os.kill(os.getppid() if self.dies < 0 else os.getpid(), signal.SIGKILL)
            if briefing.seed == self.hangs and not again:
                time.sleep(60)
        if briefing.seed == self.fails:
            raise KeyError("oops")

    def plan(self, view):
        return SHARE * view.max_power_kw
'''
VARY = {"seed": [1, 2, 3], "site.limit_kw": [8, 30]}
CONTROLLERS = ["price", "mine.py:Mine"]


@pytest.fixture
def home(tmp_path, monkeypatch):
    folder = tmp_path / "home"
    write_case(folder, prices=[0.3, 0.1, 0.2] * 8, fleet={"vehicles": 5}, step_minutes=60)
    (folder / "mine.py").write_text(MINE)
    (folder / "beside.py").write_text("SHARE = 0.5")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "beside", raising=False)
    return folder


def figures(table):
    return table.drop(columns=[*table.filter(like="seconds"), "run"])


def logged(home):
    return sorted(map(int, (home / "log").read_text().split())) if (home / "log").exists() else []


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError


@pytest.fixture
def scheduler(tmp_path):
    """A real scheduler and two workers on loopback, in a folder of their own."""
    folder, dask = tmp_path / "cluster", [sys.executable, "-m", "dask"]
    folder.mkdir()
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "scheduler.json",
    ]
    lines = [
        [*dask, "scheduler", "--port", "0", *common],
        *[[*dask, "worker", "--nthreads", "1", "--no-nanny", *common]] * 2,
    ]
    with ExitStack() as stack:
        for line in lines:
            process = stack.enter_context(subprocess.Popen(line, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        wait_for(lambda: (folder / "scheduler.json").exists() and (folder / "scheduler.json").read_text().endswith("}"))
        yield json.loads((folder / "scheduler.json").read_text())["address"]


def test_one_worker_two_and_a_cluster_give_the_same_figures(home, scheduler):
    one, two = (
        cosim.sweep("scenario.toml", VARY, CONTROLLERS, out=f"out{workers}", workers=workers) for workers in (1, 2)
    )
    direct = cosim.run(cosim.Scenario.load("scenario.toml", {"seed": 3, "site.limit_kw": 8}), "price")
    assert one.set_index([*VARY, "controller"]).cost[3, 8, "price"] == direct.summary["cost"]
    assert cosim.load_results(f"out1/runs/{one.run[8]}")["price"].charging.equals(direct.charging)
    assert pd.read_csv("out1/sweep.csv").cost.tolist() == pytest.approx(one.cost.tolist())

    def hide_the_files(done, _):  # the cluster has no use of this disk; one of its workers dies on seed 2
        for name in ("prices.csv", "mine.py", "beside.py") if not done else ():
            (home / name).unlink()

    dying = {"controller.Mine": {"log": str(home / "log"), "dies": -2}}
    far = cosim.sweep(
        "scenario.toml", VARY, CONTROLLERS, out="far", overrides=dying, scheduler=scheduler, on_run=hide_the_files
    )
    assert len(one) == 12
    assert figures(one).equals(figures(two))
    assert figures(one).equals(figures(far))
    assert logged(home) == [1, 1, 2, 2, 2, 3, 3]


def test_a_worker_that_is_killed_loses_no_run(home):
    dying = {"controller.Mine": {"log": str(home / "log"), "dies": 2}}
    table = cosim.sweep("scenario.toml", {"seed": [1, 2, 3]}, CONTROLLERS[1:], out="out", overrides=dying, workers=2)
    assert (table.seed.tolist(), table.error.isna().all(), logged(home)) == ([1, 2, 3], True, [1, 2, 2, 3])


def test_a_sweep_that_is_killed_resumes_with_what_is_missing(home):
    line = [
        sys.executable,
        "-m",
        "cosim",
        "sweep",
        "scenario.toml",
        "--vary",
        "seed=1..4",
        "-c",
        "mine.py:Mine",
        "--out",
        "out",
    ]
    line += ["--workers", "1", "--set", f"controller.Mine.log={home / 'log'}", "--set", "controller.Mine.hangs=3"]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as first:
        wait_for(lambda: 3 in logged(home) and len(list(home.glob("out/runs/*/summary.json"))) == 2)
        os.kill(first.pid, signal.SIGKILL)
    again = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "2 of 4 runs to do" in again.stderr
    assert logged(home) == [1, 2, 3, 3, 4]
    assert pd.read_csv("out/sweep.csv").seed.tolist() == [1, 2, 3, 4]


def test_a_changed_scenario_input_or_controller_is_never_answered_from_old_results(home):
    def cost():
        done = []
        table = cosim.sweep(
            "scenario.toml", {"seed": [1]}, CONTROLLERS[1:], out="out", on_run=lambda count, _: done.append(count)
        )
        return table.cost[0], done[0]

    costs = [cost()[0]]
    assert cost() == (costs[0], 1)
    for change in (
        lambda: write_series(home / "prices.csv", [0.4, 0.1, 0.2] * 8),
        lambda: (home / "beside.py").write_text("SHARE = 0.1"),
        lambda: (home / "mine.py").write_text(MINE.replace("SHARE *", "2 * SHARE *")),
        lambda: (home / "scenario.toml").write_text(
            (home / "scenario.toml").read_text().replace("vehicles = 5", "vehicles = 6")
        ),
    ):
        change()
        costs.append(cost()[0])
    assert len(set(costs)) == 5


def test_a_run_that_fails_is_listed_while_the_others_go_on(home, command, monkeypatch):
    monkeypatch.chdir(home)
    arguments = [
        "scenario.toml",
        "--vary",
        "seed=1,2",
        "--vary",
        "hours=24,48",
        "-c",
        "price",
        "-c",
        "mine.py:Mine",
        "--out",
        "out",
    ]
    status, out, err = command("sweep", *arguments, "--set", "controller.Mine.fails=2")
    errors = pd.read_csv("out/sweep.csv").set_index(["hours", "seed", "controller"]).error.sort_index()
    assert (status, errors[24].isna().tolist()) == (1, [True, True, False, True])
    assert "KeyError: 'oops'" in errors[24, 2, "Mine"]
    assert errors[48].str.contains(f"{home / 'prices.csv'}: no values from").all()
    assert "error: seed=2, hours=24, Mine:" in err
    assert "price" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "fleet.vehicels=1,2"], 'Did you mean "fleet.vehicles"'),
        (["--vary", "seed=1,1"], "stands twice"),
        (["--vary", "seed"], "KEY=V1,V2"),
        (["--vary", "seed=1", "--set", "seed=2"], "also set"),
        (["--vary", "seed=1", "--workers", "0"], "1 or more"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(command, tmp_path, arguments, message):
    status, _, err = command("sweep", "site", "--out", "out", *arguments)
    assert (status, message in err, list(tmp_path.iterdir())) == (2, True, [])


def test_diverged_steps_show_in_the_table_and_the_report(command, tmp_path):
    path = write_case(tmp_path, sessions=[(0, 1, 900, 1)], hours=2, step_minutes=60, net=feeder(length_km=2))
    status, out, err = command(
        "sweep", path, "--vary", "fleet.charger_kw=1,900", "-c", "eager", "--out", "out", "--workers", "1"
    )
    assert (status, "Diverged steps" in out, "probably the worst" in err) == (0, True, True)
    assert "probably the worst" in (tmp_path / "out/report.html").read_text("utf-8")
