"""One run of a sweep: a worker makes it and sends back its files, and the sweep's own process saves them."""

import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from cosim.config.schema import Settings
from cosim.errors import ControllerError, InputError
from cosim.notes import Note
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario, build_scenario
from cosim.storage.atomic_folder import SUMMARY, files_in, replacing, stays_inside, write_file
from cosim.storage.default_folder import path_from
from cosim.storage.layout import SCENARIO_FILE
from cosim.storage.run_folder import save_results
from cosim.studies.bundle import Bundle, Files, ScratchPaths, Unpacked, unpacked
from cosim.studies.single import prepare, simulate_among_others


@dataclass(frozen=True)
class _Outcome:
    results: list[Result]
    failed: dict[str, str]  # why, by controller


def run_bundle(bundle: Bundle) -> Files:
    """Run under each controller, and return the files of the saved results. It raises if every controller fails."""
    with unpacked(bundle) as here, tempfile.TemporaryDirectory(prefix="cosim-") as name:
        scenario = build_scenario(bundle.name, here.settings)
        outcome = _run_each(scenario, here)
        folder = Path(name)
        as_given = _with_users_paths(scenario, bundle, here.paths)
        save_results(folder, as_given, outcome.results, failed=outcome.failed, report=False)
        return {file: (folder / file).read_bytes() for file in files_in(folder)}


def save_run(folder: Path, files: Files, scenario_file: Path | None) -> None:
    """Save what `run_bundle` returned, all or nothing. `files` is emptied on the way, to free its memory."""
    summary = json.loads(files.pop(SUMMARY))
    summary[SCENARIO_FILE] = path_from(folder, scenario_file)
    with replacing(folder, summary) as draft:
        while files:
            name, data = files.popitem()
            if not stays_inside(name):
                raise RuntimeError(f"a worker sent a file outside its run: {name}")
            write_file(draft / name, data)


def _run_each(scenario: Scenario, here: Unpacked) -> _Outcome:
    results = []
    failed = {}
    for name, controller in here.controllers.items():
        try:
            result = simulate_among_others(prepare(name, controller, scenario))
        except (ControllerError, InputError) as error:
            failed[name] = here.paths.restore(str(error))
            if len(failed) == len(here.controllers):
                raise type(error)(" ".join(failed.values())) from None
        else:
            result.summary["notes"] = [here.paths.restore(text) for text in result.summary["notes"]]
            results.append(result)
    return _Outcome(results, failed)


def _with_users_paths(scenario: Scenario, bundle: Bundle, paths: ScratchPaths) -> Scenario:
    """The scenario as it is to be saved: its keys and notes name the user's files, not what travelled."""
    notes = tuple(_restored(note, paths) for note in scenario.input_notes)
    return replace(scenario, settings=Settings.model_validate(bundle.tree), input_notes=notes)


def _restored(note: Note, paths: ScratchPaths) -> Note:
    data = dict(note.data)
    if "file" in data:
        data["file"] = paths.restore(str(data["file"]))
    return Note(note.kind, paths.restore(note.text), data)
