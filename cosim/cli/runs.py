"""The commands for one scenario and its results: `run`, `check` and `report`."""

import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.console import FAILED, plain, print_table, progress_bar, say
from cosim.cli.description import describe
from cosim.cli.options import Controllers, Overrides, ScenarioName, overridden_draft
from cosim.config.schema import Settings
from cosim.controllers.registry import resolve_all
from cosim.errors import ControllerError
from cosim.interface.controller import Controller
from cosim.results.comparison import comparison_cells, comparison_remarks
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario, build_scenario
from cosim.storage.atomic_folder import read_summary
from cosim.storage.layout import REPORT
from cosim.storage.redraw import redraw
from cosim.storage.run_folder import check_out_folder, save_results
from cosim.studies.single import PreparedRun, default_controllers, prepare, simulate_among_others


@dataclass(frozen=True)
class _Request:
    """What the command line asks for, checked as far as can be before the slow part."""

    name: str
    settings: Settings
    controllers: dict[str, Controller]


@dataclass(frozen=True)
class _Outcome:
    """By controller: the results of those that finished, and why the others did not."""

    results: dict[str, Result]
    failed: dict[str, str]

    def add_result(self, result: Result) -> None:
        self.results[result.name] = result
        for note in result.summary["notes"]:
            say(f"note: {result.name}: {note}")

    def add_failure(self, name: str, error: ControllerError) -> None:
        self.failed[name] = str(error)
        say(f"error: {error}")


def run(
    source: ScenarioName,
    names: Controllers = None,
    overrides: Overrides = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to save. Default: results/SCENARIO.")] = None,
) -> None:
    """Simulate a scenario under each controller, print the comparison, and save results and figures."""
    request = _read_request(source, names, overrides)
    folder = out or Path("results", request.name)
    check_out_folder(folder, request.settings, request.controllers)

    say(f"Building {request.name} ...")
    scenario = _build(request)
    outcome = _Outcome({}, {})
    prepared_runs = _prepare_each(request.controllers, scenario, outcome)
    _simulate_each(prepared_runs, outcome)

    if outcome.results:
        print_table(comparison_cells(outcome.results).reset_index())
        for remark in comparison_remarks(outcome.results):
            print(plain(remark))
        _save(folder, scenario, outcome)
    if outcome.failed:
        raise typer.Exit(FAILED)


def check(source: ScenarioName, names: Controllers = None, overrides: Overrides = None) -> None:
    """Read every input and say what was understood. Simulates nothing."""
    request = _read_request(source, names, overrides)
    scenario = _build(request)
    for name, controller in request.controllers.items():
        for note in prepare(name, controller, scenario).notes:
            say(f"note: {name}: {note}")
    parts = describe(scenario) | {"Controllers": ", ".join(request.controllers)}
    for title, text in parts.items():
        print(plain(f"{title:<12} {text}"))


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Saved results, a sweep or a hosting study.")],
) -> None:
    """Draw the figures and report.html again from saved results."""
    redraw(folder)
    print(f"Wrote {folder / REPORT}")


def _read_request(source: str, names: list[str] | None, overrides: list[str] | None) -> _Request:
    draft = overridden_draft(source, overrides)
    settings = draft.checked()
    names = names or default_controllers(settings)
    sys.path.append(str(Path.cwd()))  # module:Class looks here too
    controllers, notes = resolve_all(names, settings.controller)
    for note in notes:
        say(f"note: {note}")
    return _Request(draft.name, settings.model_copy(update={"controllers": names}), controllers)


def _build(request: _Request) -> Scenario:
    scenario = build_scenario(request.name, request.settings)
    for note in scenario.notes:
        say(f"note: {note}")
    return scenario


def _prepare_each(controllers: dict[str, Controller], scenario: Scenario, outcome: _Outcome) -> list[PreparedRun]:
    """All are prepared first, so that any refusal comes before the first run. One that breaks is left out."""
    prepared_runs = []
    for name, controller in controllers.items():
        try:
            prepared_runs.append(prepare(name, controller, scenario))
        except ControllerError as error:
            outcome.add_failure(name, error)
    return prepared_runs


def _simulate_each(prepared_runs: list[PreparedRun], outcome: _Outcome) -> None:
    """One that fails does not stop the others. Ctrl-C does, but what has finished is kept."""
    try:
        for prepared in prepared_runs:
            try:
                outcome.add_result(_simulate_with_progress(prepared))
            except ControllerError as error:
                outcome.add_failure(prepared.name, error)
    except KeyboardInterrupt:
        for prepared in prepared_runs:
            if prepared.name not in outcome.results:
                outcome.failed.setdefault(prepared.name, "interrupted")
        say("Interrupted.")


def _simulate_with_progress(prepared: PreparedRun) -> Result:
    with progress_bar() as progress:
        task = progress.add_task(prepared.name, total=prepared.scenario.clock.steps)
        return simulate_among_others(prepared, partial(progress.advance, task))


def _save(folder: Path, scenario: Scenario, outcome: _Outcome) -> None:
    if outcome.failed and read_summary(folder):
        folder = _spare_folder(folder)  # an incomplete comparison never replaces earlier results
    say("Saving ...")
    save_results(folder, scenario, outcome.results, failed=outcome.failed)
    saved = "The runs that finished" if outcome.failed else f"Results, figures and {REPORT}"
    say(f"{saved} are in {folder}")


def _spare_folder(folder: Path) -> Path:
    """The first of incomplete-1, incomplete-2 and so on that is not there yet."""
    number = 1
    while (folder / f"incomplete-{number}").exists():
        number += 1
    return folder / f"incomplete-{number}"
