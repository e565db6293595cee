"""The grid's side of a run."""

from time import perf_counter
from typing import Any

import numpy as np

from cosim.notes import Report
from cosim.phrases import count, some
from cosim.scenario.scenario import Scenario

_CHECK_PU, _CHECK_PERCENT = 1e-6, 0.01


class GridRecord:
    """Solves the grid in each step and keeps the answers, in single precision."""

    def __init__(self, scenario: Scenario) -> None:
        from grids import LoadFlow, base_case

        assert scenario.grid is not None
        self.grid, keys, steps = scenario.grid, scenario.settings.grid, scenario.clock.steps
        self.solver = LoadFlow(self.grid, always_runpp=keys is not None and keys.load_flow == "pandapower")
        self.base_voltage_pu, self.base_loading_percent = base_case(self.grid, bool(self.solver.needs_runpp))
        self._bus_position = self.grid.buses.get_indexer(scenario.fleet.stopovers.bus)
        self.voltage_pu = np.full((steps, len(self.grid.buses)), np.nan, np.float32)
        self.loading_percent = np.full((steps, len(self.grid.branch_table)), np.nan, np.float32)
        self.diverged, self.by_runpp = np.zeros((2, steps), bool)
        self.seconds = 0.0
        self._worst: tuple[float, int, np.ndarray, Any] | None = None

    def solve(self, step: int, stay: np.ndarray, power_kw: np.ndarray) -> None:
        extra_kw = np.bincount(self._bus_position[stay], power_kw, len(self.grid.buses))
        began = perf_counter()
        state = self.solver.solve(step, extra_kw)
        self.seconds += perf_counter() - began
        if state is None:
            self.diverged[step] = True
            return
        self.voltage_pu[step], self.loading_percent[step] = state.voltage_pu, state.loading_percent
        self.by_runpp[step], loading = state.by_runpp, np.nanmax(state.loading_percent, initial=0)
        if not state.by_runpp and (self._worst is None or loading > self._worst[0]):
            self._worst = loading, step, extra_kw, state

    def account(self, report: Report) -> dict[str, Any]:
        """Which solver did the work, and how far its most loaded step is from `runpp`."""
        check, fallbacks = None, int(self.by_runpp.sum())
        if self.solver.needs_runpp:
            report(f"Every step was solved by pandapower's runpp. The reason: {self.solver.needs_runpp}.")
        elif fallbacks:
            report(f"The tuned load flow did not converge in {count(fallbacks, 'step')}, which runpp solved.")
        if self.diverged.any():
            steps = some(np.flatnonzero(self.diverged).tolist())
            report(
                f"The load flow diverged in step {steps}. Those steps are probably the worst, and the grid's "
                f"figures leave them out."
            )
        if self._worst is not None:
            _, step, extra_kw, state = self._worst
            if (reference := self.solver.reference(step, extra_kw)) is None:
                report(f"runpp does not converge in step {step}, so the tuned load flow went unchecked.")
            else:
                voltage_pu = float(np.nanmax(np.abs(state.voltage_pu - reference.voltage_pu)))
                percent = float(np.nanmax(np.abs(state.loading_percent - reference.loading_percent), initial=0))
                check = {"step": step, "voltage_pu": voltage_pu, "loading_percent": percent}
                if voltage_pu > _CHECK_PU or percent > _CHECK_PERCENT:
                    report(
                        f"In step {step} the tuned load flow is {voltage_pu:.2g} p.u. and {percent:.2g} % from runpp. "
                        'Set grid.load_flow = "pandapower".'
                    )
        return {"solver": "runpp" if self.solver.needs_runpp else "tuned", "runpp_steps": fallbacks, "check": check}
