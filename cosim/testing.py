"""The contract that every controller should keep, as one check to call from your own tests."""

import copy
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cosim.controllers.registry import resolve
from cosim.errors import ControllerError, InputError
from cosim.interface.controller import Controller, Hindsight
from cosim.notes import InputWarning
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario
from cosim.studies.single import run
from fleets.units import HOURS_PER_DAY

__all__ = ["check_controller"]

_START = pd.Timestamp("2024-01-17", tz="UTC")
_HOURS = 20
_STEP_MINUTES = 30
_HISTORY_DAYS = 8  # before the start, for controllers that learn
_CHARGER_KW = 11
_SITE_KW = 12.5  # two cars at full power break this, and the feeder's rating
_CONNECTION_KW = 14.0
_BUILDING_KW = 4.0  # so the connection leaves less than the site limit does
_CIRCUIT_A = 16  # of each phase: one car at full power, and less than the site limit
_CURRENTS = {"min_current_a": 6, "current_step_a": 1}
_FEEDER_KW = 15.0
_FEEDER_KV = 0.4
_FEEDER_BUS = 1

_MOST_LOADING_PERCENT = 102  # maximum flow leaves out the losses, which add a point or two
_CLIPPING_TOLERANCE_KWH = 1e-4  # an interior-point solver is this exact
_AGREEMENT_KW = 1e-6


@dataclass(frozen=True)
class _Session:
    """Its times are hours from the start."""

    arrive: float
    depart: float
    declared_depart: float
    energy_kwh: float


_SESSIONS = (
    _Session(arrive=0, depart=8, declared_depart=8, energy_kwh=30),
    _Session(arrive=0, depart=7.75, declared_depart=7.75, energy_kwh=20),
    _Session(arrive=1.2, depart=9, declared_depart=9, energy_kwh=15),
    _Session(arrive=10, depart=19.5, declared_depart=19.5, energy_kwh=25),
    _Session(arrive=15, depart=23, declared_depart=23, energy_kwh=20),
)


@dataclass(frozen=True)
class _Surprise:
    """Sessions that look like _SESSIONS until a certain hour."""

    description: str
    hour: float
    sessions: tuple[_Session, ...]


_SURPRISES = (
    _Surprise("a driver who declared 08:00 leaves at 06:00", 6, (replace(_SESSIONS[0], depart=6), *_SESSIONS[1:])),
    _Surprise("one more vehicle arrives at 18:00", 18, (*_SESSIONS, _Session(18, 19.5, 19.5, energy_kwh=15))),
)


def check_controller(controller: Controller | type[Controller] | str, *, real_chargers: bool = False) -> None:
    """Run a controller through small scenarios, and fail if it breaks a promise.

    It checks the plans' shapes, the vehicles' limits, an empty fleet, repeatability and peeking, and the site limit,
    the connection and the grid if the controller claims them. A controller may refuse a scenario in `prepare`, but not
    all of them.

    Parameters
    ----------
    controller
        An instance, which is copied and not changed; a class; or a name.
    real_chargers
        Also check it on chargers with a minimum and stepped currents, behind a circuit. Its plans must be currents
        that they can give, and must hold the circuit if it claims `holds_site_limit`.

    Raises
    ------
    AssertionError
        It lists each broken promise.
    """
    name, instance = resolve(controller, {})
    subject = _Subject(instance)
    faults = _faults("limits", _check_limits, subject)
    faults += _faults("connection", _check_connection, subject)
    if real_chargers:
        faults += _faults("real chargers", _check_real_chargers, subject)
    faults += _faults("empty fleet", _check_empty_fleet, subject)
    unrepeatable = _faults("repeatability", _check_repeatability, subject)
    # Runs that differ anyway show nothing about peeking.
    faults += unrepeatable or _faults("no peeking", _check_no_peeking, subject)
    if subject.last_refusal and not subject.has_served:
        faults.append(f"it refused every scenario: {subject.last_refusal}")
    if faults:
        listed = "\n".join(f"- {fault}" for fault in faults)
        raise AssertionError(f'Controller "{name}" breaks the contract:\n{listed}')


