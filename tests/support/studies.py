"""A small scenario to sweep, with a controller of the user's own that can be told to misbehave."""

import time

from tests.support.cases import write_case

SCENARIO = "scenario.toml"
MINE = "mine.py:Mine"
MINE_PY = '''
import os, signal, time
from pathlib import Path
import cosim
from beside import SHARE

class Mine(cosim.Controller):
    """Logs the seed of each run. The other options are seeds: on those it misbehaves."""

    def __init__(self, log: str = "", dies: int = 0, kills_parent: int = 0, hangs: int = 0, fails: int = 0):
        self.log = log
        self.dies = dies
        self.kills_parent = kills_parent
        self.hangs = hangs
        self.fails = fails

    def prepare(self, briefing):
        print("controllers may print")
        if briefing.seed == self.fails:
            raise KeyError("oops")
        if not self.log:
            return
        with open(self.log, "a") as log:
            print(briefing.seed, file=log)
        is_first_try = Path(self.log).read_text().split().count(str(briefing.seed)) == 1
        if is_first_try:
            self.misbehave(briefing.seed)

    def misbehave(self, seed):
        if seed == self.dies:
            os.kill(os.getpid(), signal.SIGKILL)
        if seed == self.kills_parent:
            os.kill(os.getppid(), signal.SIGKILL)
        if seed == self.hangs:
            time.sleep(60)

    def plan(self, view):
        return SHARE * view.max_power_kw
'''
PATIENCE_S = 120


def write_study(folder):
    """Five commuters for a day, with their prices in prices.csv, and mine.py, which imports beside.py."""
    write_case(folder, prices=[0.3, 0.1, 0.2] * 8, fleet={"vehicles": 5}, step_minutes=60)
    (folder / "mine.py").write_text(MINE_PY)
    (folder / "beside.py").write_text("SHARE = 0.5")


def logged_seeds(log):
    """The seed of each run that Mine has begun, in ascending order."""
    if not log.exists():
        return []
    return sorted(int(seed) for seed in log.read_text().split())


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.05)
