"""What the benchmarks share: timing, the pandapower reference, and the table of ratios."""

import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from time import perf_counter
from typing import TypeVar

import pandapower as pp

import cosim

HAS_NUMBA = find_spec("numba") is not None
Row = tuple[str, float, str, float]
# A child's peak memory starts at its parent's size, so a small process stands between.
_WATCHER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_Answer = TypeVar("_Answer")


def timed(work: Callable[..., _Answer], *arguments: object, **options: object) -> tuple[_Answer, float]:
    """What a call returns, and its seconds."""
    began = perf_counter()
    answer = work(*arguments, **options)
    return answer, perf_counter() - began


def runpp_day(result: cosim.Result) -> tuple[float, float]:
    """The seconds that `runpp` alone takes for a result's steps, and its largest voltage difference from the result."""
    pp.runpp(result.net_at(0), numba=HAS_NUMBA)  # compiles, if there is numba
    total_s, difference_pu = 0.0, 0.0
    for step in range(len(result.steps)):
        net = result.net_at(step)
        total_s += timed(pp.runpp, net, numba=HAS_NUMBA)[1]
        difference_pu = max(difference_pu, (net.res_bus.vm_pu - result.voltage_pu.iloc[step]).abs().max())
    return total_s, difference_pu


def command(*arguments: str) -> tuple[float, float]:
    return python("-m", "cosim", *arguments)


def python(*arguments: str) -> tuple[float, float]:
    """The seconds and the peak GB of a new process, or of its largest child, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        began = perf_counter()
        line = [sys.executable, "-c", _WATCHER, sys.executable, *arguments]
        size = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=False)
        if size.returncode:
            raise RuntimeError(f"{' '.join(arguments)} failed:\n{size.stderr[-2000:]}")
        return perf_counter() - began, int(size.stdout.split()[-1]) / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def report(rows: list[Row]) -> None:
    """Each row is a measure, its value, "at least" or "at most", and its target. Exits with 1 if any is missed."""
    print(f"\n{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, ", end="")
    print(f"pandapower {pp.__version__} {'with' if HAS_NUMBA else 'without'} numba")
    met = [value >= target if bound == "at least" else value <= target for _, value, bound, target in rows]
    for (name, value, bound, target), is_met in zip(rows, met, strict=True):
        print(f"{name:<58}{value:>10.3g}   {bound} {target:<7g}{'met' if is_met else 'MISSED'}")
    sys.exit(0 if all(met) else 1)
