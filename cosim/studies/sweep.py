"""Scenario keys × seeds × controllers, into one table. Each run is saved as it ends, and is never made twice."""

import json
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.config.schema import Settings
from cosim.errors import ControllerError, InputError
from cosim.notes import Note
from cosim.results.comparison import DIVERGED
from cosim.scenario.scenario import build_scenario
from cosim.storage.atomic_folder import SUMMARY, read_summary, replacing
from cosim.storage.run_folder import save_results
from cosim.studies.bundle import Packer, Parcel, opened
from cosim.studies.single import prepare, simulate
from cosim.studies.study_folder import check_study_folder, save_study
from cosim.studies.workers import Failure, call_all

_MOST_RUNS = 100_000
Progress = Callable[[int, int], object]


def sweep(
    scenario: str | Path,
    vary: Mapping[str, Iterable[object]],
    controllers: Sequence[str] | None = None,
    *,
    out: str | Path,
    overrides: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_run: Progress | None = None,
) -> pd.DataFrame:
    """Run every combination of the values in `vary`, and return a row for each run and controller.

    A row that failed has an `error` and no figures. `on_run` is told how many runs are done, and how many there are.
    """
    values, folder, overrides = _checked(vary, overrides or {}), Path(out), dict(overrides or {})
    packer = Packer(scenario, controllers, ("eager", "price", "netflow"))
    points = [dict(zip(values, point, strict=True)) for point in product(*values.values())]
    try:
        parcels = [packer.pack(overrides | point) for point in points]
    except InputError as error:
        varied = any(key in str(error) for key in values)
        raise InputError(str(error).replace("--set:", "--vary:") if varied else str(error)) from None
    folders = [folder / "runs" / _run_name(point, parcel) for point, parcel in zip(points, parcels, strict=True)]
    check_study_folder(folder, "sweep", workers, scheduler)

    due = [run for run, own in enumerate(folders) if (summary := read_summary(own)) is None or summary["failed"]]
    failures: dict[int, Failure] = {}
    done, tell = len(points) - len(due), on_run or (lambda *_: None)
    tell(done, len(points))
    for position, answer in call_all(run_parcel, [parcels[run] for run in due], workers, scheduler) if due else ():
        if isinstance(answer, Failure):
            failures[due[position]] = answer
        else:
            _save_run(folders[due[position]], answer)
        tell(done := done + 1, len(points))
    if len(failures) == len(points) and all(failure.is_input for failure in failures.values()):
        raise InputError(failures[0].message)

    rows, notes = [], dict(packer.notes)
    for run, (point, parcel) in enumerate(zip(points, parcels, strict=True)):
        summary = {"controllers": {}, "failed": {}, "notes": []} | (read_summary(folders[run]) or {})
        notes |= dict.fromkeys(summary["notes"])
        for name in parcel.controllers:
            figures = summary["controllers"].get(name)
            fault = None if figures else summary["failed"].get(name) or failures[run].message
            shown = {key: value if isinstance(value, int | float | str) else str(value) for key, value in point.items()}
            rows.append(
                shown
                | {"controller": name}
                | _flat(figures or {}, shown)
                | {"currency": summary.get("currency"), "run": folders[run].name, "error": fault}
            )
    table = pd.DataFrame(rows)
    table = table[[*(name for name in table if name not in ("currency", "run", "error")), "currency", "run", "error"]]
    if "diverged_steps" in table and table.diverged_steps.any():
        notes = {DIVERGED: None} | notes
    save_study(folder, "sweep", parcels[0], {"sweep": table}, {"varied": list(values), "notes": list(notes)[:50]})
    return table


def run_parcel(parcel: Parcel) -> dict[str, bytes]:
    """A run's saved files by name. This is what a worker does."""
    with opened(parcel) as work, tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        scenario, results, failed = build_scenario(parcel.name, work.settings), [], {}
        for name, controller in work.controllers.items():
            try:
                results.append(simulate(prepare(name, controller, scenario)))
                results[-1].summary["notes"] = [work.restore(note) for note in results[-1].summary["notes"]]
            except (ControllerError, InputError) as error:
                failed[name] = work.restore(str(error))
                if len(failed) == len(work.controllers):
                    raise type(error)(" ".join(failed.values())) from None
        notes = [
            Note(
                note.kind,
                work.restore(note.text),
                {key: work.restore(str(value)) if key == "file" else value for key, value in note.data.items()},
            )
            for note in scenario.input_notes
        ]
        at_home = replace(scenario, settings=Settings.model_validate(parcel.tree), input_notes=tuple(notes))
        save_results(scratch, at_home, results, failed=failed, report=False)
        return {
            path.relative_to(scratch).as_posix(): path.read_bytes()
            for path in Path(scratch).rglob("*")
            if path.is_file()
        }


def _save_run(folder: Path, files: dict[str, bytes]) -> None:
    with replacing(folder, json.loads(files.pop(SUMMARY))) as draft:
        while files:
            name, data = files.popitem()
            if Path(name).is_absolute() or ".." in Path(name).parts:
                raise RuntimeError(f"a worker sent a file outside its run: {name}")
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_bytes(data)


def _checked(vary: Mapping[str, Iterable[object]], overrides: Mapping[str, object]) -> dict[str, list]:
    values, runs = {}, 1
    for key, given in vary.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"vary {key}: it needs a list of values, not {given!r}.")
        values[key] = [value.item() if hasattr(value, "item") else value for value in given]
        runs *= len(values[key])
        if not values[key] or runs > _MOST_RUNS:
            raise InputError(f"vary {key}: a sweep needs from 1 to {_MOST_RUNS:,} runs, not {runs:,}.")
        if key in overrides or key == "controllers":
            raise InputError(
                f"vary {key}: " + ("it is also set." if key in overrides else "name each controller instead.")
            )
        if len(set(map(str, values[key]))) < len(values[key]):
            raise InputError(f"vary {key}: a value stands twice, and would be counted twice.")
    return values


def _run_name(point: dict[str, object], parcel: Parcel) -> str:
    words = "_".join(f"{key.rpartition('.')[2]}={Path(str(value)).name}" for key, value in sorted(point.items()))
    return f"{re.sub(r'[^A-Za-z0-9_=.-]', '-', words)[:80] or 'run'}_{parcel.fingerprint[:16]}"


def _flat(summary: dict[str, Any], taken: Mapping[str, object], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in summary.items():
        if isinstance(value, dict):
            flat |= _flat(value, taken, f"{prefix}{key}.") if key != "load_flow" else {}
        elif prefix + key not in (*taken, "notes", "base", "load_flow"):
            flat[prefix + key] = value
    return flat
