"""Refuses a file or a run that is too large, before anything large is built."""

import os
from contextlib import suppress
from pathlib import Path

from cosim.errors import InputError, blame

MAX_FILE_BYTES, MAX_ROWS, MAX_STEPS = 500_000_000, 5_000_000, 2_000_000
# Rough bytes. For `city` they add up to 4 GB, where it peaks at 2.7.
_START_UP = 400e6
_PER_BUS, _PER_BUS_STEP, _PER_BUS_WINDOW_STEP = 7000, 48, 60
_PER_STAY, _PER_VEHICLE_WINDOW_STEP, _PER_STEP = 2500, 200, 1500


def check_file(path: Path, unpacked_bytes: int = 0) -> None:
    with blame(path, OSError):
        if not path.is_file():
            path.stat()
            raise InputError(f"{path} is not a file.")
        if max(path.stat().st_size, unpacked_bytes) > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: it holds more than {MAX_FILE_BYTES / 1e6:.0f} MB, which is the limit. "
                f"Keep the part that you need."
            )


def check_size(steps: float, window_steps: float, buses: float, vehicles_in_view: float, stays: float) -> None:
    needs = {
        f"{buses:,.0f} buses over {steps:,.0f} steps (lower grid.end_nodes, or shorten the run)": buses
        * (_PER_BUS + _PER_BUS_STEP * steps + _PER_BUS_WINDOW_STEP * window_steps),
        f"{vehicles_in_view:,.0f} vehicles with {stays:,.0f} stays (lower fleet.vehicles, or shorten the run)": (
            _PER_STAY * stays + _PER_VEHICLE_WINDOW_STEP * vehicles_in_view * window_steps
        ),
        f"{steps:,.0f} steps (lower hours or days, or raise step_minutes)": _PER_STEP * steps,
    }
    total, memory = _START_UP + sum(needs.values()), _memory_bytes()
    if total > memory:
        raise InputError(
            f"The run needs about {total / 1e9:,.0f} GB of memory and this machine has {memory / 1e9:,.0f} GB. "
            f"Most of it is for {max(needs, key=needs.__getitem__)}."
        )
    if steps > MAX_STEPS:
        raise InputError(
            f"The run has {steps:,.0f} steps, and the limit is {MAX_STEPS:,}. "
            f"Lower hours or days, or raise step_minutes."
        )


def _memory_bytes() -> float:
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for container_limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path(container_limit).read_text()))
    return min(limits, default=64e9)  # Windows tells neither
