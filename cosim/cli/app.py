"""The `cosim` command. Tables go to standard output; progress, notes and errors to standard error."""

import inspect
import io
import logging
import signal
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cosim.cli import studies as cli_studies
from cosim.cli.console import Controllers, Overrides, ScenarioName, describe, plain, print_table, progress_bar, say
from cosim.config.loading import built_in_scenarios, parse_override, read_draft
from cosim.config.schema import Settings
from cosim.controllers.registry import BUILT_IN, installed, resolve_all
from cosim.errors import ControllerError, InputError, blame
from cosim.interface.controller import Controller
from cosim.phrases import suggest
from cosim.results.comparison import comparison_cells
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario, build_scenario
from cosim.storage.atomic_folder import read_summary
from cosim.storage.run_folder import check_out, redraw, save_results
from cosim.studies import single as study

app = typer.Typer(
    help="Simulate electric-vehicle fleets charging on distribution grids.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.command()
def run(
    source: ScenarioName,
    names: Controllers = None,
    overrides: Overrides = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to save. Default: results/SCENARIO.")] = None,
) -> None:
    """Simulate a scenario under each controller, print the comparison, and save results and figures."""
    settings, controllers = _read(source, names, overrides)
    folder = out or Path("results", Path(source).stem)
    check_out(folder, controllers)
    say(f"Building {Path(source).stem} ...")
    scenario = _build(source, settings, controllers)
    results, failed = _run_each(scenario, controllers)
    if results:
        print_table(comparison_cells(results).reset_index())
        if failed and read_summary(folder):
            folder = _spare_folder(folder)  # an incomplete comparison never replaces earlier results
        say("Saving ...")
        save_results(folder, scenario, results, failed=failed)
        say(f"{'The runs that finished' if failed else 'Results, figures and report.html'} are in {folder}")
    if failed:
        raise typer.Exit(1)


@app.command()
def check(source: ScenarioName, names: Controllers = None, overrides: Overrides = None) -> None:
    """Read every input and say what was understood. Simulates nothing."""
    settings, controllers = _read(source, names, overrides)
    for part, text in (
        describe(_build(source, settings, controllers, their_notes=True)) | {"Controllers": ", ".join(controllers)}
    ).items():
        print(plain(f"{part:<12} {text}"))


@app.command("list")
def list_built_in() -> None:
    """List the built-in scenarios and controllers."""
    print("Scenarios")
    for name, text in built_in_scenarios().items():
        print(f"  {name:<11} {text.splitlines()[0].removeprefix('# ')}")
    print("Controllers")
    for name, kind in BUILT_IN.items():
        print(f"  {name:<11} {(inspect.getdoc(kind) or '').splitlines()[0]}")
    for name, point in installed().items():
        print(f"  {name:<11} {point.value}, from the package {point.dist.name if point.dist else '?'}")


@app.command()
def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A built-in scenario.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write scenario.toml.")] = Path(),
) -> None:
    """Write a built-in scenario out as a commented file to edit."""
    built_in, path = built_in_scenarios(), folder / "scenario.toml"
    if name not in built_in:
        raise InputError(f'There is no built-in scenario "{name}". {suggest(name, built_in)}')
    if path.exists():
        raise InputError(f"{path} exists already, and is left as it is. Give another folder.")
    with blame(path, OSError):
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(built_in[name], encoding="utf-8")
    print(f"Wrote {path}. Edit it, then: cosim run {path}")


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Saved results, a sweep or a hosting study.")],
) -> None:
    """Draw the figures and report.html again from saved results."""
    redraw(folder)
    print(f"Wrote {folder / 'report.html'}")


app.command()(cli_studies.sweep)
app.command()(cli_studies.hosting)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, and 1 for any other failure."""
    logging.getLogger("pandapower").setLevel(logging.ERROR)  # its advice is for those who call it directly
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name that the terminal cannot show is no reason to fail
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app()
    except InputError as error:
        say(f"error: {error}")
        sys.exit(2)
    except (ControllerError, OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        sys.exit(1)
    except SystemExit as end:
        if end.code == 130:  # typer's answer to Ctrl-C
            then = "The same command resumes." if sys.argv[1:2] == ["sweep"] else "Earlier results are untouched."
            say(f"Interrupted. {then}")
            sys.exit(1)
        raise


def _read(source: str, names: list[str] | None, overrides: list[str] | None) -> tuple[Settings, dict[str, Controller]]:
    """All that can be checked before the slow part."""
    settings = read_draft(source).overridden(dict(map(parse_override, overrides or [])), "--set").checked()
    names = names or settings.controllers or ["eager", "price", *(["netflow"] if settings.grid else [])]
    sys.path.append(str(Path.cwd()))  # module:Class looks here too
    controllers, notes = resolve_all(names, settings.controller)
    for note in notes:
        say(f"note: {note}")
    return settings.model_copy(update={"controllers": names}), controllers


def _build(source: str, settings: Settings, controllers: dict[str, Controller], their_notes: bool = False) -> Scenario:
    scenario = build_scenario(Path(source).stem, settings)
    for note in scenario.notes:
        say(f"note: {note}")
    for name, controller in controllers.items():
        for note in map(
            str, study.prepare(name, controller, scenario).notes
        ):  # so that any refusal comes before the first run
            if their_notes:
                say(f"note: {name}: {note}")
    return scenario


def _run_each(scenario: Scenario, controllers: dict[str, Controller]) -> tuple[dict[str, Result], dict[str, str]]:
    """The results of those that finish, and why the others did not."""
    results, failed = {}, {}
    try:
        for name, controller in controllers.items():
            try:
                with progress_bar() as progress:
                    step = partial(progress.advance, progress.add_task(name, total=scenario.clock.steps))
                    results[name] = study.simulate(study.prepare(name, controller, scenario), step)
            except ControllerError as error:
                failed[name] = str(error)
                say(f"error: {error}")
            for note in results[name].summary["notes"] if name in results else ():
                say(f"note: {name}: {note}")
    except KeyboardInterrupt:
        failed |= {name: "interrupted" for name in controllers if name not in results and name not in failed}
        say("Interrupted.")
    return results, failed


def _spare_folder(folder: Path) -> Path:
    number = 1
    while (spare := folder / f"incomplete-{number}").exists():
        number += 1
    return spare
