"""Results to and from a folder. The layout is described in docs/results.md."""

from __future__ import annotations

import io
import platform
import re
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from cosim.config.loading import as_tree
from cosim.errors import InputError, blame
from cosim.notes import Kind
from cosim.results.result import GridTables, Result, Results
from cosim.scenario.scenario import Scenario
from cosim.storage.atomic_folder import SUMMARY, check_free, own_files, read_summary, replacing

if TYPE_CHECKING:
    from grids import Grid

FORMAT = 1
_TABLES = ("charging", "steps", "vehicles", "stopovers", "by_bus", "by_branch")
_MATRICES = ("voltage_pu", "loading_percent")
_GRID_FILES = ("grid/net.json", "grid/profiles.parquet", "grid/buses.parquet", "grid/branches.parquet")
_FIGURES = ("price", "load", "charging", "loading_day", "loading_peak", "voltage", "map")
RESOLVED, _COMPARISON = "scenario.resolved.toml", "summary.csv"
_CSV_ROWS = 20_000
_PACKAGES = ("ev-cosim", "clarabel", "demandlib", "highspy", "numpy", "pandapower", "pandas", "scipy", "simpy")


def check_out(folder: Path, controllers: Iterable[str]) -> None:
    """Refuse, before any work is done, a folder that these controllers' results could not be saved in."""
    tables = [f"{table}.{kind}" for table in (*_TABLES, *_MATRICES) for kind in ("parquet", "csv")]
    figures = [f"figures/{figure}.{kind}" for figure in _FIGURES for kind in ("png", "pdf")]
    per_controller = [f"{name}/{table}" for name in controllers for table in tables]
    check_free(folder, [RESOLVED, _COMPARISON, "report.html", *_GRID_FILES, *figures, *per_controller])


def save_results(
    folder: str | Path,
    scenario: Scenario,
    results: Mapping[str, Result] | Iterable[Result],
    *,
    failed: Mapping[str, str] | None = None,
    report: bool = True,
) -> None:
    """Save a scenario's results in place of any earlier ones in the folder, with figures and a `report`."""
    if isinstance(results, Mapping):
        results = [replace(result, name=name) for name, result in results.items()]
    results, clock, grid = list(results), scenario.clock, scenario.grid
    by_name = {result.name: result for result in results}
    if not results or len(by_name) < len(results):
        raise InputError("save_results: it needs one or more results, each with a name of its own.")
    for name in by_name:
        if not re.fullmatch(r"\w[\w .+=,-]*", name):
            raise InputError(f'save_results: "{name}" cannot be the name of a folder.')
    summary = {
        "format": FORMAT,
        "scenario": scenario.name,
        "vehicles": len(scenario.fleet.vehicles),
        "buses": None if grid is None else len(grid.buses),
        "steps": clock.steps,
        "start": clock.start.isoformat(),
        "timezone": scenario.settings.timezone,
        "step_hours": clock.step_hours,
        "currency": scenario.currency,
        "voltage_band_pu": None if grid is None else [grid.min_voltage_pu, grid.max_voltage_pu],
        "notes": list(scenario.notes),
        "unusable_rows": [note.data for note in scenario.input_notes if note.kind is Kind.UNUSABLE_ROWS],
        "controllers": {name: result.summary for name, result in by_name.items()},
        "failed": dict(failed or {}),
        "versions": versions(),
    }
    with replacing(Path(folder), summary) as draft:
        (draft / RESOLVED).write_text(_resolved_text(scenario, summary), encoding="utf-8")
        comparison = pd.json_normalize([result.summary for result in results]).drop(columns="notes")
        write_csv(comparison.set_axis(pd.Index(by_name, name="controller")), draft / _COMPARISON)
        for result in results:
            _save_tables(result, draft / result.name)
        if grid is not None:
            _save_grid(grid, draft)
        if report:
            from cosim.report import write_report

            write_report(draft, summary, by_name)


def redraw(folder: str | Path) -> None:
    """Draw the figures and report.html of saved results or of a study again."""
    from cosim.report import write_report

    folder = Path(folder)
    summary = _open_summary(folder)
    results = None if "kind" in summary else load_results(folder)
    with (
        blame(f"{folder}: the results cannot be read", FileNotFoundError, pa.ArrowException),
        replacing(folder, summary) as draft,
    ):
        for name in own_files(summary) - {SUMMARY, "report.html"}:
            if not name.startswith("figures/"):
                (draft / name).parent.mkdir(exist_ok=True)
                shutil.copy2(folder / name, draft / name)
        write_report(draft, summary, results)


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {package: version(package) for package in _PACKAGES}


def _open_summary(folder: Path) -> dict[str, Any]:
    with blame(folder, OSError):
        summary = read_summary(folder)
    if summary is None and (folder / "runs").is_dir():
        raise InputError(f"{folder}: this sweep has not finished. Give its command again to resume it.")
    if summary is None:
        raise InputError(f"{folder}: it holds no results; there is no {SUMMARY} that ev-cosim wrote.")
    if summary["format"] != FORMAT:
        raise InputError(f"{folder}: the results have format {summary['format']}, and this ev-cosim reads {FORMAT}.")
    return summary