class _Subject:
    """The controller under test, and whether it has accepted any scenario with vehicles."""

    def __init__(self, controller: Controller) -> None:
        self.controller = controller
        self.has_served = False
        self.last_refusal = ""

    def fresh(self) -> Controller:
        return copy.deepcopy(self.controller)

    def run(self, scenario: Scenario, instance: Controller | None = None) -> Result | None:
        """The result under a fresh copy, or under the given instance. None if it refuses the scenario."""
        try:
            result = run(scenario, instance or self.fresh())
        except InputError as error:
            self.last_refusal = str(error)
            return None
        if len(result.vehicles):
            self.has_served = True
        return result


def _faults(title: str, check: Callable[[_Subject], Iterator[str]], subject: _Subject) -> list[str]:
    """What a check finds, under its title. A run that fails ends the check, and is its fault."""
    try:
        return [f"{title}: {fault}" for fault in check(subject)]
    except ControllerError as error:
        return [f"{title}: {error}"]


def _check_limits(subject: _Subject) -> Iterator[str]:
    commuters = {"vehicles": 4, "initial_soc": 0.35, "discharge_kw": _CHARGER_KW}
    for kind, fleet in (("sessions", _logged(_SESSIONS)), ("trips", commuters)):
        for foresight in ("perfect", "none", "forecast"):
            result = subject.run(_scenario(fleet, foresight=foresight))
            for fault in _broken_limits(subject.controller, result):
                yield f'{fault} ({kind}, foresight "{foresight}")'

    result = subject.run(_scenario(_logged(_SESSIONS), grid=_feeder(), site={}))
    for fault in _broken_limits(subject.controller, result):
        yield f"{fault} (on a grid)"
    if result and subject.controller.holds_grid:
        loading_percent = result.summary["max_loading_percent"] or 0
        if loading_percent > _MOST_LOADING_PERCENT:
            yield f"it claims holds_grid, but loads a line to {loading_percent:.0f} %"


def _check_connection(subject: _Subject) -> Iterator[str]:
    if not subject.controller.holds_site_limit:
        return
    site = {"limit_kw": _SITE_KW, "connection_kw": _CONNECTION_KW, "building": _BUILDING_KW}
    for foresight in ("perfect", "none"):
        result = subject.run(_scenario(_logged(_SESSIONS), foresight=foresight, site=site))
        if result and result.summary["steps_over_connection"]:
            peak_kw = result.steps.meter_kw.abs().max()
            yield (
                f"it claims holds_site_limit, but the meter reads {peak_kw:.1f} kW behind {_CONNECTION_KW:g} kW; "
                f'hold view.site_limit_kw (foresight "{foresight}")'
            )


def _check_real_chargers(subject: _Subject) -> Iterator[str]:
    site = {"limit_kw": _SITE_KW, "circuits": [{"name": "garage", "limit_a": _CIRCUIT_A}]}
    for foresight in ("perfect", "none"):
        result = subject.run(_scenario(_logged(_SESSIONS), foresight=foresight, site=site, chargers=_CURRENTS))
        if result is None:
            yield f"it refuses them: {subject.last_refusal}"
            return
        for fault in (*_broken_limits(subject.controller, result), *_broken_wiring(subject.controller, result)):
            yield f'{fault} (foresight "{foresight}")'


def _broken_wiring(controller: Controller, result: Result) -> Iterator[str]:
    if result.summary["clipped_kwh"]["current"] > _CLIPPING_TOLERANCE_KWH:
        yield "it asks for powers that the chargers cannot give; return cosim.to_currents(view, plan)"
    if controller.holds_site_limit and result.summary["steps_over_circuit"]:
        peak_a = result.circuits.peak_a.max()
        yield f"it claims holds_site_limit, but puts {peak_a:.1f} A on a circuit of {_CIRCUIT_A} A"


def _broken_limits(controller: Controller, result: Result | None) -> Iterator[str]:
    if result is None:
        return
    clipped_kwh = result.summary["clipped_kwh"]
    if clipped_kwh["rating"] > _CLIPPING_TOLERANCE_KWH:
        yield "it asks for more than view.max_power_kw, or for a discharge that is not allowed"
    if clipped_kwh["unplugged"] > _CLIPPING_TOLERANCE_KWH and result.summary["foresight"] == "perfect":
        yield "it asks for power where view.max_power_kw is 0"
    if controller.holds_site_limit and result.summary["steps_over_site_limit"]:
        peak_kw = result.steps.power_kw.abs().max()
        yield f"it claims holds_site_limit, but moves {peak_kw:.1f} kW behind {_SITE_KW} kW"


