"""Hosting capacity: the largest fleet that a grid or a site takes, and what gives way first."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.config.schema import GENERATED
from cosim.errors import ControllerError, InputError
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario, build_scenario, resize_fleet
from cosim.studies.bundle import Packer, Parcel, opened
from cosim.studies.single import prepare, simulate
from cosim.studies.study_folder import check_study_folder, save_study
from cosim.studies.workers import Failure, call_all

_LISTED = 10
_NEAR_LIMIT = 0.995
_UNMET_KWH = 0.01


@dataclass(frozen=True)
class Hosting:
    capacity: pd.DataFrame  # for each controller and seed: vehicles, and limited_by
    weak_points: pd.DataFrame = field(repr=False)  # for each controller, ranked
    trials: pd.DataFrame = field(repr=False)  # every fleet that was tried

    def _repr_html_(self) -> str:
        return self.capacity.to_html(index=False)


@dataclass(frozen=True)
class _Search:
    parcel: Parcel
    controller: str
    seed: int
    tolerate: float
    precision: float
    max_vehicles: int
    verbose: bool


def hosting(
    scenario: str | Path,
    controllers: Sequence[str] | None = None,
    *,
    overrides: Mapping[str, object] | None = None,
    seeds: int = 3,
    tolerate: float = 0,
    precision: float = 0.01,
    max_vehicles: int = 20_000,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    verbose: bool = False,
) -> Hosting:
    """For each controller and seed, the largest fleet with nothing unmet and no violation beyond the base load's.

    `tolerate` is the share of the branches, and of the buses, that may be violated. The search ends when the answer is
    known to `precision` of its size. Seeds draw other fleets on the same grid. `verbose` prints each trial.
    """
    if not (seeds >= 1 and max_vehicles >= 1 and 0 <= tolerate <= 1 and 0 <= precision <= 1):
        raise InputError("hosting: seeds and max_vehicles must be 1 or more, and tolerate and precision from 0 to 1.")
    packer = Packer(scenario, controllers, ("eager", "price", "netflow-ac"))
    parcel = packer.pack(overrides or {})
    if "grid" not in parcel.tree and "limit_kw" not in parcel.tree["site"]:
        raise InputError(f"{scenario}: nothing limits the fleet. Hosting capacity needs a [grid] or site.limit_kw.")
    check_study_folder(None if out is None else Path(out), "hosting", workers, scheduler)
    searches = [
        _Search(parcel, name, parcel.tree["seed"] + later, tolerate, precision, max_vehicles, verbose)
        for name in parcel.controllers
        for later in range(seeds)
    ]
    answers = dict(call_all(search_parcel, searches, workers, scheduler))
    if all(isinstance(answer, Failure) for answer in answers.values()):
        raise (InputError if answers[0].is_input else ControllerError)(answers[0].message)

    rows, trials, elements, notes = [], [], [], dict(packer.notes)
    for position, search in enumerate(searches):
        label, answer = {"controller": search.controller, "seed": search.seed}, answers[position]
        if isinstance(answer, Failure):
            rows.append(label | {"error": answer.message})
            continue
        rows.append(label | answer["capacity"])
        trials += [label | trial for trial in answer["trials"]]
        elements += [label | element for element in answer["elements"]]
        notes |= dict.fromkeys(answer["notes"])
    capacity = pd.DataFrame(rows, columns=["controller", "seed", "vehicles", "fails_at", "limited_by", "error"])
    found = Hosting(
        capacity.astype({"vehicles": "Int64", "fails_at": "Int64"}), _ranked(elements), pd.DataFrame(trials)
    )
    if out is not None:
        tables = {"hosting": found.capacity, "weak_points": found.weak_points, "trials": found.trials}
        save_study(
            Path(out), "hosting", parcel, tables, {"tolerate": tolerate, "precision": precision, "notes": list(notes)}
        )
    return found


def search_parcel(search: _Search) -> dict:
    """Double or halve the fleet until it is bracketed, then bisect. This is what a worker does."""
    with opened(search.parcel) as work:
        settings, controller = work.settings, work.controllers[search.controller]
        first = build_scenario(search.parcel.name, settings)
        notes = [work.restore(note) for note in first.notes]
        if settings.fleet.source not in GENERATED and not len(first.fleet.vehicles):
            raise InputError(f"{settings.fleet.source}: no vehicle of it is in the run, so there is none to copy.")
        fits, fails, cause, trials = 0, None, "max_vehicles", []
        elements: list[dict] = []
        vehicles = int(np.clip(len(set(first.fleet.vehicles.name)), 1, search.max_vehicles))
        while vehicles > fits:
            scenario = resize_fleet(first, vehicles, search.seed)
            result = simulate(prepare(search.controller, controller, scenario))
            fault = _fault(result, search.tolerate)
            figures = ("peak_kw", "unmet_kwh", "max_loading_percent", "min_voltage_pu")
            trials.append({"vehicles": vehicles, "fault": fault} | {key: result.summary[key] for key in figures})
            notes += [note for note in result.summary["notes"] if note.startswith("The base load alone breaks")]
            if search.verbose:
                print(
                    f"{search.controller}, seed {search.seed}, {vehicles:,} vehicles: {fault or 'fits'}",
                    file=sys.stderr,
                )
            if fault:
                fails, cause, elements = vehicles, fault, _elements(result, scenario)
            else:
                fits = vehicles
            if fails is not None and fails - fits <= search.precision * fits:
                break
            vehicles = min(2 * fits, search.max_vehicles) if fails is None else (fits + fails) // 2
    capacity = {"vehicles": fits, "fails_at": fails, "limited_by": cause}
    return {"capacity": capacity, "trials": trials, "elements": elements, "notes": notes}


def _fault(result: Result, tolerate: float) -> str:
    summary, has_grid = result.summary, len(result.by_bus) > 0
    faults = {
        "divergence": has_grid and summary["diverged_steps"] > summary["base"]["diverged_steps"],
        "overload": has_grid and (result.by_branch.added_overloaded_steps > 0).mean() > tolerate,
        "voltage": has_grid and (result.by_bus.added_violation_steps > 0).mean() > tolerate,
        "site limit": summary["steps_over_site_limit"],
        "unmet energy": summary["unmet_kwh"] > _UNMET_KWH,
    }
    return " and ".join(name for name, found in faults.items() if found)


def _elements(result: Result, scenario: Scenario) -> list[dict]:
    """The branches and buses nearest their limits. `use` is 1 at a limit, and 0 in the middle of the band."""
    if scenario.grid is None:
        return []
    low, high, branch, bus = scenario.grid.min_voltage_pu, scenario.grid.max_voltage_pu, result.by_branch, result.by_bus
    voltage_use = (result.voltage_pu - (low + high) / 2).abs() / ((high - low) / 2)
    is_low = bus.min_voltage_pu - low < high - bus.max_voltage_pu
    worst_pu = bus.min_voltage_pu.where(is_low, bus.max_voltage_pu)
    kinds = (
        (
            branch.index,
            result.branches,
            result.loading_percent / 100,
            branch.added_overloaded_steps,
            branch.base_overloaded_steps,
            {"loading_percent": branch.max_loading_percent},
        ),
        (
            "bus " + bus.index.astype(str),
            result.buses,
            voltage_use,
            bus.added_violation_steps,
            bus.base_violation_steps,
            {"voltage_pu": worst_pu},
        ),
    )
    parts, is_short = [], result.summary["unmet_kwh"] > _UNMET_KWH  # what the base load breaks may be the cause
    for labels, named, use, added, base, value in kinds:
        columns = {
            "name": named.name.fillna(""),
            "gives_way": added > 0,
            "base_breaks_it": base > 0,
            "steps_at_limit": (use >= _NEAR_LIMIT).sum(),
            "use": use.max(),
        }
        part = pd.DataFrame(columns | value).assign(element=labels)
        parts.append(part[((added > 0) | (base == 0) | is_short) & part.use.notna()])
    table = pd.concat([part for part in parts if len(part)] or parts[:1])
    order = ["gives_way", "steps_at_limit", "use"]
    return table.sort_values(order, ascending=False, kind="stable").head(5 * _LISTED).to_dict("records")


def _ranked(elements: list[dict]) -> pd.DataFrame:
    """By the number of seeds in which each gives way, then by its steps at the limit, and then by its use."""
    values = ["steps_at_limit", "use", "loading_percent", "voltage_pu"]
    table = pd.DataFrame(elements, columns=["controller", "element", "name", "gives_way", "base_breaks_it", *values])
    groups = table.astype(dict.fromkeys(values, float)).groupby(["controller", "element", "name"], sort=False)
    table = groups.agg(
        seeds_giving_way=("gives_way", "sum"),
        steps_at_limit=("steps_at_limit", "sum"),
        base_breaks_it=("base_breaks_it", "max"),
        use=("use", "max"),
        loading_percent=("loading_percent", "max"),
        voltage_pu=("voltage_pu", lambda values: max(values, key=lambda value: abs(value - 1))),
    ).reset_index()
    order = table.assign(turn=pd.factorize(table.controller)[0]).sort_values(
        ["turn", "seeds_giving_way", "steps_at_limit", "use"], ascending=[True, False, False, False], kind="stable"
    )
    table = table.loc[order.index].groupby("controller", sort=False).head(_LISTED).reset_index(drop=True)
    table.insert(1, "rank", table.groupby("controller").cumcount() + 1)
    return table.drop(columns="use").astype({"seeds_giving_way": int, "steps_at_limit": int})
