"""What the operator of a large grid learns from its load flows, and keeps from one plan to the next."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from grids import Tangents


@dataclass
class StepMemory:
    """Of one step of the run. Its limits are on all vehicles' load, the unmanaged included."""

    room_kw: np.ndarray  # for each feeder, by the latest load flow
    planned_kw: float  # the plan's total in that load flow
    plugged_kw: float  # the most that its vehicles could have drawn
    tangents: list[Tangents] = field(default_factory=list)


class GridMemory(dict[int, StepMemory]):
    """By step of the run."""

    def forget_before(self, step: int) -> None:
        for past in [known for known in self if known < step]:
            del self[past]
