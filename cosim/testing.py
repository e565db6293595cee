"""The contract that every controller should keep, as one check to call from your own tests."""

import copy
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.config.schema import Settings
from cosim.controllers.registry import resolve
from cosim.errors import ControllerError, InputError
from cosim.interface.controller import Controller
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario, build_scenario
from cosim.studies.single import run

__all__ = ["check_controller"]

_START, _HOURS, _STEP_MINUTES = pd.Timestamp("2024-01-17", tz="UTC"), 20, 30
_SITE_KW, _FEEDER_KW = 12.5, 15.0
# Hours from the start: arrive, depart and declared departure; then kWh. The days before give learners a history.
_STAYS = [(0, 8, 8, 30), (0, 7.75, 7.75, 20), (1.2, 9, 9, 15), (10, 19.5, 19.5, 25), (15, 23, 23, 20)]
_HISTORY = [
    (arrive - 24 * day, depart - 24 * day, said - 24 * day, kwh)
    for day in range(1, 9)
    for arrive, depart, said, kwh in _STAYS
]


def check_controller(controller: Controller | type[Controller] | str) -> None:
    """Run a controller through small scenarios, and raise an AssertionError that lists each promise it breaks.

    It checks the plans' shapes, the vehicles' limits, an empty fleet, repeatability and peeking, and the site limit
    and the grid if the controller claims them. A controller may refuse a scenario in `prepare`, but not all of them.
    """
    name, instance = resolve(controller, {})
    with tempfile.TemporaryDirectory() as folder:
        checks = _Checks(instance, Path(folder))
        faults: list[str] = []
        for check in (checks.limits, checks.empty_fleet, checks.repeatability, checks.no_peeking):
            if check == checks.no_peeking and any(fault.startswith("repeatability") for fault in faults):
                break  # runs that differ anyway show nothing about peeking
            try:
                faults += [f"{check.__name__.replace('_', ' ')}: {fault}" for fault in check()]
            except ControllerError as error:
                faults.append(f"{check.__name__.replace('_', ' ')}: {error}")
    if checks.refusal and not checks.served:
        faults.append(f"it refused every scenario: {checks.refusal}")
    if faults:
        raise AssertionError(
            f'Controller "{name}" breaks the contract:\n' + "\n".join(f"- {fault}" for fault in faults)
        )


class _Checks:
    def __init__(self, controller: Controller, folder: Path) -> None:
        self._controller, self._folder = controller, folder
        self.served, self.refusal = 0, ""

    def limits(self) -> Iterator[str]:
        commuters = partial(self._scenario, fleet={"vehicles": 4, "initial_soc": 0.35, "discharge_kw": 11})
        for kind, build in (("sessions", partial(self._sessions, _STAYS)), ("trips", commuters)):
            for foresight in ("perfect", "none", "forecast"):
                if result := self._run(build(foresight=foresight)):
                    yield from (f'{fault} ({kind}, foresight "{foresight}")' for fault in self._breaches(result))
        if result := self._run(self._sessions(_STAYS, grid=self._grid(), site={})):
            yield from (f"{fault} (on a grid)" for fault in self._breaches(result))
            if self._controller.holds_grid and (percent := result.summary["max_loading_percent"]) > 102:
                yield f"it claims holds_grid, but loads a line to {percent:.0f} %"

    def empty_fleet(self) -> Iterator[str]:
        """A view with no vehicles can come in any run. It is enough that the controller answers it."""
        for foresight in ("perfect", "none"):
            self._run(self._sessions([], foresight=foresight), counts=False)
        yield from ()

    def repeatability(self) -> Iterator[str]:
        for foresight in ("perfect", "none"):
            scenario, used = self._sessions(_STAYS, foresight=foresight), self._fresh()
            first, again, other = self._run(scenario, used), self._run(scenario, used), self._run(scenario)
            if first and other and not _agree(first, other, _HOURS):
                yield "two runs of one scenario differ; seed random numbers from briefing.seed"
                return
            if first and again and not _agree(first, again, _HOURS):
                yield "a second run of one instance differs from its first; reset its state in prepare()"
                return

    def no_peeking(self) -> Iterator[str]:
        changes = {
            "a driver who declared 08:00 leaves at 06:00": ([(0, 6, 8, 30), *_STAYS[1:]], 6),
            "one more vehicle arrives at 18:00": ([*_STAYS, (18, 19.5, 19.5, 15)], 18),
        }
        for foresight in ("none", "forecast"):
            plain = self._run(self._sessions(_STAYS, foresight=foresight))
            for change, (stays, hour) in changes.items():
                changed = self._run(self._sessions(stays, foresight=foresight))
                if plain and changed and not _agree(plain, changed, hour):
                    yield f'with foresight "{foresight}", earlier decisions change when {change}'

    def _breaches(self, result: Result) -> Iterator[str]:
        clipped_kwh, foresight = result.summary["clipped_kwh"], result.summary["foresight"]
        if clipped_kwh["rating"] > 1e-4:
            yield "it asks for more than view.max_power_kw, or for a discharge that is not allowed"
        if clipped_kwh["unplugged"] > 1e-4 and foresight == "perfect":
            yield "it asks for power where view.max_power_kw is 0"
        if self._controller.holds_site_limit and result.summary["steps_over_site_limit"]:
            peak_kw = result.steps.power_kw.abs().max()
            yield f"it claims holds_site_limit, but moves {peak_kw:.1f} kW behind {_SITE_KW} kW"

    def _fresh(self) -> Controller:
        return copy.deepcopy(self._controller)

    def _run(self, scenario: Scenario, controller: Controller | None = None, counts: bool = True) -> Result | None:
        try:
            result = run(scenario, controller or self._fresh())
        except InputError as error:
            self.refusal = str(error)
            return None
        self.served += counts
        return result

    def _sessions(self, stays: list, **keys: object) -> Scenario:
        table = pd.DataFrame([*_HISTORY, *stays], columns=["arrive", "depart", "declared_depart", "energy_kwh"])
        for column in table.columns[:3]:
            table[column] = _START + pd.to_timedelta(table[column], unit="h").dt.round("s")
        table.assign(bus=1).to_csv(self._folder / "sessions.csv", index=False)
        return self._scenario(fleet={"source": str(self._folder / "sessions.csv"), "charger_kw": 11}, **keys)

    def _scenario(self, **keys: object) -> Scenario:
        common = {"start": _START, "hours": _HOURS, "step_minutes": _STEP_MINUTES, "site": {"limit_kw": _SITE_KW}}
        return build_scenario("check", Settings.model_validate(common | keys))

    def _grid(self) -> dict[str, str]:
        import pandapower as pp

        net = pp.create_empty_network()
        pp.create_buses(net, 2, 0.4)
        pp.create_ext_grid(net, 0)
        pp.create_line_from_parameters(net, 0, 1, 0.05, 0.2, 0.08, 0, max_i_ka=_FEEDER_KW / (np.sqrt(3) * 400))
        pp.create_load(net, 1, p_mw=0.002)
        pp.to_json(net, str(self._folder / "grid.json"))
        return {"source": str(self._folder / "grid.json"), "load_profile": "constant"}


def _agree(one: Result, other: Result, before_hour: float) -> bool:
    """Whether each vehicle draws the same in both, in the steps before an hour."""
    end = _START + pd.Timedelta(hours=before_hour)
    first, second = (
        run.charging[run.charging.time < end].set_index(["time", "vehicle"]).power_kw for run in (one, other)
    )
    return bool((first.sub(second, fill_value=0).abs() < 1e-6).all())
