"""A benchmark's rows, each a measured value with its target, and the table that shows them."""

import os
import platform
import sys
from dataclasses import dataclass
from typing import Literal, NoReturn

import pandapower as pp

from benchmarking.measuring import HAS_NUMBA


@dataclass(frozen=True)
class Target:
    side: Literal["at least", "at most"]
    bound: float


@dataclass(frozen=True)
class Row:
    measure: str
    value: float
    target: Target

    @property
    def is_met(self) -> bool:
        if self.target.side == "at least":
            return self.value >= self.target.bound
        return self.value <= self.target.bound

    def __str__(self) -> str:
        verdict = "met" if self.is_met else "MISSED"
        return f"{self.measure:<66}{self.value:>10.3g}   {self.target.side} {self.target.bound:<7.3g}{verdict}"


def at_least(bound: float) -> Target:
    return Target("at least", bound)


def at_most(bound: float) -> Target:
    return Target("at most", bound)


def report_and_exit(rows: list[Row]) -> NoReturn:
    """Print the machine and the rows. The exit status is 1 if any target is missed."""
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    numba = "with numba" if HAS_NUMBA else "without numba"
    print(f"\n{machine}, pandapower {pp.__version__} {numba}")
    for row in rows:
        print(row)
    all_met = all(row.is_met for row in rows)
    sys.exit(0 if all_met else 1)