def load_results(folder: str | Path) -> dict[str, Result]:
    """The results that a run saved, by controller name."""
    folder = Path(folder)
    with blame(f"{folder}: the results cannot be read", OSError, pa.ArrowException, KeyError):
        summary = _open_summary(folder)
        if "kind" in summary:
            raise InputError(f"{folder} holds a study: read its {summary['kind']}.csv, or load a folder under runs/.")
        grid = None
        if summary["buses"] is not None:
            # Read now and parsed on demand: by then another run may have replaced the files.
            net, profiles, buses, branches = (io.BytesIO((folder / name).read_bytes()) for name in _GRID_FILES)
            source = partial(_open_grid, net.getvalue(), pd.read_parquet(profiles), summary["voltage_band_pu"])
            grid = GridTables(pd.read_parquet(buses), pd.read_parquet(branches), summary["voltage_band_pu"], source)
        return Results({name: _load_result(folder, name, summary, grid) for name in summary["controllers"]})


def _resolved_text(scenario: Scenario, summary: dict[str, Any]) -> str:
    clock = scenario.clock
    tree = {"start": clock.start.to_pydatetime(), "hours": clock.steps * clock.step_hours}
    tree |= {key: value for key, value in as_tree(scenario.settings).items() if key not in ("start", "hours", "days")}
    packages = ", ".join(f"{package} {number}" for package, number in summary["versions"].items())
    return f"# Every key as it was run, with {packages}.\n{tomli_w.dumps(tree)}"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    table = table.reset_index(drop=table.index.name is None)
    table = table.rename(columns=_inert)
    for column in table.select_dtypes([object, "string"]):
        table[column] = table[column].map(_inert)
    for column in table.select_dtypes("datetimetz"):  # many times faster than pandas' own formatting
        table[column] = np.datetime_as_string(table[column].dt.tz_localize(None).to_numpy(), "s", "UTC")
    table.to_csv(path, index=False, float_format="%.10g")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else cell


def _save_tables(result: Result, folder: Path) -> None:
    folder.mkdir()
    for name in _TABLES:
        table = getattr(result, name)
        table.to_parquet(folder / f"{name}.parquet")
        if len(table) <= _CSV_ROWS and len(table.columns):
            write_csv(table, folder / f"{name}.csv")
    for name in _MATRICES if result.grid_tables else ():
        # One row for each step and element: Parquet is slow with a column for each of 14,000 buses.
        matrix = getattr(result, name)
        steps, elements = matrix.shape
        element = pa.DictionaryArray.from_arrays(np.arange(elements, dtype=np.int32).repeat(steps), matrix.columns)
        time = pa.array(matrix.index).take(np.tile(np.arange(steps, dtype=np.int32), elements))
        pq.write_table(
            pa.table({matrix.columns.name: element, "time": time, name: matrix.to_numpy().T.ravel()}),
            folder / f"{name}.parquet",
            compression="zstd",
            use_dictionary=[matrix.columns.name, "time"],
            use_byte_stream_split=[name],
        )


def _save_grid(grid: Grid, folder: Path) -> None:
    from grids import write_net

    net, *tables = (folder / name for name in _GRID_FILES)
    net.parent.mkdir(exist_ok=True)
    write_net(grid.net, net)
    for path, table in zip(
        tables, (grid.profiles.assign(step=range(len(grid.profiles))), grid.bus_table, grid.branch_table), strict=True
    ):
        table.to_parquet(path)


def _open_grid(net_json: bytes, profiles: pd.DataFrame, band_pu: list[float]) -> Grid:
    import grids

    with blame(_GRID_FILES[0], grids.GridError):
        return grids.Grid(grids.parse_net(net_json), profiles.drop(columns="step"), *band_pu)


def _load_result(folder: Path, name: str, summary: dict[str, Any], grid: GridTables | None) -> Result:
    tables = {table: pd.read_parquet(folder / name / f"{table}.parquet") for table in _TABLES}
    times = tables["steps"].index = pd.DatetimeIndex(
        tables["steps"].index, freq=f"{round(3600 * summary['step_hours'])}s"
    )
    for matrix in _MATRICES:
        tables[matrix] = pd.DataFrame(index=times)
        if grid is not None:
            columns = grid.buses.index if matrix == "voltage_pu" else grid.branches.index
            values = pq.read_table(folder / name / f"{matrix}.parquet", columns=[matrix])[matrix].to_numpy()
            tables[matrix] = pd.DataFrame(values.reshape(len(columns), len(times)).T, times, columns, copy=True)
    facts = {key: summary[key] for key in ("timezone", "step_hours", "currency")}
    return Result(name=name, summary=summary["controllers"][name], grid_tables=grid, **tables, **facts)
