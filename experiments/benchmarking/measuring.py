"""The time of a call, the time and memory of a process, and plain `runpp` as a reference."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from time import perf_counter
from typing import Generic, TypeVar

import pandapower as pp

import cosim
from benchmarking.process_memory import peak_bytes_below

HAS_NUMBA = find_spec("numba") is not None
ERROR_CHARACTERS = 2000  # shown from the end of a failed process's output

# A child's peak memory starts at its parent's size, so a small process stands between. It runs the command that it is
# given, and then prints the peak memory of that command's largest process.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_BYTES_PER_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024
_BYTES_PER_GB = 1e9

_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Timed(Generic[_Answer]):
    answer: _Answer
    seconds: float


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_gb: float  # of its largest process, or of all together if that was asked for


@dataclass(frozen=True)
class RunppReplay:
    seconds: float  # in `runpp` alone, without building each step's net
    difference_pu: float  # the largest in any bus's voltage, from the result that was replayed


def timed(work: Callable[..., _Answer], *arguments: object, **options: object) -> Timed[_Answer]:
    began = perf_counter()
    answer = work(*arguments, **options)
    return Timed(answer, seconds=perf_counter() - began)


def replay_with_runpp(result: cosim.Result) -> RunppReplay:
    """Solve each of a result's steps again with pandapower."""
    pp.runpp(result.net_at(0), numba=HAS_NUMBA)  # compiles, if there is numba
    seconds = 0.0
    largest_difference_pu = 0.0
    for step in range(len(result.steps)):
        net = result.net_at(step)
        seconds += timed(pp.runpp, net, numba=HAS_NUMBA).seconds
        difference_pu = (net.res_bus.vm_pu - result.voltage_pu.iloc[step]).abs().max()
        largest_difference_pu = max(largest_difference_pu, difference_pu)
    return RunppReplay(seconds, largest_difference_pu)


def measure_command(*arguments: str, together: bool = False) -> Usage:
    """Run `cosim` with these arguments, as `measure_python` does."""
    return measure_python("-m", "cosim", *arguments, together=together)


def measure_python(*arguments: str, together: bool = False) -> Usage:
    """Run a new Python process with these arguments, in an empty folder.

    With `together`, the memory is that of all its processes. Watching them takes a tenth of a core.
    """
    watched = [sys.executable, "-c", _WATCHER, sys.executable, *arguments]
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile("w+") as output,
        tempfile.TemporaryFile("w+") as errors,
    ):
        began = perf_counter()
        process = subprocess.Popen(watched, cwd=folder, stdout=output, stderr=errors)
        together_bytes = peak_bytes_below(process) if together else 0
        process.wait()
        seconds = perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{' '.join(arguments)} failed:\n{errors.read()[-ERROR_CHARACTERS:]}")
        largest_bytes = int(output.read().split()[-1]) * _BYTES_PER_MAXRSS_UNIT
    return Usage(seconds, peak_gb=max(together_bytes, largest_bytes) / _BYTES_PER_GB)
