"""The commands that make many runs."""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from cosim.cli.console import Controllers, Overrides, ScenarioName, print_table, progress_bar, say
from cosim.config.loading import parse_override
from cosim.errors import InputError
from cosim.results.comparison import capacity_cells, sweep_cells
from cosim.storage.atomic_folder import read_summary

Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes. Default: one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster instead.")]


def sweep(
    source: ScenarioName,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=V1,V2,...", help="Values to try; seed=1..5 is a range. Can be repeated.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to save. Runs that it holds already are not made again.")
    ],
    names: Controllers = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run every combination of some keys' values under each controller, into one table."""
    from cosim.studies.sweep import sweep

    values, fixed = dict(map(_parse_values, vary)), dict(map(parse_override, overrides or []))
    if len(values) < len(vary):
        keys = [text.partition("=")[0].strip() for text in vary]
        raise InputError(f"--vary: {max(keys, key=keys.count)} stands twice. Give all its values at once.")
    with _progress() as on_run:
        table = sweep(
            source, values, names, out=out, overrides=fixed, workers=workers, scheduler=scheduler, on_run=on_run
        )
    if len(done := table[table.error.isna()]):
        print_table(sweep_cells(done, [key for key in values if key != "seed"]))
    _finish(table, list(values), out)


def hosting(
    source: ScenarioName,
    names: Controllers = None,
    overrides: Overrides = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to save. Default: results/SCENARIO-hosting.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many fleets to draw.")] = 3,
    tolerate: Annotated[
        float, typer.Option(metavar="SHARE", help="Of the branches and buses that may be violated.")
    ] = 0,
    precision: Annotated[float, typer.Option(metavar="SHARE", help="How closely to find the answer.")] = 0.01,
    max_vehicles: Annotated[int, typer.Option(metavar="N", help="The largest fleet to try.")] = 20_000,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the largest fleet that each controller can serve without a violation, and what gives way first."""
    from cosim.studies.hosting import hosting

    out, fixed = out or Path("results", f"{Path(source).stem}-hosting"), dict(map(parse_override, overrides or []))
    found = hosting(
        source,
        names,
        overrides=fixed,
        seeds=seeds,
        tolerate=tolerate,
        precision=precision,
        max_vehicles=max_vehicles,
        out=out,
        workers=workers,
        scheduler=scheduler,
        verbose=True,
    )
    cells, first = capacity_cells(found.capacity.dropna(subset="vehicles")), found.weak_points
    first = first[(first["rank"] <= 3) & (first.steps_at_limit > 0)]
    if len(first):
        cells["Gives way first"] = cells.Controller.map(first.groupby("controller").element.agg(", ".join)).fillna("–")
    print_table(cells)
    _finish(found.capacity, ["seed"], out)


def _parse_values(text: str) -> tuple[str, list]:
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise InputError(f'--vary "{text}": write it as KEY=V1,V2, such as fleet.vehicles=100,200.')
    if (span := re.fullmatch(r"(\d{1,9})\.\.(\d{1,9})", values)) and int(span[2]) - int(span[1]) < 1e6:
        return key, list(range(int(span[1]), int(span[2]) + 1))
    try:
        return key, tomllib.loads(f"values = [{values}]")["values"]
    except tomllib.TOMLDecodeError:
        return key, [parse_override(f"{key}={value}")[1] for value in values.split(",")]


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    with progress_bar() as progress:

        def on_run(done: int, total: int) -> None:
            if not progress.task_ids:
                say(f"{total - done:,} of {total:,} runs to do")
                progress.add_task("runs")
            progress.update(progress.task_ids[0], completed=done, total=total)

        yield on_run


def _finish(table: pd.DataFrame, keys: list[str], folder: Path) -> None:
    for note in (read_summary(folder) or {})["notes"]:
        say(f"note: {note}")
    failed = table[table.error.notna()]
    for _, row in failed.iterrows():
        say(f"error: {', '.join(f'{key}={row[key]}' for key in keys)}, {row.controller}: {row.error}")
    say(f"The tables and report.html are in {folder}")
    if len(failed):
        raise typer.Exit(1)
