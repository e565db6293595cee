"""The AC load flow of one step after another.

The tuned path factorises the admittance matrix once, then iterates on the buses' currents from the last step's
voltages. What that cannot represent, or fails to converge on, goes to pandapower's `runpp`.
"""

from dataclasses import dataclass

import numpy as np

from grids.grid import Grid
from grids.powerflow.circuit import loading_percent, node_voltages, runpp

_TOLERANCE_PU = 1e-7  # of the last change; what is left after it is about a tenth of that
_MAX_ITERATIONS = 50


@dataclass(frozen=True)
class GridState:
    """One solved step, in the order of the grid's `bus_table` and `branch_table`. No supply shows as NaN."""

    voltage_pu: np.ndarray
    loading_percent: np.ndarray
    node_pu: np.ndarray  # complex
    by_runpp: bool


class LoadFlow:
    """Solves a grid's steps. `needs_runpp` says why every step goes to `runpp`, or is None."""

    def __init__(self, grid: Grid, always_runpp: bool = False) -> None:
        self._grid, self._circuit = grid, grid._circuit
        self.needs_runpp = "the scenario asks for it" if always_runpp else self._circuit.needs_runpp
        if self.needs_runpp:
            return
        self._branches, (self._free, self._factors, self._no_load_pu) = len(grid.branch_table), grid._circuit.factorised
        self._last_pu = self._no_load_pu

    def solve(self, step: int, extra_kw: np.ndarray) -> GridState | None:
        """Solve one step with `extra_kw` more load at each bus. None means that it diverged."""
        node_kw = np.bincount(self._circuit.node_of_bus + 1, extra_kw, len(self._circuit.voltage_pu) + 1)[1:]
        return (None if self.needs_runpp else self._tuned(step, node_kw)) or self.reference(step, extra_kw)

    def solve_nodes(self, step: int, node_kw: np.ndarray, start_pu: np.ndarray | None = None) -> GridState | None:
        """The same for load by node, starting from given voltages or cold, so that no call affects another."""
        if not self.needs_runpp:
            self._last_pu = self._no_load_pu if start_pu is None else start_pu[self._free].astype(complex)
            return self._tuned(step, node_kw)
        nodes, bus = np.unique(self._circuit.node_of_bus, return_index=True)
        return self.reference(step, np.bincount(bus[nodes >= 0], node_kw[nodes[nodes >= 0]], len(self._grid.buses)))

    def reference(self, step: int, extra_kw: np.ndarray) -> GridState | None:
        """The same step by `runpp`."""
        net = self._grid.net_at(step, extra_kw)
        return (
            GridState(net.res_bus.vm_pu.to_numpy(), loading_percent(net), node_voltages(net), by_runpp=True)
            if runpp(net)
            else None
        )

    def _tuned(self, step: int, node_kw: np.ndarray) -> GridState | None:
        circuit, demand_kva = self._circuit, self._grid._demand_kva(step) + node_kw
        injection_pu = demand_kva[self._free] * (-1 / circuit.base_kva)
        free_pu, self._last_pu = self._last_pu, self._no_load_pu  # after a failure the next step starts cold
        with np.errstate(all="ignore"):
            for _ in range(_MAX_ITERATIONS):
                before_pu, free_pu = free_pu, self._factors.solve(np.conj(injection_pu / free_pu), "T")
                free_pu += self._no_load_pu
                if np.abs((free_pu - before_pu).view(float)).max() < _TOLERANCE_PU:
                    break
            else:
                return None
        self._last_pu = free_pu

        voltage_pu = circuit.voltage_pu.copy()
        voltage_pu[self._free] = free_pu
        ends = np.abs(circuit.end_loading @ voltage_pu)
        branches = self._branches
        loading, third_windings = np.maximum(ends[:branches], ends[branches : 2 * branches]), ends[2 * branches :]
        three_winding = loading[branches - len(third_windings) :]
        np.maximum(three_winding, third_windings, out=three_winding)
        loading[circuit.dead_branches] = circuit.dead_loading_percent
        return GridState(
            np.append(np.abs(voltage_pu), np.nan)[circuit.node_of_bus], loading, voltage_pu, by_runpp=False
        )


def base_case(grid: Grid, always_runpp: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Each step's voltages and loadings with no vehicle, NaN where it diverges. It is solved once for each grid."""
    if grid._base_case is None:
        solver, no_kw = LoadFlow(grid, always_runpp), np.zeros(len(grid.buses))
        _, first, same = np.unique(grid._factors, axis=0, return_index=True, return_inverse=True)
        solved = tuple(
            np.full((len(same), len(table)), np.nan, np.float32) for table in (grid.buses, grid.branch_table)
        )
        for step, original in enumerate(first[same].tolist()):
            if original < step:
                solved[0][step], solved[1][step] = solved[0][original], solved[1][original]
            elif state := solver.solve(step, no_kw):
                solved[0][step], solved[1][step] = state.voltage_pu, state.loading_percent
        grid._base_case = solved[0], solved[1]
    return grid._base_case