def _check_empty_fleet(subject: _Subject) -> Iterator[str]:
    """A view with no vehicles can come in any run. The only fault is to fail on it."""
    for foresight in ("perfect", "none"):
        subject.run(_scenario(_logged([]), foresight=foresight))
    return iter([])


def _check_repeatability(subject: _Subject) -> Iterator[str]:
    for foresight in ("perfect", "none"):
        scenario = _scenario(_logged(_SESSIONS), foresight=foresight)
        reused = subject.fresh()
        first = subject.run(scenario, reused)
        again = subject.run(scenario, reused)
        by_another_copy = subject.run(scenario)
        if _differ(first, by_another_copy):
            yield "two runs of one scenario differ; seed random numbers from briefing.seed"
            return
        if _differ(first, again):
            yield "a second run of one instance differs from its first; reset its state in prepare()"
            return


def _check_no_peeking(subject: _Subject) -> Iterator[str]:
    if isinstance(subject.controller.horizon_hours, Hindsight):  # optimum is meant to know the future
        return
    for foresight in ("none", "forecast"):
        expected = subject.run(_scenario(_logged(_SESSIONS), foresight=foresight))
        for surprise in _SURPRISES:
            surprised = subject.run(_scenario(_logged(surprise.sessions), foresight=foresight))
            if _differ(expected, surprised, before_hour=surprise.hour):
                yield f'with foresight "{foresight}", earlier decisions change when {surprise.description}'


def _differ(one: Result | None, other: Result | None, before_hour: float = _HOURS) -> bool:
    """Whether any vehicle draws differently in the steps before an hour. A refused run differs from nothing."""
    if one is None or other is None:
        return False
    end = _START + pd.Timedelta(hours=before_hour)
    difference_kw = _draws_kw(one, end).sub(_draws_kw(other, end), fill_value=0)
    return bool((difference_kw.abs() >= _AGREEMENT_KW).any())


def _draws_kw(result: Result, end: pd.Timestamp) -> pd.Series:
    draws = result.charging[result.charging.time < end]
    return draws.set_index(["time", "vehicle"]).power_kw


def _scenario(fleet: dict, **keys: object) -> Scenario:
    """A short run behind the site limit. `keys` replace whole sections."""
    common = {"start": _START, "hours": _HOURS, "step_minutes": _STEP_MINUTES, "site": {"limit_kw": _SITE_KW}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # these inputs are not the caller's
        return Scenario.load({**common, "fleet": fleet, **keys})


def _logged(sessions: Sequence[_Session]) -> dict[str, object]:
    """The [fleet] section for these sessions, after days of history that each hold _SESSIONS."""
    history = [_row(session, days_ago) for days_ago in range(1, _HISTORY_DAYS + 1) for session in _SESSIONS]
    today = [_row(session, days_ago=0) for session in sessions]
    return {"source": pd.DataFrame(history + today), "charger_kw": _CHARGER_KW}


def _row(session: _Session, days_ago: int) -> dict[str, object]:
    def stamp(hour: float) -> pd.Timestamp:
        return _START + pd.Timedelta(hours=hour - HOURS_PER_DAY * days_ago).round("s")

    return {
        "arrive": stamp(session.arrive),
        "depart": stamp(session.depart),
        "declared_depart": stamp(session.declared_depart),
        "energy_kwh": session.energy_kwh,
        "bus": _FEEDER_BUS,
    }


def _feeder() -> dict[str, object]:
    """The [grid] section for one short cable, with 2 kW of base load at its end."""
    import pandapower as pp  # takes seconds, so not when this module is imported

    net = pp.create_empty_network()
    pp.create_buses(net, 2, _FEEDER_KV)
    pp.create_ext_grid(net, 0)
    pp.create_line_from_parameters(
        net,
        from_bus=0,
        to_bus=_FEEDER_BUS,
        length_km=0.05,
        r_ohm_per_km=0.2,
        x_ohm_per_km=0.08,
        c_nf_per_km=0,
        max_i_ka=_FEEDER_KW / (np.sqrt(3) * _FEEDER_KV) / 1000,
    )
    pp.create_load(net, _FEEDER_BUS, p_mw=0.002)
    return {"source": net, "load_profile": "constant"}
