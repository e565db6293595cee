"""What a load flow gives. Buses and branches are in the order of the grid's `bus_table` and `branch_table`."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class GridState:
    """One solved step. No supply shows as NaN."""

    voltage_pu: np.ndarray  # for each bus
    loading_percent: np.ndarray  # for each branch
    node_pu: np.ndarray  # the complex voltage at each node
    by_runpp: bool


@dataclass(frozen=True)
class GridHistory:
    """A row for each step, which is NaN until a state is stored there."""

    voltage_pu: np.ndarray  # steps × buses
    loading_percent: np.ndarray  # steps × branches

    def store(self, step: int, state: GridState) -> None:
        self.voltage_pu[step] = state.voltage_pu
        self.loading_percent[step] = state.loading_percent

    def repeat(self, step: int, earlier_step: int) -> None:
        """Give a step the values of an earlier one."""
        self.voltage_pu[step] = self.voltage_pu[earlier_step]
        self.loading_percent[step] = self.loading_percent[earlier_step]
