"""The grid operator, who answers a proposed plan. A controller never sees the grid itself."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from cosim.engine.ac_cuts import AcCuts
from cosim.interface.cuts import Cuts
from cosim.interface.grid_operator import GridOperator
from cosim.interface.view import Slots
from cosim.notes import Kind, Note, Report
from cosim.phrases import some

if TYPE_CHECKING:
    from grids import Congestion, Grid, Parts


@dataclass(frozen=True)
class OtherLoad:
    """The stays of unmanaged vehicles: their buses, and their expected kW in each step."""

    bus: np.ndarray
    power_kw: np.ndarray


class Operator(GridOperator):
    """Checks plans for one view against the base load that it expects. A plan may have fewer columns than the view."""

    def __init__(
        self,
        grid: Grid,
        first_step: int,
        slots: Slots,
        stay_bus: np.ndarray,
        max_power_kw: np.ndarray,
        other: OtherLoad,
        report: Report,
    ) -> None:
        self._grid, self._first_step, self._slots, self._stay_bus = grid, first_step, slots, stay_bus
        self._max_power_kw, self._other, self._report = max_power_kw, other, report

    def cuts(self, plan: np.ndarray) -> Cuts:
        """Limits that the plan breaks in either direction, by maximum flow: no losses, reactive power or voltage.

        A bottleneck that is found in one step comes with its limits for all the steps in which it could bind.
        """
        extra_kw = self._gather(plan, self._stay_node, self._grid.flow_network.nodes)
        cuts = self._as_cuts(self._congestion.cuts(extra_kw))
        if (extra_kw < 0).any():
            exports = self._as_cuts(self._export_congestion.cuts(-extra_kw))
            cuts += Cuts(-exports.matrix, exports.limit_kw)
        return cuts

    def ac_cuts(self, plan: np.ndarray, max_rounds: int = 100) -> Cuts:
        """Limits that the plan breaks under the AC load flow: on currents, and on voltages at both ends of the band.

        They are tangents, so ask again until none is left. After `max_rounds` answers it gives up, with a note.
        """
        return self._ac(np.asarray(plan, float), max_rounds)

    def binding_limits(self, plan: np.ndarray, rows: np.ndarray) -> str:
        return self._ac.binding(plan, rows)

    @cached_property
    def _ac(self) -> AcCuts:
        return AcCuts(self)

    @cached_property
    def _other_node(self) -> np.ndarray:
        return self._grid.nodes(self._other.bus)

    def _as_cuts(self, parts: Parts) -> Cuts:
        slots, steps = self._slots, self._max_power_kw.shape[1]
        part, slot = (parts.members[:, self._stay_node] @ self._slots_of_stay).tocoo().coords
        where = (part.astype(np.int64) * steps + slots.step[slot], slots.cell[slot])
        matrix = sparse.csr_array((slots.share[slot], where), shape=(parts.limit_kw.size, self._max_power_kw.size))
        could_bind = np.flatnonzero(matrix @ self._max_power_kw.ravel() > parts.limit_kw.ravel())
        return Cuts(matrix[could_bind], parts.limit_kw.ravel()[could_bind])

    def load_flow(self, plan: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The AC load flow of each of the plan's steps: voltage_pu and loading_percent, NaN where it diverges."""
        from grids import LoadFlow

        grid, steps = self._grid, np.shape(plan)[1]
        extra_kw, solver = self._gather(plan, grid.buses.get_indexer(self._stay_bus), len(grid.buses)), LoadFlow(grid)
        np.add.at(extra_kw, grid.buses.get_indexer(self._other.bus), self._other.power_kw)
        voltage_pu, loading = (
            np.full((steps, len(grid.buses)), np.nan),
            np.full((steps, len(grid.branch_table)), np.nan),
        )
        for step in range(steps):
            if state := solver.solve(self._first_step + step, extra_kw[:, step]):
                voltage_pu[step], loading[step] = state.voltage_pu, state.loading_percent
        times = grid.profiles.index[self._first_step : self._first_step + steps]
        return pd.DataFrame(voltage_pu, times, grid.buses), pd.DataFrame(loading, times, grid.branch_table.index)

    @cached_property
    def _stay_node(self) -> np.ndarray:
        return self._grid.nodes(self._stay_bus)

    @cached_property
    def _slots_of_stay(self) -> sparse.csr_array:
        stay = self._slots.stay
        return sparse.csr_array((np.ones(len(stay)), (stay, np.arange(len(stay)))), (len(self._stay_bus), len(stay)))

    def _demand_kw(self) -> np.ndarray:
        demand_kw = self._grid.demand_kw(slice(self._first_step, self._first_step + self._max_power_kw.shape[1]))
        np.add.at(demand_kw, self._other_node, self._other.power_kw)
        return demand_kw

    @cached_property
    def _export_congestion(self) -> Congestion:
        from grids import Congestion

        return Congestion(self._grid.flow_network, -self._demand_kw())

    @cached_property
    def _congestion(self) -> Congestion:
        from grids import Congestion

        grid, congestion = self._grid, Congestion(self._grid.flow_network, self._demand_kw())
        if congestion.overloaded_nodes.any():
            cause = "The base load with unmanaged vehicles" if self._other.power_kw.any() else "The base load alone"
            buses = grid.buses[grid.supplied & congestion.overloaded_nodes[grid.nodes(grid.buses)]].tolist()
            where = f" on the way to bus {some(buses)}" if buses else ""
            text = f"{cause} exceeds a rating{where}. No charging is allowed behind it at those times."
            self._report(Note(Kind.BASE_LOAD_BLOCKS, text))
        return congestion

    def _gather(self, plan: np.ndarray, place_of_stay: np.ndarray, places: int) -> np.ndarray:
        """The plan's kW at each place, places × steps."""
        slots, (vehicles, steps), plan = self._slots, self._max_power_kw.shape, np.asarray(plan, float)
        if plan.ndim != 2 or len(plan) != vehicles or plan.shape[1] > steps:
            raise ValueError(f"the plan has shape {plan.shape}, but the view has {vehicles} vehicles × {steps} steps")
        power_kw = np.pad(plan, ((0, 0), (0, steps - plan.shape[1]))).ravel()[slots.cell] * slots.share
        total_kw = np.bincount(place_of_stay[slots.stay] * steps + slots.step, power_kw, places * steps)
        return total_kw.astype(float, copy=False).reshape(places, steps)
