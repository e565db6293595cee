"""The reports of a sweep and of a hosting study."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cosim.figures import save_figure
from cosim.figures.studies import capacity_figure, sweep_figure
from cosim.phrases import count
from cosim.report.page import Page, formatted
from cosim.results.comparison import DIVERGED, capacity_cells, sweep_cells, sweep_measures

_MOST_ROWS = 300


def describe_sweep(page: Page, summary: dict[str, Any]) -> None:
    table, varied = pd.read_parquet(page.folder / "sweep.parquet"), summary["varied"]
    done, keys = table[table.error.isna()], [key for key in varied if key != "seed"]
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
    if done.diverged_steps.any():
        page.text(DIVERGED)
    cells, measures = sweep_cells(done, keys), {key: label for key, (label, _) in sweep_measures(done).items()}
    page.table(cells.head(_MOST_ROWS), texts=len(keys) + 1)
    spread = "The mean over the seeds, with their range. " if "seed" in varied else ""
    page.text(f"{spread}sweep.csv has every row and figure.", "small")
    page.heading("Mean and range over the seeds" if spread and keys else "Figures")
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
        costs = " to ".join(dict.fromkeys(f"{cost:,.2f}" for cost in (own.cost.min(), own.cost.max())))
        yield (
            f"{name} costs {costs}. It breaks a limit in {(harm.astype(float) > 0).any(axis=1).sum()} of "
            f"{count(len(own), 'run')}, and leaves energy unmet in {(own.unmet_kwh > 0).sum()}."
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
        f"{100 * summary['precision']:g} % with {count(capacity.seed.nunique(), 'seed')}.",
        "small",
    )
    cells, words = capacity_cells(done), []
    for row in cells.itertuples(index=False):
        first = weak.element[(weak.controller == row[0]) & (weak.steps_at_limit > 0)].head(1).tolist()
        why = "The search stopped there." if row[-1] == "max_vehicles" else f"The limit: {row[-1]}."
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
        page.text("In each seed's smallest fleet that failed. Those with no step at their limit are the next closest.")
    columns = {
        "element": ("Element", ""),
        "name": ("Name", ""),
        "seeds_giving_way": ("Seeds in which it gives way", ""),
        "steps_at_limit": ("Steps at its limit", ","),
        "base_breaks_it": ("Broken with no vehicle", ""),
        "loading_percent": ("Loading (%)", ".1f"),
        "voltage_pu": ("Voltage (p.u.)", ".4f"),
    }
    for name, own in weak.groupby("controller", sort=False):
        page.heading(str(name), 3)
        page.table(
            formatted(own.assign(base_breaks_it=own.base_breaks_it.map({True: "yes", False: "no"})), columns), texts=2
        )
