"""The reports of a sweep and of a hosting study."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cosim.comparison import ROWS, capacity_cells, sweep_cells
from cosim.errors import count
from cosim.figures import save_figure
from cosim.figures.studies import capacity_figure, sweep_figure
from cosim.report.page import Page, formatted

_MOST_ROWS = 300
_MEASURES = ("cost", "peak_kw", "unmet_kwh", "max_loading_percent", "min_voltage_pu", "steps_over_site_limit")


def describe_sweep(page: Page, summary: dict[str, Any]) -> None:
    table, varied = pd.read_parquet(page.folder / "sweep.parquet"), summary["varied"]
    done, keys = table[table.error.isna()], [key for key in varied if key != "seed"]
    labels = {key: label.format(currency="") for label, key, _ in ROWS}
    measures = {
        key: labels[key]
        for key in _MEASURES
        if key in done and done[key].notna().any() and (key != "steps_over_site_limit" or done[key].any())
    }
    over = " × ".join(f"{key} ({table[key].nunique()})" for key in varied) or "one point"
    page.text(
        f"{count(table.run.nunique(), 'run')} over {over}, each under "
        f"{count(table.controller.nunique(), 'controller')}.",
        "small",
    )
    page.bullets(_sweep_in_words(done))
    _failures(page, table, varied)
    if done.empty:
        return
    cells = sweep_cells(done, keys)
    page.table(cells.head(_MOST_ROWS), texts=len(keys) + 1)
    page.text(
        f"The mean over seeds, with their range. "
        f"{'sweep.csv has the other rows, and' if len(cells) > _MOST_ROWS else 'sweep.csv has'} every figure.",
        "small",
    )
    page.heading("Mean and range over seeds")
    for key in keys or varied:
        others = [other for other in keys if other != key]
        slices = list(done.groupby(others, sort=False)) if others else [((), done)]
        for number, (values, part) in enumerate(slices[:6]):
            name = f"sweep_{varied.index(key) + 1}" + (f"_{number + 1}" if others else "")
            save_figure(sweep_figure(part, key, measures), page.folder / "figures" / name)
            held = ", ".join(f"{other} = {value}" for other, value in zip(others, values, strict=True))
            page.figure(name, f"Against {key}" + (f", at {held}." if held else "."))
        if slices[6:]:
            page.text(f"{count(len(slices) - 6, 'more figure')} against {key} could be drawn from sweep.csv.", "small")


def _sweep_in_words(done: pd.DataFrame) -> Iterator[str]:
    for name, own in done.groupby("controller", sort=False):
        harm = own.reindex(
            columns=[
                "steps_over_site_limit",
                "added_overloaded_branch_steps",
                "added_voltage_violation_bus_steps",
                "diverged_steps",
            ]
        )
        yield (
            f"{name} costs {own.cost.min():,.2f} to {own.cost.max():,.2f}. Of its {count(len(own), 'run')}, "
            f"{(harm.astype(float) > 0).any(axis=1).sum()} break a limit and {(own.unmet_kwh > 0).sum()} leave "
            f"energy unmet."
        )


def _failures(page: Page, table: pd.DataFrame, keys: list[str]) -> None:
    if len(failed := table[table.error.notna()]):
        page.heading(f"{len(failed):,} failed", 3)
        page.table(failed[[*keys, "controller", "error"]].head(_MOST_ROWS), texts=len(keys) + 2)


def describe_hosting(page: Page, summary: dict[str, Any]) -> None:
    capacity, weak = (pd.read_parquet(page.folder / f"{name}.parquet") for name in ("hosting", "weak_points"))
    done, share = capacity[capacity.error.isna()], summary["tolerate"]
    allowed = f"violates at most {100 * share:g} % of the branches and of the buses" if share else "adds no violation"
    page.text(
        f"The largest fleet that leaves no energy unmet and {allowed} beyond the base load's, found to "
        f"{100 * summary['precision']:g} % for each of {count(capacity.seed.nunique(), 'seed')}.",
        "small",
    )
    cells, words = capacity_cells(done), []
    for row in cells.itertuples(index=False):
        first = weak.element[weak.controller == row[0]].head(1).tolist()
        why = "The search stopped there." if row[-1] == "max_vehicles" else f"More bring {row[-1]}."
        words.append(
            f"{row[0]} hosts {row[1]} vehicles. {why}" + (f" The weakest point is {first[0]}." if first else "")
        )
    page.bullets(words)
    page.table(cells[[*cells.columns[[0, -1]], *cells.columns[1:-1]]], texts=2)
    _failures(page, capacity, ["seed"])
    save_figure(capacity_figure(done), page.folder / "figures" / "hosting")
    page.figure(
        "hosting", "The median, and a dot for each seed. An arrow means that the search stopped at its largest fleet."
    )
    if len(weak):
        page.heading("What gives way first")
        page.text(
            "In each seed's smallest fleet that failed. Under a controller that holds the grid, these are the "
            "limits that bind."
        )
    columns = {
        "element": ("Element", ""),
        "name": ("Name", ""),
        "seeds_giving_way": ("Seeds in which it gives way", ""),
        "steps_at_limit": ("Steps at its limit", ","),
        "loading_percent": ("Loading (%)", ".1f"),
        "voltage_pu": ("Voltage (p.u.)", ".4f"),
    }
    for name, own in weak.groupby("controller", sort=False):
        page.heading(str(name), 3)
        page.table(formatted(own, columns), texts=2)
